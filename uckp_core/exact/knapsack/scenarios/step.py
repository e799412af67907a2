"""The solver for a deadline with a few values: one knapsack for each, nested."""

from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.uneven import few_steps_above
from uckp_core.exact.knapsack.scenarios.frontiers import (
    BYTES_PER_POINT,
    Frontiers,
    empty_frontiers,
    extend_frontiers,
)
from uckp_core.exact.knapsack.scenarios.nest import Core, Nest, as_nest, choose_core, whole_core
from uckp_core.exact.knapsack.scenarios.nested_beam import (
    advance_beam,
    best_classes,
    bound_after,
    bytes_per_state,
    start_beam,
)
from uckp_core.exact.knapsack.widths import outlook_for, rising_widths
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import ROUNDING_MARGIN, Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

NAME = "scenario_knapsacks"
_MOST_STEPS = 32
_LEAST_TABLE_WORK = 1 << 22
"""Frontiers seldom fill their room, and a core that leaves jobs out seldom proves anything."""
_WORK_PER_POINT = 8
_WORK_PER_MOVE = 32
_MOST_POINTS = 1 << 24
_MOST_MOVES_IN_LAYER = 1 << 21
_ALWAYS_WHOLE_CORE = 40
_LARGEST_CORE = 2000
_MOST_JOBS = 1 << 19
_WORK_PER_JOB = 256
_BYTES_PER_JOB = 160


class _HasRun:
    """The narrow beams have been tried."""


def solve_scenarios(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Search the classes of the jobs that are most in doubt, if the discount has a few steps, or nearly."""
    if problem.size > _MOST_JOBS:
        return Outlook.EXHAUSTED
    steps = problem.steps
    if steps is None or len(steps[0]) > _MOST_STEPS:
        if budget.work < _LEAST_TABLE_WORK:
            return Outlook.MORE_WORK_MAY_HELP
        steps = few_steps_above(problem, horizon(problem, best), _MOST_STEPS, best.epsilon / 2)
    if steps is None or len(steps[0]) < (2 if steps is problem.steps else 1):
        return Outlook.EXHAUSTED
    table_work = max(budget.work, _LEAST_TABLE_WORK)
    if table_work < _WORK_PER_JOB * problem.size:
        return Outlook.MORE_WORK_MAY_HELP
    if _BYTES_PER_JOB * problem.size > budget.memory:
        return Outlook.OUT_OF_MEMORY
    is_first = best.notes.get(_HasRun) is None
    best.notes.put(_HasRun())
    core = _core(as_nest(problem, *steps), best, table_work)
    jobs = max(len(core.jobs), 1)
    classes = len(core.nest.levels)
    points = min(table_work // _WORK_PER_POINT, _MOST_POINTS, budget.memory // 3 // BYTES_PER_POINT)
    fitting = budget.memory // 3 // bytes_per_state(core.nest)
    if points < 2 * jobs + 4 or not fitting:
        return Outlook.OUT_OF_MEMORY
    frontiers = _frontiers(core.nest, points, budget)
    affordable = budget.work // (_WORK_PER_MOVE * jobs * classes)
    widest = min(affordable, fitting, _MOST_MOVES_IN_LAYER // classes)
    for width in rising_widths(widest) if is_first else [widest]:
        if not best.closed and not budget.expired():
            _search(problem, best, budget, core, frontiers, width)
    return outlook_for(widest, affordable, fitting)


def _core(nest: Nest, best: Incumbent, work: int) -> Core:
    if len(nest.times) <= _ALWAYS_WHOLE_CORE:
        return whole_core(nest)
    # The frontiers of m jobs have about m^3 points in all.
    return choose_core(nest, best.order, min(round(0.8 * work ** (1 / 3)), _LARGEST_CORE), best.target)


def _frontiers(nest: Nest, points: int, budget: Budget) -> Frontiers:
    """Return the frontiers, which are incomplete if the time runs out."""
    jobs = len(nest.times)
    rows_per_slice = jobs * SLICE_WORK // (_WORK_PER_POINT * points) + 1
    frontiers = empty_frontiers(nest, points)
    for first in range(1, jobs, rows_per_slice):
        if budget.expired():
            break
        extend_frontiers(nest, frontiers, first, min(first + rows_per_slice, jobs))
    return frontiers


def _search(
    problem: Problem, best: Incumbent, budget: Budget, core: Core, frontiers: Frontiers, width: int
) -> None:
    """Run one beam, and record its schedule and its bound unless the time runs out."""
    nest = core.nest
    jobs = len(core.jobs)
    # Schedules that only tie with the best one are of no interest.
    floor = best.value * (1 + ROUNDING_MARGIN) - core.held_value
    beam = start_beam(nest, width)
    per_slice = SLICE_WORK // (_WORK_PER_MOVE * width * len(nest.levels)) + 1
    for first in range(0, jobs, per_slice):
        if budget.expired():
            return
        advance_beam(nest, frontiers, beam, floor, first, min(first + per_slice, jobs))
    if beam.sizes[jobs]:
        best.offer(problem, core.order(best_classes(beam)), NAME)
    best.prove(problem, Proof(NAME, max(bound_after(beam, floor, core.held_value), core.bound_outside)))
