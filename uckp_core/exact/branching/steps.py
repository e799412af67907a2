"""Branch and bound as steps, one for each tuner."""

import math

from uckp_core.bounds.lagrangian.program import step as program
from uckp_core.bounds.lagrangian.program.tuner import NAME as PROGRAM
from uckp_core.bounds.lagrangian.program.tuner import ProgramTuner, program_memory, program_work
from uckp_core.bounds.lagrangian.rules.tuner import RulesTuner, pass_work
from uckp_core.bounds.lagrangian.smoothing.tuner import FEWEST_CELLS, SmoothingTuner, cells_for
from uckp_core.exact.branching.tree import BranchAndBound
from uckp_core.heuristics.rules.searches import offer_polished
from uckp_core.heuristics.several_machines.dispatching import offer_dispatched
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

_MOST_CELLS = 1 << 15
_MOST_PLACES = 1 << 23
_BYTES_PER_PLACE = 64
_FEWEST_PROGRAMS, _PROGRAMS_BEFORE_REFINING = 3, 128
_FEWEST_CELLS_UNDER_RULES, _MOST_FIRST_CELLS, _MOST_CELLS_UNDER_RULES = 24, 160, 2048
_GROWTH, _GROWTH_ON_STEPS = 0.12, 0.33
_PASSES_FOR_A_ROOT = 100
_BANDS = 16
_CELLS_BASE, _CELLS_PER_JOB, _SPARE_CELLS = 32, 0.3, 2


def branch_by_smoothing(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Search on even cells as fine as the work allows. A case is cheap: it starts from its parent."""
    cells = cells_for(problem, budget.work)
    if cells < FEWEST_CELLS:
        return Outlook.MORE_WORK_MAY_HELP
    places = min(_MOST_PLACES, budget.memory // _BYTES_PER_PLACE)
    cells = min(cells, _MOST_CELLS, places // (len(problem.types.counts) + 32))
    if cells < 2:
        return Outlook.OUT_OF_MEMORY
    tuner = SmoothingTuner(problem, best, cells, offer_dispatched if problem.machines > 1 else None)
    BranchAndBound(problem, best, budget, tuner).run("price_bound")
    return Outlook.MORE_WORK_MAY_HELP


def branch_on_program(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Search with the linear program for each case. That costs more, but sees steep falls and whole jobs."""
    cells = max(program.FEWEST_CELLS, len(problem.types.counts))
    if _FEWEST_PROGRAMS * program_work(problem, cells) > budget.work:
        return Outlook.MORE_WORK_MAY_HELP
    while _PROGRAMS_BEFORE_REFINING * program_work(problem, 2 * cells) <= budget.work and cells < 512:
        cells *= 2
    if program_memory(problem, cells) > budget.memory:
        return Outlook.OUT_OF_MEMORY
    BranchAndBound(problem, best, budget, ProgramTuner(problem, best, budget, cells)).run(PROGRAM)
    return Outlook.MORE_WORK_MAY_HELP


def branch_under_rules(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Search on as many cells as epsilon calls for, or on fewer while the work is too little for those."""
    cells = _cells_under_rules(problem, best.epsilon, budget.work)
    most_cells = min(_MOST_PLACES, budget.memory // _BYTES_PER_PLACE) // (2 * problem.size)
    fewest_cells = min(cells, _FEWEST_CELLS_UNDER_RULES)
    if most_cells < fewest_cells:
        return Outlook.OUT_OF_MEMORY
    cells = min(cells, most_cells)
    while _PASSES_FOR_A_ROOT * pass_work(problem, cells, min(cells, _BANDS)) > budget.work:
        if cells == fewest_cells:
            return Outlook.MORE_WORK_MAY_HELP
        cells = max(cells * 2 // 3, fewest_cells)
    tuner = RulesTuner(problem, best, cells, _BANDS, offer_polished)
    BranchAndBound(problem, best, budget, tuner).run("price_bound")
    return Outlook.MORE_WORK_MAY_HELP


def _cells_under_rules(problem: Problem, epsilon: float, work: int) -> int:
    """Steps need a cell or two each. A slope needs cells about as short as jobs, up to a point.

    An outline's excess over f stays in every case's bound, so the cells grow finer as the search grows
    longer.
    """
    for_a_slope = min(_CELLS_BASE + problem.size / problem.machines * _CELLS_PER_JOB, _MOST_FIRST_CELLS)
    steps = math.inf if problem.steps is None else len(problem.steps[0])
    first_cells = min(2 * steps + _SPARE_CELLS, for_a_slope)
    cases = work / (_PASSES_FOR_A_ROOT * pass_work(problem, int(first_cells), _BANDS))
    # Many small steps are rough, and a line must clear every one of their corners.
    growth = _GROWTH_ON_STEPS if for_a_slope / 2 < steps < math.inf else _GROWTH
    cells = first_cells * max(0.01 / epsilon, 1) ** 0.25 * max(cases, 1) ** growth
    return int(min(cells, _MOST_CELLS_UNDER_RULES))
