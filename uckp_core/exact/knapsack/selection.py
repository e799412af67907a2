"""Choosing the states of a beam's next layer: the best bounds first, and no state twice."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper

_MIXER = 0x9E3779B97F4A7C15
_SCATTER = 2_147_483_647
"""A prime above any number of moves, so that its multiples visit each move once."""


@helper
def rank_moves(bounds: Floats, count: int, must_sort: bool, ranked: Ints, tallies: Ints) -> None:
    """List the moves by falling bound, to within a bucket. Ties are shuffled, for the sake of variety.

    `tallies` is scratch space for `count + 64` numbers.
    """
    lowest = np.inf
    highest = -np.inf
    for move in range(count):
        ranked[move] = move
        lowest = min(lowest, bounds[move])
        highest = max(highest, bounds[move])
    if not must_sort:
        return
    buckets = min(count, 1 << 12) + 60
    span = max(highest - lowest, 1e-300)
    for bucket in range(buckets + 2):
        tallies[bucket] = 0
    for move in range(count):
        tallies[int((highest - bounds[move]) / span * buckets) + 1] += 1
    for bucket in range(buckets):
        tallies[bucket + 1] += tallies[bucket]
    move = 0
    stride = _SCATTER % count
    for _ in range(count):
        bucket = int((highest - bounds[move]) / span * buckets)
        ranked[tallies[bucket]] = move
        tallies[bucket] += 1
        move += stride - (count if move + stride >= count else 0)


@helper
def clear_slots(slots: Ints, states: int) -> int:
    """Empty a hash table for so many states, and return its size."""
    for slot in range(3 * states + 1):
        slots[slot] = -1
    return 3 * states + 1


@helper
def find_twin(states: Floats, new: int, columns: int, slots: Ints, slot_count: int) -> int:
    """Return the first state that agrees with `new` in its first `columns`, and enter `new` if it is that."""
    key = np.uint64(0)
    half = np.uint64(32)
    for column in range(columns):
        key = (key ^ key >> half ^ np.float64(states[new, column]).view(np.uint64)) * np.uint64(_MIXER)
    key = (key ^ key >> half) * np.uint64(_MIXER)
    slot = int(np.int64((key >> half) * np.uint64(slot_count) >> half))
    while slots[slot] >= 0:
        column = 0
        while column < columns and states[slots[slot], column] == states[new, column]:
            column += 1
        if column == columns:
            return slots[slot]
        slot = slot + 1 if slot + 1 < slot_count else 0
    slots[slot] = new
    return new
