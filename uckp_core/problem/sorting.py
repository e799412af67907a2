"""A stable sort in near-linear time, which spreads keys over buckets instead of comparing them."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, routine
from uckp_core.compiling.vectors import bits

_FEW = 16
_MOST_BUCKETS = 1 << 12


@routine
def largest_first(amounts: Floats) -> Ints:
    """Return the places of some amounts of at least 0, from the largest down, with ties as given."""
    keys = np.empty(len(amounts), np.int64)
    places = np.empty(len(amounts), np.int64)
    for place in range(len(amounts)):
        keys[place] = -bits(amounts[place])
        places[place] = place
    sort_by_key(keys, places)
    return places


@routine
def sort_by_key(keys: Ints, jobs: Ints) -> None:
    """Put `keys`, which differ by less than 2^63, in ascending order, and `jobs` along with them."""
    size = len(keys)
    spare = np.empty(2 * size, np.int64)
    counts = np.empty(min(2 * size, _MOST_BUCKETS) + 1, np.int64)
    # The runs that wait to be spread are disjoint and longer than _FEW.
    waiting = np.empty(2 * (size // _FEW + 1), np.int64)
    count = 2 * (size > _FEW)
    waiting[0] = 0
    waiting[1] = size
    while count:
        count -= 2
        first = waiting[count]
        stop = waiting[count + 1]
        start = first
        for bucket in range(_spread(keys[first:stop], jobs[first:stop], spare, counts)):
            end = first + counts[bucket]
            if end - start > _FEW:
                waiting[count] = start
                waiting[count + 1] = end
                count += 2
            start = end
    for unsorted in range(1, size):
        key = keys[unsorted]
        job = jobs[unsorted]
        place = unsorted
        while place and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            jobs[place] = jobs[place - 1]
            place -= 1
        keys[place] = key
        jobs[place] = job


@helper
def _spread(keys: Ints, jobs: Ints, spare: Ints, ends: Ints) -> int:
    """Group the keys into equal ranges, write where each ends, and return how many there are."""
    size = len(keys)
    least = keys[0]
    most = keys[0]
    for index in range(size):
        least = min(least, keys[index])
        most = max(most, keys[index])
        spare[index] = keys[index]
        spare[size + index] = jobs[index]
    if least == most:
        return 0
    shift = 0
    while (most - least) >> shift >= min(2 * size, _MOST_BUCKETS):
        shift += 1
    buckets = ((most - least) >> shift) + 1
    for bucket in range(buckets + 1):
        ends[bucket] = 0
    for index in range(size):
        ends[np.uint64(((keys[index] - least) >> shift) + 1)] += 1
    start = 0
    for bucket in range(buckets):
        start += ends[bucket]
        ends[bucket] = start
    for index in range(size):
        own = np.uint64((spare[index] - least) >> shift)
        place = np.uint64(ends[own])
        keys[place] = spare[index]
        jobs[place] = spare[size + index]
        ends[own] += 1
    return buckets
