"""The knapsack optimum of each tail of a list of jobs, at every capacity (Nemhauser and Ullmann, 1969)."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.scenarios.nest import Nest

BYTES_PER_POINT = 16


class Frontiers(NamedTuple):
    """Row r is the points `starts[r]:starts[r + 1]`, by rising time and weight, from time 0.

    For any set of the last r jobs that fits the largest capacity, row r has a point as short and as heavy.
    A table has a point at each whole time, and so stores no `times`. It is far quicker to fill and to read.
    """

    times: Floats
    weights: Floats
    starts: Ints


@kernel
def empty_frontiers(nest: Nest, points: int) -> Frontiers:
    """Return the room of `points` points, at least `2 * jobs + 4`, with row 0 filled in."""
    jobs = len(nest.times)
    entries = _entries_of_table(nest)
    if entries <= 2 * points:
        frontiers = Frontiers(np.empty(0), np.empty(int(entries)), np.empty(jobs + 2, np.int64))
    else:
        frontiers = Frontiers(np.empty(points), np.empty(points), np.empty(jobs + 2, np.int64))
        frontiers.times[0] = 0.0
    for row in range(jobs + 2):
        frontiers.starts[row] = 0
    frontiers.weights[0] = 0.0
    frontiers.starts[1] = 1
    return frontiers


@helper
def _entries_of_table(nest: Nest) -> float:
    """Return how many a table has, or infinity unless the times are whole."""
    entries = 1.0
    load = 0.0
    for row in range(1, len(nest.times)):
        time = nest.times[-row]
        if time != np.floor(time):
            return np.inf
        load += time
        entries += min(load, np.floor(nest.capacities[-1])) + 1
    return entries


@kernel
def extend_frontiers(nest: Nest, frontiers: Frontiers, first: int, stop: int) -> None:
    """Fill the rows `range(first, stop)`, each within an equal share of the room that is left."""
    for row in range(first, stop):
        if not len(frontiers.times):
            _add_job_to_table(frontiers, row, nest.weights[-row], nest.times[-row], nest.capacities[-1])
            continue
        _add_job(frontiers, row, nest.weights[-row], nest.times[-row], nest.capacities[-1])
        # Two shares stay free, since a row may be twice as long as the one before until it is thinned.
        share = (len(frontiers.times) - frontiers.starts[row]) // (len(nest.times) - row + 2)
        if frontiers.starts[row + 1] - frontiers.starts[row] > share:
            _thin(frontiers, row, share)


@helper
def _add_job_to_table(frontiers: Frontiers, row: int, weight: float, time: float, capacity: float) -> None:
    """A row ends at the capacity, or where all its jobs fit. Its last entry holds from there on."""
    starts = frontiers.starts
    before = frontiers.weights[starts[row - 1] : starts[row]]
    size = int(min(len(before) - 1 + time, capacity)) + 1
    starts[row + 1] = starts[row] + size
    own = frontiers.weights[starts[row] : starts[row + 1]]
    shift = int(min(time, size))
    for load in range(min(shift, len(before))):
        own[load] = before[load]
    with_job = own[shift:]
    without = before[shift:]
    for load in range(len(without)):
        taken = before[load] + weight
        with_job[load] = taken if taken > without[load] else without[load]
    heaviest = before[-1]
    for load in range(len(before), shift):
        own[load] = heaviest
    for load in range(len(without), len(with_job)):
        own[shift + load] = max(before[load] + weight, heaviest)


@helper
def _add_job(frontiers: Frontiers, row: int, job_weight: float, job_time: float, capacity: float) -> None:
    """Merge the row before with its copy that holds one more job, and keep the Pareto points."""
    times = frontiers.times
    weights = frontiers.weights
    one = np.uint64(1)
    with_job = np.uint64(frontiers.starts[row - 1])
    end = np.uint64(frontiers.starts[row])
    without = with_job + one
    last = end
    last_time = 0.0
    last_weight = weights[with_job]
    times[last] = last_time
    weights[last] = last_weight
    while with_job < end:
        time = times[with_job] + job_time
        weight = weights[with_job] + job_weight
        if without < end and times[without] <= time:
            time = times[without]
            weight = weights[without]
            without += one
        else:
            with_job += one
        if time > capacity:
            break
        if weight > last_weight:
            last += np.uint64(time > last_time)
            times[last], weights[last] = last_time, last_weight = time, weight
    frontiers.starts[row + 1] = last + one


@helper
def _thin(frontiers: Frontiers, row: int, most: int) -> None:
    """Make one point of those that are close in time: as short as the first and as heavy as the last."""
    times, weights, starts = frontiers
    last = starts[row]
    cell = times[starts[row + 1] - 1] / most
    for point in range(starts[row] + 1, starts[row + 1]):
        if times[point] - times[last] >= cell and last + 1 < starts[row] + most:
            last += 1
            times[last] = times[point]
        weights[last] = weights[point]
    starts[row + 1] = last + 1


@helper
def most_weight(frontiers: Frontiers, row: int, capacity: float) -> float:
    """Return a bound on the weight of any of the last `row` jobs that fit into `capacity` together."""
    low = np.uint64(frontiers.starts[row])
    size = np.uint64(frontiers.starts[row + 1]) - low
    if not len(frontiers.times):
        return frontiers.weights[low + np.uint64(min(capacity, float(size) - 1))]
    while size > 1:
        half = size >> np.uint64(1)
        low += half * np.uint64(frontiers.times[low + half] <= capacity)
        size -= half
    return frontiers.weights[low]
