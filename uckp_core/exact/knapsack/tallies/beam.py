"""A beam over sets of jobs, step by step and job by job, bounded by the prospects of their tallies."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.selection import clear_slots, find_twin, rank_moves
from uckp_core.exact.knapsack.tallies.bound import Ladder, place_of

BITS = 52
"""A state's row begins with its set of jobs, so many to a number. The columns below end it."""
COUNT, LOAD, WEIGHT, UNPAID, EARNED, ORIGIN = range(-6, 0)


class Guide(NamedTuple):
    """Penalties with their prospects, and the bound that a state must exceed."""

    penalties: Floats
    prospects: Floats
    floor: float


def columns_for(jobs: int) -> int:
    """Return the length of a state's row."""
    return jobs // BITS + 1 - COUNT


def jobs_in(state: Floats, jobs: int) -> Ints:
    """Return 1 for each job in a state's set, and 0 for the others."""
    return (state[:COUNT, None].astype(np.int64) >> np.arange(BITS) & 1).ravel()[:jobs]


@kernel
def offer_jobs(
    ladder: Ladder, guide: Guide, step: int, states: Floats, spare: Floats, size: int, first: int, stop: int
) -> tuple[int, float, bool]:
    """Let the first `size` states take or leave the jobs `range(first, stop)`.

    Return how many states there then are, the highest bound that found no room, and whether they are
    in `spare`.
    """
    width = len(states)
    dropped = 0.0
    swapped = False
    moves = np.empty(2 * width, np.int64)
    ranked = np.empty(2 * width, np.int64)
    bounds = np.empty(2 * width)
    slots = np.empty(3 * width + 64, np.int64)
    for job in range(first, stop):
        count, taken = _list_moves(ladder, guide, step, job, states, size, moves, bounds)
        if taken or count < size:
            rank_moves(bounds, count, count > width, ranked, slots)
            size = 0
            slot_count = clear_slots(slots, min(count, width))
            for rank in range(count):
                if size == width:
                    dropped = max(dropped, bounds[ranked[rank]])
                else:
                    size += _make_move(
                        ladder, guide, job, moves[ranked[rank]], states, spare, size, slots, slot_count
                    )
            states, spare, swapped = spare, states, not swapped
    return size, dropped, swapped


@helper
def _list_moves(
    ladder: Ladder, guide: Guide, step: int, job: int, states: Floats, size: int, moves: Ints, bounds: Floats
) -> tuple[int, int]:
    """Write the moves above the floor as `2 * state + takes`. Return their number, and how many take."""
    prospects = guide.prospects[job + 1]
    time = ladder.times[job]
    count = 0
    taken = 0
    # Equal jobs are taken in order.
    waits = job > 0 and time == ladder.times[job - 1] and ladder.weights[job] == ladder.weights[job - 1]
    for state in range(size):
        jobs = int(states[state, COUNT])
        load = int(states[state, LOAD])
        worth = states[state, EARNED] + states[state, UNPAID]
        moves[count] = 2 * state
        bounds[count] = worth + prospects[place_of(ladder, step, jobs, load)]
        count += bounds[count] > guide.floor
        place = place_of(ladder, step, jobs + 1, load + time)
        if place >= 0 and not _holds(states, state, job) and (not waits or _holds(states, state, job - 1)):
            moves[count] = 2 * state + 1
            bounds[count] = worth - guide.penalties[job] + prospects[place]
            if bounds[count] > guide.floor:
                count = count + 1
                taken = taken + 1
    return count, taken


@helper
def _holds(states: Floats, state: int, job: int) -> bool:
    return int(states[state, job // BITS]) >> job % BITS & 1 == 1


@helper
def _make_move(
    ladder: Ladder,
    guide: Guide,
    job: int,
    move: int,
    parents: Floats,
    children: Floats,
    new: int,
    slots: Ints,
    slot_count: int,
) -> bool:
    """Write a child at `new`, and return whether its set is new. If not, the richer twin stands for both."""
    for column in range(parents.shape[1]):
        children[new, column] = parents[move >> 1, column]
    if move & 1:
        children[new, job // BITS] += 1 << job % BITS
        children[new, COUNT] += 1
        children[new, LOAD] += ladder.times[job]
        children[new, WEIGHT] += ladder.weights[job]
        children[new, UNPAID] -= guide.penalties[job]
    twin = find_twin(children, new, children.shape[1] + COUNT, slots, slot_count)
    if children[new, EARNED] > children[twin, EARNED]:
        children[twin, EARNED], children[twin, ORIGIN] = children[new, EARNED], children[new, ORIGIN]
    return twin == new
