"""The best schedule and bound of one row of a batch: `Problem` and `Incumbent` for compiled code."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, routine, shared_routine
from uckp_core.problem.completion import expected_weight
from uckp_core.problem.curve import STEPS, Curve, discount, shrink_for
from uckp_core.problem.deadlines import ON_TIME_TOLERANCE
from uckp_core.problem.schedule import play_out
from uckp_core.screen.batch import OPEN, OPTIMAL, WITHIN_EPSILON, Batch, Row
from uckp_core.steps.incumbent import FALSE_BELOW, LOOSER_AIMS, OPTIMAL_GAP, ROUNDING_MARGIN


class Jobs(NamedTuple):
    """The jobs whose place is in question, densest first, the true f, and three fields of `Problem`."""

    weights: Floats
    times: Floats
    f: Curve
    curve: Curve
    machines: int
    whole: bool


class Played(NamedTuple):
    """Some jobs in their order, with their `Timeline`."""

    jobs: Ints
    machine: Ints
    ends: Floats
    chances: Floats
    value: float


@routine
def true_curve(batch: Batch, row: Row) -> Curve:
    """Return f, as `Deadline.curve` does."""
    knots = batch.knots[row.first_knot : row.first_knot + row.knots]
    if row.kind == STEPS:
        is_exact = row.whole_times != 0
        for knot in knots:
            is_exact &= knot == np.floor(knot)
        if not is_exact:
            given = knots
            knots = np.empty(len(given))
            for index in range(len(knots)):
                knots[index] = given[index] * (1 + ON_TIME_TOLERANCE)
    return Curve(row.kind, knots, batch.levels[row.first_level : row.first_level + row.levels], 1.0)


@shared_routine
def jobs_in_question(batch: Batch, row: Row, f: Curve) -> Jobs:
    """Return the jobs of a row that has been ranked."""
    weights = np.empty(row.in_question)
    times = np.empty(row.in_question)
    for place in range(row.in_question):
        job = row.first + batch.ranked[row.first + row.instant + place]
        weights[place] = batch.weights[job]
        times[place] = batch.times[job]
    whole = row.whole_times != 0
    curve = Curve(f.kind, f.knots, f.levels, shrink_for(row.in_question, whole))
    return Jobs(weights, times, f, curve, min(row.machines, row.in_question), whole)


@shared_routine
def offer(batch: Batch, row: Row, f: Curve, order: Ints, step: int) -> float:
    """Keep an order of the jobs in question if it is truly better, and return what those jobs earn.

    Worthless jobs are left out, until the last pass places them.
    """
    played = timeline(batch, row, f, schedule_for(batch, row, order))
    if played.value > row.value:
        row.found_by = step
        keep(batch, row, played)
    return played.value - row.instant_value


@routine
def best_order(batch: Batch, row: Row) -> Ints:
    """Return the order that the row's schedule gives the jobs in question."""
    places = np.empty(row.stop - row.first, np.int64)
    order = np.empty(row.kept + 1, np.int64)
    for rank in range(len(places)):
        places[batch.ranked[row.first + rank]] = rank - row.instant
    size = 0
    for position in range(row.kept):
        order[size] = place = places[batch.order[row.first + position]]
        size += 0 <= place < row.in_question
    return order[:size]


@routine
def schedule_for(batch: Batch, row: Row, order: Ints) -> Ints:
    """Return the jobs that have weight or take no time, with those in question in some order."""
    jobs = np.empty(row.stop - row.first - row.worthless, np.int64)
    for position in range(len(jobs)):
        place = position - row.instant
        rank = row.instant + order[place] if 0 <= place < len(order) else position
        jobs[position] = batch.ranked[row.first + rank]
    return jobs


@shared_routine
def timeline(batch: Batch, row: Row, f: Curve, jobs: Ints) -> Played:
    """Return what `Instance.timeline` does. f is not read again at an end that the kept schedule has."""
    first = row.first
    weights = np.empty(len(jobs))
    times = np.empty(len(jobs))
    for position in range(len(jobs)):
        weights[position] = batch.weights[first + jobs[position]]
        times[position] = batch.times[first + jobs[position]]
    machines = max(min(row.machines, len(jobs)), 1)
    machine = np.empty(len(jobs) if machines > 1 else 0, np.int64)
    ends = play_out(times, row.whole_times != 0, machines, machine, None)
    chances = times  # They are no longer needed.
    for position in range(len(jobs)):
        is_known = position < row.kept and ends[position] == batch.ends[first + position]
        chances[position] = batch.chances[first + position] if is_known else discount(f, ends[position])
    return Played(jobs, machine, ends, chances, expected_weight(weights, chances))


@helper
def keep(batch: Batch, row: Row, played: Played) -> None:
    """Make a timeline the row's schedule."""
    first = row.first
    row.value = played.value
    row.kept = len(played.jobs)
    for position in range(row.kept):
        batch.order[first + position] = played.jobs[position]
        batch.ends[first + position] = played.ends[position]
        batch.chances[first + position] = played.chances[position]
    for position in range(len(played.machine)):
        batch.machine[first + position] = played.machine[position]


@helper
def prove(row: Row, bound: float, step: int) -> None:
    """Keep a bound on what the jobs in question earn, if it is tighter."""
    bound = (bound + row.instant_value) * (1 + ROUNDING_MARGIN)
    if bound < row.bound:
        row.bound = np.floor(bound) if row.whole_values else bound
        row.proved_by = step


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
def is_out_of_reach(row: Row, reach: float) -> bool:
    """Return whether the bound is above the goal by more than `reach`, a share of the value."""
    return row.bound - row.instant_value > goal(row) + reach * row.value


@helper
def value_to_close(row: Row) -> float:
    """Return what the jobs in question must earn for the gap to close."""
    return row.bound * (1 - row.epsilon) * (1 + OPTIMAL_GAP) - row.instant_value


@helper
def _closing_bound(row: Row, epsilon: float) -> float:
    return row.value / (1 - (max(epsilon, OPTIMAL_GAP) - 2 * ROUNDING_MARGIN))


@helper
def pass_on(row: Row, state_if_open: int) -> None:
    """Give a row its gap and its next state. A false bound stays as it is, for `Incumbent` to refute."""
    if row.bound < row.value * FALSE_BELOW:
        row.gap = 1.0
        row.state = OPEN
        return
    row.bound = max(row.bound, row.value)
    row.gap = 1 - row.value / row.bound if row.bound else 0.0
    row.state = OPTIMAL if row.gap <= OPTIMAL_GAP else WITHIN_EPSILON if is_closed(row) else state_if_open
