"""The linear program as a tuner, and what it costs."""

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.bounds.lagrangian.limits import limits_for
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers
from uckp_core.bounds.lagrangian.program.model import TimeIndexedModel
from uckp_core.bounds.lagrangian.tuner import Proposal
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.uneven import uneven_outline
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

NAME = "price_program"
_MOST_CUTS = 64
_USUAL_ITERATIONS, _MOST_ITERATIONS = 24, 80
_WORK_PER_PLACE = 40
_BYTES_PER_PLACE = 256
_MOST_TABLE_ENTRIES = 1 << 20


class ProgramTuner:
    """Solves the program on one uneven outline of so many cells."""

    def __init__(self, problem: Problem, best: Incumbent, budget: Budget, cells: int) -> None:
        self.outline = uneven_outline(problem, horizon(problem, best), cells, 1 / (64 * cells))
        entries = min(budget.work // 2 // problem.size, _MOST_TABLE_ENTRIES, budget.memory // 64)
        self.limits = limits_for(problem, self.outline, max(entries, 1))
        self._problem = problem
        self._work = program_work(problem, cells)
        self._steep = self._steepest(_cuts(cells))

    def propose(
        self,
        groups: Groups,
        group_of: Ints,
        parent: Multipliers | None,
        ceiling: float,
        best: Incumbent,
        budget: Budget,
    ) -> Proposal:
        """Solve roughly, from scratch, and offer the jobs in the order of their mean ends."""
        problem = self._problem
        with np.errstate(all="ignore"):
            model = TimeIndexedModel(self.outline, groups, problem.machines, self.limits, self._steep)
            search = model.search
            for _ in range(_MOST_ITERATIONS):
                estimate = search.bound * model.unit
                is_near_enough = not search.doubt * model.unit > (estimate - best.value) / 50
                if estimate < best.target or is_near_enough or budget.expired():
                    break
                search.advance()
            # On several machines a job's place in an order goes by its start.
            places = model.mean_ends() - (groups.lengths if problem.machines > 1 else 0)
            best.offer(problem, places[group_of].argsort(kind="stable"), NAME)
            return Proposal(model.multipliers(), groups.weights, *model.level_moments(), self._work)

    def _steepest(self, count: int) -> Ints:
        """Return the cells in which the curve falls most within a fraction of a job."""
        outline = self.outline
        reach = np.diff(outline.knots) + self._problem.total_time / self._problem.size / 4 / outline.tick
        return np.sort((np.diff(outline.tops) / reach).argsort(kind="stable")[:count])


def program_work(problem: Problem, cells: int) -> float:
    """Return the work of solving the program once."""
    types = len(problem.types.counts)
    dense = types + 2 * _cuts(cells)
    band = min(cells, 8 * cells * problem.machines / problem.size)
    factoring = cells * (dense + band) ** 2 / 8 + dense**3 / 24
    return _USUAL_ITERATIONS * (2 * cells * types * _WORK_PER_PLACE + factoring + 2 * cells**2)


def program_memory(problem: Problem, cells: int) -> int:
    """Return the bytes that solving the program takes."""
    types = len(problem.types.counts)
    rows = cells + types + 2 * _cuts(cells)
    return 2 * cells * types * _BYTES_PER_PLACE + 8 * rows**2


def _cuts(cells: int) -> int:
    return min(cells // 3, _MOST_CUTS)
