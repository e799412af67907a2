"""§2.4: the fractional objective V' of the cheap jobs. The integral objective V is `Problem.value`."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.scheme.thesis.ticks import first_at_least

_GUIDE_BITS = 11


class CheapJobs(NamedTuple):
    """Jobs that run as a fluid, densest first: the first i take `ends[i]` ticks and weigh `worths[i]`.

    The job that runs after `work` ticks is one from `guide[work >> shift]` to the guide's next entry.
    """

    jobs: Ints
    ends: Ints
    worths: Floats
    guide: Ints
    shift: int


def as_fluid(jobs: Ints, weights: Floats, times: Ints) -> CheapJobs:
    """Line up jobs that are given densest first, which is the order that maximises V'."""
    ends = np.zeros(len(jobs) + 1, np.int64)
    worths = np.zeros(len(jobs) + 1)
    times[jobs].cumsum(out=ends[1:])
    weights[jobs].cumsum(out=worths[1:])
    shift = max(int(ends[-1]).bit_length() - _GUIDE_BITS, 0)
    guide = ends.searchsorted(np.arange((ends[-1] >> shift) + 2) << shift, "right").clip(max=len(jobs))
    return CheapJobs(jobs, ends, worths, guide, shift)


@helper
def cheap_worth(cheap: CheapJobs, work: int) -> float:
    """Return the weight in the first `work` ticks of cheap work: the integral of the thesis's φ."""
    ends = cheap.ends
    worths = cheap.worths
    if work >= ends[-1]:
        return worths[-1]
    near = work >> cheap.shift
    running = first_at_least(ends, work + 1, cheap.guide[near], cheap.guide[near + 1])
    share = (work - ends[running - 1]) / (ends[running] - ends[running - 1])
    return worths[running - 1] + share * (worths[running] - worths[running - 1])


@kernel
def cheap_worths(cheap: CheapJobs, works: Ints) -> Floats:
    """Return `cheap_worth` for each amount of work."""
    worths = np.empty(len(works))
    for index in range(len(works)):
        worths[index] = cheap_worth(cheap, works[index])
    return worths
