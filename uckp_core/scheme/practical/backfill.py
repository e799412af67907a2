"""Using the room that a delayed straddler leaves at the end of a region.

This has no guarantee, since it delays other jobs, but it usually pays where f falls in a few steps.
"""

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel

_REACH = 32
"""How many jobs on each side of a region's end are considered."""


@kernel
def backfill(order: Ints, weights: Floats, times: Ints, region_ends: Ints) -> None:
    """Fill each region in place: first with later jobs that fit, then by trading jobs for heavier ones."""
    placed = time = 0
    for end in region_ends:
        first = placed
        place = placed
        while place < min(placed + _REACH, len(order)):
            job = order[place]
            if time + times[job] <= end:
                for skipped in range(place, placed, -1):
                    order[skipped] = order[skipped - 1]
                order[placed] = job
                placed = placed + 1
                time = time + times[job]
            place += 1
        time += _trade(order, weights, times, max(first, placed - _REACH), placed, end - time)


@helper
def _trade(order: Ints, weights: Floats, times: Ints, first: int, placed: int, room: int) -> int:
    """Make the swap across `placed` that fits the room and gains most weight. Return the time it takes."""
    most = 0.0
    inside = first
    outside = first
    for early in range(first, placed):
        for late in range(placed, min(placed + _REACH, len(order))):
            gain = weights[order[late]] - weights[order[early]]
            if gain > most and times[order[late]] - times[order[early]] <= room:
                most = gain
                inside = early
                outside = late
    if inside == outside:
        return 0
    order[inside], order[outside] = order[outside], order[inside]
    return times[order[inside]] - times[order[outside]]
