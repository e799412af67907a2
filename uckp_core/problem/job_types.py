"""Identical jobs taken together, so that a bound looks at each type once."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints


class JobTypes(NamedTuple):
    """Each type's weight, time and count of jobs, and each job's type."""

    weights: Floats
    times: Floats
    counts: Floats
    of_job: Ints


def job_types(weights: Floats, times: Floats) -> JobTypes:
    """Return the types of some jobs, shortest first."""
    by_time = np.lexsort((weights, times))
    weights = weights[by_time]
    times = times[by_time]
    is_new = np.ones(len(times), np.bool_)
    is_new[1:] = (weights[1:] != weights[:-1]) | (times[1:] != times[:-1])
    of_job = np.empty(len(times), np.int64)
    of_job[by_time] = is_new.cumsum() - 1
    counts = np.bincount(of_job).astype(np.float64)
    return JobTypes(weights[is_new], times[is_new], counts, of_job)
