"""A bound from tallies: how many jobs are done by the end of each step, and how long they take together.

A tally earns the most that any set with that tally weighs. From one step to the next it must grow by
a true set of jobs, but different steps may use the same job. Each use costs the job's penalty, and every
penalty is refunded once, so any penalties of at least 0 give a bound.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel

FEWEST, SHORTEST, COUNTS, LOADS, START = range(5)


class Ladder(NamedTuple):
    """Jobs with small whole times, and a box of tallies for each step.

    `boxes[k]` spans the tallies on the way from step k - 1 to step k: `COUNTS` rows from the count
    `FEWEST`, of `LOADS` loads from `SHORTEST`.
    `prizes` holds, box by box from `START`, what a tally earns at the step's end, or -inf.
    """

    weights: Floats
    times: Ints
    masses: Floats
    boxes: Ints
    prizes: Floats


def heaviest_sets(weights: Floats, times: Ints, capacity: int) -> Floats:
    """Return the most that exactly c jobs with a load of exactly t can weigh, or -inf, at `[c, t]`."""
    most_jobs = int(np.sort(times).cumsum().searchsorted(capacity, "right"))
    table = np.full((most_jobs + 1, capacity + 1), -np.inf)
    _fill_heaviest(weights, times, table)
    return table


@kernel
def _fill_heaviest(weights: Floats, times: Ints, table: Floats) -> None:
    table[0, 0] = 0.0
    shortest = table.shape[1]
    longest = 0
    for job in range(len(times)):
        time = times[job]
        weight = weights[job]
        for count in range(min(job, len(table) - 2), -1, -1):
            without = table[count, count * shortest : count * longest + 1]
            with_job = table[count + 1, count * shortest + time :]
            for load in range(min(len(without), len(with_job))):
                taken = without[load] + weight
                with_job[load] = taken if taken > with_job[load] else with_job[load]
        shortest = min(shortest, time)
        longest = max(longest, time)


def build_ladder(
    weights: Floats, times: Ints, ends: Ints, masses: Floats, floor: float, most_tallies: int
) -> Ladder | None:
    """Return the tallies that a schedule worth more than `floor` may have, unless they are too many."""
    heaviest = heaviest_sets(weights, times, int(ends[-1]))
    # The next job of a schedule does not fit, so no step has as much time to spare as the longest job takes.
    firsts = np.maximum(ends - times.max() + 1, 0)
    windows = [heaviest[:, first : end + 1] for first, end in zip(firsts, ends, strict=True)]
    optima = np.array([window.max() for window in windows])
    spare = max(masses @ optima - floor, 0.0)
    corners = np.zeros((len(ends) + 1, 2, 2), np.int64)
    prizes = []
    for step, window in enumerate(windows):
        with np.errstate(invalid="ignore"):
            counts, loads = np.nonzero(masses[step] * (optima[step] - window) <= spare)
        prizes.append((counts, loads + firsts[step], masses[step] * window[counts, loads]))
        corners[step + 1] = (counts[0], loads.min() + firsts[step]), (counts[-1], loads.max() + firsts[step])
    lows = np.minimum(corners[:-1, 0], corners[1:, 0])
    highs = np.maximum(corners[:-1, 1], corners[1:, 1])
    sizes = (highs - lows + 1).prod(axis=1)
    if sizes.sum() > most_tallies:
        return None
    boxes = np.column_stack((lows, highs - lows + 1, sizes.cumsum() - sizes))
    ladder = Ladder(weights, times, masses, boxes, np.full(sizes.sum(), -np.inf))
    for box, (counts, loads, earned) in zip(boxes, prizes, strict=True):
        ladder.prizes[box[START] + (counts - box[FEWEST]) * box[LOADS] + loads - box[SHORTEST]] = earned
    return ladder


@helper
def place_of(ladder: Ladder, step: int, count: int, load: int) -> int:
    """Return where a tally is in a step's box, or -1."""
    boxes = ladder.boxes
    row = count - boxes[step, FEWEST]
    column = load - boxes[step, SHORTEST]
    if 0 <= row < boxes[step, COUNTS] and 0 <= column < boxes[step, LOADS]:
        return boxes[step, START] + row * boxes[step, LOADS] + column
    return -1


@kernel
def fill_prospects(ladder: Ladder, penalties: Floats, prospects: Floats, uses: Floats) -> float:
    """Return the most that a path of tallies earns after penalties, and write how often it uses each job.

    `prospects[j, place]` becomes the most still to be earned by a tally that has passed the jobs before j.
    """
    for step in range(len(ladder.masses) - 1, -1, -1):
        _end_step(ladder, step, prospects)
        for job in range(len(penalties) - 1, -1, -1):
            _allow_job(ladder, step, job, penalties[job], prospects)
    _count_uses(ladder, prospects, uses)
    return prospects[0, 0]


@helper
def _count_uses(ladder: Ladder, prospects: Floats, uses: Floats) -> None:
    for job in range(len(uses)):
        uses[job] = 0
    count = load = 0
    for step in range(len(ladder.masses) if prospects[0, 0] > -np.inf else 0):
        for job in range(len(uses)):
            place = place_of(ladder, step, count, load)
            if prospects[job, place] > prospects[job + 1, place]:
                count = count + 1
                load = load + ladder.times[job]
                uses[job] += 1


@helper
def _end_step(ladder: Ladder, step: int, prospects: Floats) -> None:
    box = ladder.boxes[step]
    place = ladder.boxes[step, START]
    for count in range(box[FEWEST], box[FEWEST] + box[COUNTS]):
        for load in range(box[SHORTEST], box[SHORTEST] + box[LOADS]):
            prospect = ladder.prizes[place]
            if prospect > -np.inf and step + 1 < len(ladder.masses):
                prospect += prospects[0, place_of(ladder, step + 1, count, load)]
            prospects[-1, place] = prospect
            place += 1


@helper
def _allow_job(ladder: Ladder, step: int, job: int, penalty: float, prospects: Floats) -> None:
    time = ladder.times[job]
    without = prospects[job + 1]
    either = prospects[job]
    counts = ladder.boxes[step, COUNTS]
    loads = ladder.boxes[step, LOADS]
    start = ladder.boxes[step, START]
    shift = np.uint64(loads + time)
    for row in range(counts):
        first = np.uint64(start + row * loads)
        stop = np.uint64(start + (row + 1) * loads)
        middle = first + np.uint64(max(loads - time, 0) if row + 1 < counts else 0)
        for place in range(first, middle):
            taken = without[place + shift] - penalty
            either[place] = taken if taken > without[place] else without[place]
        for place in range(middle, stop):
            either[place] = without[place]
