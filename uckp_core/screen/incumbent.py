"""The best schedule and bound of one row of a batch: `Problem` and `Incumbent` for compiled code."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiled import helper, routine
from uckp_core.problem.completion import added, expected_weight, written_remainder
from uckp_core.problem.curve import STEPS, Curve, discount
from uckp_core.problem.deadlines import ON_TIME_TOLERANCE
from uckp_core.screen.batch import OPEN, OPTIMAL, WITHIN_EPSILON, Batch, Row
from uckp_core.steps.incumbent import FALSE_BELOW, LOOSER_AIMS, OPTIMAL_GAP, ROUNDING_MARGIN


class Jobs(NamedTuple):
    """The jobs whose place is in question, densest first, and the true f.

    Read at a sum of times multiplied by `shrink`, f is at least what it is at their completion time.
    """

    weights: Floats
    times: Floats
    f: Curve
    shrink: float


@routine
def true_curve(batch: Batch, row: Row) -> Curve:
    """Return f, as `Deadline.curve` does."""
    knots = batch.knots[row.first_knot : row.first_knot + row.knots]
    if row.kind == STEPS:
        exact = row.whole_times != 0
        for knot in knots:
            exact &= knot == np.floor(knot)
        if not exact:
            given, knots = knots, np.empty(len(knots))
            for index in range(len(knots)):
                knots[index] = given[index] * (1 + ON_TIME_TOLERANCE)
    return Curve(row.kind, knots, batch.levels[row.first_level : row.first_level + row.levels], 1.0)


@routine
def jobs_in_question(batch: Batch, row: Row, f: Curve) -> Jobs:
    """Return the jobs of a row that has been ranked."""
    weights, times = np.empty(row.in_question), np.empty(row.in_question)
    for place in range(row.in_question):
        job = row.first + batch.ranked[row.first + row.instant + place]
        weights[place], times[place] = batch.weights[job], batch.times[job]
    return Jobs(weights, times, f, 1.0 if row.whole_times else 1 - (row.in_question + 4) * 2.0**-52)


@routine
def offer(batch: Batch, row: Row, f: Curve, order: Ints, source: int) -> None:
    """Keep an order of the jobs in question if it is truly better."""
    first, size = row.first, row.stop - row.first
    jobs, ends, chances, weights = np.empty(size, np.int64), np.empty(size), np.empty(size), np.empty(size)
    for position in range(size):
        place = position - row.instant
        jobs[position] = batch.ranked[
            first + (row.instant + order[place] if 0 <= place < len(order) else position)
        ]
    _play_out(batch, row, f, jobs, ends, chances)
    for position in range(size):
        weights[position] = batch.weights[first + jobs[position]]
    value = expected_weight(weights, chances)
    if value > row.value:
        row.value, row.found_by = value, source
        for position in range(size):
            batch.order[first + position] = jobs[position]
            batch.ends[first + position], batch.chances[first + position] = ends[position], chances[position]


@helper
def _play_out(batch: Batch, row: Row, f: Curve, jobs: Ints, ends: Floats, chances: Floats) -> None:
    """Fill in the timeline, with worthless jobs placed as by `Instance.with_worthless_jobs_placed`."""
    first, worthy = row.first, len(jobs) - row.worthless
    end = remainder = 0.0
    position, chance, known = 0, 1.0, row.value >= 0
    while position < len(jobs):
        time = batch.times[first + jobs[position]]
        if row.whole_times:
            later, missing = end + time, 0.0
        else:
            later, missing = added(end, remainder, time, written_remainder(time))
        if known and later == batch.ends[first + position]:
            chance = batch.chances[first + position]
        else:
            chance = discount(f, later)
        if chance == 0 and position < worthy < len(jobs):
            worthy = len(jobs)
            _let_worthless_jobs_pass(batch, row, f, jobs[position:], end, remainder)
            continue
        end, remainder, ends[position], chances[position] = later, missing, later, chance
        position += 1


@helper
def _let_worthless_jobs_pass(
    batch: Batch, row: Row, f: Curve, jobs: Ints, end: float, remainder: float
) -> None:
    late, passing = len(jobs) - row.worthless, 0
    while passing < row.worthless:
        time = batch.times[row.first + jobs[late + passing]]
        end, remainder = added(end, remainder, time, written_remainder(time))
        if discount(f, end) == 0:
            break
        passing += 1
    for position in range(late - 1, -1, -1):
        jobs[position + passing] = jobs[position]
    for position in range(passing):
        jobs[position] = batch.ranked[row.stop - row.worthless + position]


@helper
def prove(row: Row, bound: float, source: int) -> None:
    """Keep a bound on what the jobs in question earn, if it is tighter."""
    bound = (bound + row.instant_value) * (1 + ROUNDING_MARGIN)
    if bound < row.bound:
        row.bound, row.proved_by = np.floor(bound) if row.whole_values else bound, source


@helper
def is_closed(row: Row) -> bool:
    """Return whether the gap is within epsilon."""
    return row.bound <= _closing_bound(row, row.epsilon)


@helper
def goal(row: Row) -> float:
    """Return the next bound to prove on the jobs in question. Like the rounds, meet the looser aims first."""
    for aim in LOOSER_AIMS:
        if aim > row.epsilon and row.bound > _closing_bound(row, aim):
            return _closing_bound(row, aim) - row.instant_value
    return _closing_bound(row, row.epsilon) - row.instant_value


@helper
def _closing_bound(row: Row, epsilon: float) -> float:
    return row.value / (1 - (max(epsilon, OPTIMAL_GAP) - 2 * ROUNDING_MARGIN))


@helper
def pass_on(row: Row, state_if_open: int) -> None:
    """Give a row its gap and its next state. A false bound stays as it is, for `Incumbent` to refute."""
    if row.bound < row.value * FALSE_BELOW:
        row.gap, row.state = 1.0, OPEN
        return
    row.bound = max(row.bound, row.value)
    row.gap = 1 - row.value / row.bound if row.bound else 0.0
    row.state = OPTIMAL if row.gap <= OPTIMAL_GAP else WITHIN_EPSILON if is_closed(row) else state_if_open
