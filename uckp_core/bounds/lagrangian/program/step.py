"""The step that solves the linear program, on as many cells as its work allows."""

from typing import NamedTuple

from uckp_core.bounds.lagrangian.multipliers import Multipliers, free_groups
from uckp_core.bounds.lagrangian.program.tuner import NAME, ProgramTuner, program_memory, program_work
from uckp_core.bounds.lagrangian.proof import proof_by
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

_MOST_TYPES = 500
FEWEST_CELLS, _MOST_CELLS = 48, 3072
_FAIR_CELLS = 128
"""With these and two for each type of job, a bound that does not lead is unlikely ever to."""
_FINEST_GAP = 1e-5
"""The program cannot prove less. It then only guides the path search, for which fair cells do."""
_MOST_PLACES = 1 << 20
"""An iteration cannot be interrupted when the time runs out."""


class Solved(NamedTuple):
    """The program's best multipliers so far, their bound, and the most cells that were tried."""

    multipliers: Multipliers
    bound: float
    cells: int


def has_few_types(problem: Problem) -> bool:
    """Return whether the program, which has a dense row for each type of job, is small enough."""
    return problem.size <= 8 * _MOST_TYPES and len(problem.types.counts) <= _MOST_TYPES


def solve_program(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Solve the program, unless the work allows too few cells more than last time."""
    types = len(problem.types.counts)
    before = best.notes.get(Solved)
    cells = 2 * before.cells if before else max(FEWEST_CELLS, types)
    if program_work(problem, cells) > budget.work:
        return Outlook.MORE_WORK_MAY_HELP
    fair_cells = _FAIR_CELLS + 2 * types
    most_cells = min(_MOST_CELLS, _MOST_PLACES // 2 // types)
    if best.epsilon < _FINEST_GAP:
        most_cells = min(most_cells, fair_cells)
    while 2 * cells <= most_cells and program_work(problem, 2 * cells) <= budget.work:
        cells *= 2
    if program_memory(problem, cells) > budget.memory:
        return Outlook.OUT_OF_MEMORY
    solved = _solve(problem, best, budget, cells)
    best.notes.put(solved if not before or solved.bound < before.bound else before._replace(cells=cells))
    # Each doubling gains about half of what the one before did.
    is_stalled = before and before.bound - solved.bound < (solved.bound - best.target) / 8
    is_outdone = best.proved.step != NAME and cells >= fair_cells
    is_finest = len(solved.multipliers.outline.knots) <= cells or 2 * cells > most_cells
    return Outlook.EXHAUSTED if is_stalled or is_outdone or is_finest else Outlook.MORE_WORK_MAY_HELP


def _solve(problem: Problem, best: Incumbent, budget: Budget, cells: int) -> Solved:
    tuner = ProgramTuner(problem, best, budget, cells)
    groups = free_groups(problem, tuner.outline)
    proposal = tuner.propose(groups, problem.types.of_job, None, best.bound, best, budget)
    proof = proof_by(NAME, problem, proposal.multipliers, tuner.limits)
    best.prove(problem, proof)
    return Solved(proposal.multipliers, proof.bound, cells)
