"""An order for many jobs of one density, such as those whose weight is their time.

Any order of theirs is the same fluid. A job earns less than its fluid by about its length times the fall of f
while it runs, so the long ones belong where f is flat. Local search would take many moves to get them there.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, routine
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.sorting import largest_first

_ALIKE = 0.998
_FEWEST_JOBS = 8
_LEAST_SHARE = 1 / 8
"""Of all jobs. Over a shorter run, the slope of f hardly changes."""


@routine
def arrange_equal_densities(weights: Floats, times: Floats, curve: Curve, order: Ints) -> int:
    """Rearrange each long run of jobs of one density if that gains, and return how many runs were changed."""
    fewest = max(_FEWEST_JOBS, _LEAST_SHARE * len(order))
    changed = first = 0
    start = 0.0
    while first + fewest <= len(order):
        density = weights[order[first]] / times[order[first]]
        stop = first
        end = start
        while stop < len(order) and _is_alike(weights[order[stop]], density * times[order[stop]]):
            end += times[order[stop]]
            stop += 1
        if stop - first >= fewest:
            changed += _arrange(weights, times, curve, order[first:stop], start, end)
        first = stop
        start = end
    return changed


@helper
def _is_alike(one: float, other: float) -> bool:
    return min(one, other) >= _ALIKE * max(one, other)


@routine
def _arrange(weights: Floats, times: Floats, curve: Curve, run: Ints, start: float, end: float) -> bool:
    """Place the jobs longest first, each at the flatter end of the time that is left."""
    lengths = np.empty(len(run))
    arranged = np.empty(len(run), np.int64)
    for place in range(len(run)):
        lengths[place] = times[run[place]]
    gain = 0.0
    reached = start
    for job in run:
        reached += times[job]
        gain -= weights[job] * discount(curve, reached)
    front = 0
    back = len(run) - 1
    at_start = discount(curve, start)
    at_end = discount(curve, end)
    for place in largest_first(lengths):
        job = run[place]
        after = discount(curve, start + times[job])
        before = discount(curve, max(end - times[job], 0.0))
        if at_start - after <= before - at_end:
            gain += weights[job] * after
            arranged[front] = job
            front += 1
            start += times[job]
            at_start = after
        else:
            gain += weights[job] * at_end
            arranged[back] = job
            back -= 1
            end -= times[job]
            at_end = before
    for place in range(len(run) if gain > 0 else 0):
        run[place] = arranged[place]
    return gain > 0
