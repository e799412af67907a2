"""Rules that say which of two jobs goes first, however many jobs lie between them."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.exact.paths.states import BITS


@kernel
def find_blockers(weights: Floats, times: Floats) -> Ints:
    """Mark for each job those that are as heavy and as short. They are denser, so they come earlier."""
    blockers = np.zeros((len(weights), len(weights) // BITS + 1), np.int64)
    for job in range(len(weights)):
        for other in range(job):
            if weights[other] >= weights[job] and times[other] <= times[job]:
                blockers[job, other // BITS] |= 1 << other % BITS
    return blockers


@kernel
def earliest_ends(weights: Floats, lengths: Ints, levels: Floats, span: int, noise: float) -> Ints:
    """Return at `[k, first, second]` the earliest end of `second` after `first` has ended in span k.

    Say `second` is the lighter job, and would gain by a swap wherever the two were neighbours, up to its
    end. Then it does better by trading places with `first` or by going just before it: a mix of those
    two schedules, in the ratio of the weights, loses nothing on any job between.
    """
    jobs = len(weights)
    last = len(levels) - 1
    ends = np.zeros((last // span + 1, jobs, jobs), np.int64)
    for first in range(jobs):
        for second in range(jobs):
            long = lengths[first]
            short = lengths[second]
            if weights[second] >= weights[first] or short >= long:
                continue
            loses_at = ties_at = last + 1
            for start in range(last - long - short, -1, -1):
                together = levels[start + long + short]
                gain = weights[second] * (levels[start + short] - together)
                gain -= weights[first] * (levels[start + long] - together)
                loses_at = start + long + short if gain < 0 else loses_at
                ties_at = start + long if gain <= noise else ties_at
                if start == 0 or (start + long) % span == 0:
                    place = (start + long) // span
                    ends[place, first, second] = loses_at if ties_at >= (place + 1) * span else 0
    return ends
