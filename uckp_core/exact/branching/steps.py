"""Branch and bound as steps, with either of two tuners."""

from uckp_core.bounds.lagrangian.program import step as program
from uckp_core.bounds.lagrangian.program.tuner import NAME as PROGRAM
from uckp_core.bounds.lagrangian.program.tuner import ProgramTuner, program_memory, program_work
from uckp_core.bounds.lagrangian.smoothing.tuner import FEWEST_CELLS, SmoothingTuner, cells_for
from uckp_core.exact.branching.tree import BranchAndBound
from uckp_core.heuristics.several_machines.dispatching import offer_dispatched
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

_MOST_CELLS = 1 << 15
_MOST_PLACES = 1 << 23
_BYTES_PER_PLACE = 64
_FEWEST_PROGRAMS, _PROGRAMS_BEFORE_REFINING = 3, 128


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
