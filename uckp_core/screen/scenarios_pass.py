"""The pass for a deadline with a few values, if the jobs are few: a narrow beam over nested knapsacks."""

import numpy as np

from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.exact.knapsack.scenarios.frontiers import empty_frontiers, extend_frontiers
from uckp_core.exact.knapsack.scenarios.nest import Nest, room_for_rounding
from uckp_core.exact.knapsack.scenarios.nested_beam import advance_beam, best_classes, bound_after, start_beam
from uckp_core.problem.curve import STEPS
from uckp_core.problem.sorting import largest_first, sort_by_key
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import (
    Jobs,
    is_closed,
    is_out_of_reach,
    jobs_in_question,
    offer,
    pass_on,
    prove,
    true_curve,
)
from uckp_core.steps.incumbent import ROUNDING_MARGIN

_MOST_STEPS, _MOST_JOBS = 16, 128
_FEW_JOBS = 40
_POINTS_PER_JOB = 2048
_BEAMS = ((3, np.inf), (12, 0.008), (48, 0.003), (200, 0.0))
"""Each beam's width, and the share of the value by which it may miss the goal if the next is to be tried."""


@helper
def suits_beam(jobs: Jobs) -> bool:
    """Return whether a row has few enough jobs and steps for this pass."""
    return jobs.f.kind == STEPS and len(jobs.f.knots) <= _MOST_STEPS and len(jobs.times) <= _MOST_JOBS


@helper
def is_beam_cheap(jobs: Jobs) -> bool:
    """Return whether the frontiers are short or a table, so that trying the multipliers first cannot pay."""
    return len(jobs.times) <= _FEW_JOBS or (jobs.whole and jobs.f.knots[-1] < 2 * _POINTS_PER_JOB)


@kernel
def scenarios_pass(batch: Batch) -> int:
    """Search the rows that are FOR_SCENARIOS, and return a bit for each state in use."""
    batch = borrowed(batch)
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_SCENARIOS:
            _search(batch, row, jobs_in_question(batch, row, true_curve(batch, row)))
            pass_on(row, names.OPEN)
        states |= 1 << row.state
    return states


@routine
def _search(batch: Batch, row: Row, jobs: Jobs) -> None:
    size = len(jobs.times)
    keys = np.empty(size, np.int64)
    order = np.empty(size, np.int64)
    longest_first = largest_first(jobs.times)
    nest = Nest(np.empty(size), np.empty(size), np.empty(len(jobs.f.knots)), jobs.f.levels)
    total_time = 0.0
    for place in range(size):
        nest.weights[place] = jobs.weights[longest_first[place]]
        nest.times[place] = jobs.times[longest_first[place]]
        total_time += nest.times[place]
    for step in range(len(nest.capacities)):
        end = min(jobs.f.knots[step], 2 * total_time) / jobs.curve.shrink
        nest.capacities[step] = np.floor(end) if jobs.whole else end * room_for_rounding(size)
    frontiers = empty_frontiers(nest, _POINTS_PER_JOB * size)
    extend_frontiers(nest, frontiers, 1, size)
    for width, reach in _BEAMS:
        floor = (row.value - row.instant_value) * (1 + ROUNDING_MARGIN)
        beam = start_beam(nest, width)
        advance_beam(nest, frontiers, beam, floor, 0, size)
        if beam.sizes[size]:
            classes = best_classes(beam)
            for place in range(size):
                keys[longest_first[place]] = classes[place]
                order[place] = place
            sort_by_key(keys, order)
            offer(batch, row, jobs.f, order, names.SCENARIO_KNAPSACKS)
        prove(row, bound_after(beam, floor, 0.0), names.SCENARIO_KNAPSACKS)
        if is_closed(row) or is_out_of_reach(row, reach):
            return
