"""The step that tunes penalties on a coarse outline, and proves their bound on a finer one."""

import math
from dataclasses import dataclass
from functools import partial

from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.limits import NO_LIMITS
from uckp_core.bounds.lagrangian.multipliers import Multipliers, fluid_multipliers, free_groups, on_time_alone
from uckp_core.bounds.lagrangian.program.step import Solved
from uckp_core.bounds.lagrangian.proof import LagrangianProof, proof_by
from uckp_core.bounds.lagrangian.volume.cells import choose_outline, has_jumps, is_exact
from uckp_core.bounds.lagrangian.volume.longest_path import arcs_of, longest_path, path_multipliers
from uckp_core.bounds.lagrangian.volume.subgradient import Penalties
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

NAME = "price_bound"
_FEWEST_CELLS, _MOST_CELLS = 64, 1 << 20
_MOST_WORK_PER_PASS = 1 << 26
_MOST_CERTIFIED_WORK_PER_PASS = 1 << 22
_LEAST_LATTICE_WORK = 1 << 21
_WORK_PER_CALL = 8000
_ITERATIONS = 48
_BLUR = 0.15


@dataclass
class Tuned:
    """The penalties so far, the width of the cells that they were tuned on, and the best bound proved."""

    penalties: Penalties
    width: float
    bound: float

    def multipliers_on(self, problem: Problem, outline: Outline) -> Multipliers:
        """Return the multipliers that the best penalties give on any even outline."""
        arcs = arcs_of(outline, free_groups(problem, outline))
        return path_multipliers(outline, arcs, self.penalties.best)


def tune_by_volume(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Carry the tuning on for one round, on outlines as fine as the work allows."""
    # Jumps call for a lattice. Its passes are vectorised, and a coarser outline would be a waste.
    jumps = has_jumps(problem, best)
    work_per_arc = 0.5 if jumps else 2
    if jumps and problem.whole:
        budget = budget._replace(work=max(budget.work, _LEAST_LATTICE_WORK))
    if budget.work < 4 * problem.size * _FEWEST_CELLS * work_per_arc:
        return Outlook.MORE_WORK_MAY_HELP
    work_per_cell = work_per_arc * len(problem.types.times)
    most_work = _MOST_CERTIFIED_WORK_PER_PASS if problem.certify else _MOST_WORK_PER_PASS
    most_cells = int(min(budget.work // 4, most_work) / work_per_cell)
    if most_cells < _FEWEST_CELLS:
        return Outlook.EXHAUSTED
    fine = choose_outline(problem, best, min(most_cells, _MOST_CELLS, budget.memory // 256))
    tuned = best.notes.get(Tuned)
    solved = best.notes.get(Solved)
    if tuned and solved and solved.bound < tuned.bound:
        # Only many passes over an exact lattice can see more than the linear program does.
        if not problem.whole or horizon(problem, best) > problem.time_unit * _MOST_CELLS:
            return Outlook.EXHAUSTED
        if not is_exact(problem, fine) or budget.work < 4 * _ITERATIONS * work_per_cell * len(fine.knots):
            return Outlook.MORE_WORK_MAY_HELP
    # Tuning seldom recovers from a start on cells that were too coarse, so a finer start may replace it.
    if tuned is None or tuned.bound > best.bound * (1 + best.epsilon / 4):
        fresh = _start(problem, best, fine)
        tuned = tuned if tuned and tuned.bound <= fresh.bound else best.notes.put(fresh)
    coarse_cells = len(fine.knots)
    if not (jumps and is_exact(problem, fine)):
        coarse_cells = min(int(budget.work / _ITERATIONS / work_per_cell), coarse_cells)
    if best.closed or coarse_cells < min(_FEWEST_CELLS, len(fine.knots)):
        return Outlook.MORE_WORK_MAY_HELP
    coarse = fine if coarse_cells == len(fine.knots) else choose_outline(problem, best, coarse_cells)
    passes = int(budget.work / (work_per_cell * len(coarse.knots) + _WORK_PER_CALL))
    _tune(problem, best, budget, tuned, coarse, passes)
    if not budget.expired():
        proof = proof_by(NAME, problem, tuned.multipliers_on(problem, fine))
        best.prove(problem, proof)
        tuned.bound = min(tuned.bound, proof.bound)
    return Outlook.MORE_WORK_MAY_HELP


def _start(problem: Problem, best: Incumbent, outline: Outline) -> Tuned:
    """Prove the bound of the fluid's multipliers. The jobs' nets under them are the first penalties."""
    multipliers = on_time_alone(outline, fluid_multipliers(problem.weights, problem.times, 1, outline))
    bound, nets = lagrangian_bound(multipliers, free_groups(problem, outline), 1, NO_LIMITS.means, None)
    best.prove(problem, LagrangianProof(NAME, bound, outline, NO_LIMITS, [multipliers]))
    return Tuned(Penalties(nets, nets, problem.types.counts, problem.types.times), math.nan, bound)


def _tune(
    problem: Problem, best: Incumbent, budget: Budget, tuned: Tuned, outline: Outline, passes: int
) -> None:
    types = problem.types
    width = outline.spacing * outline.tick
    if width != tuned.width:  # On new cells, only the penalties themselves still mean anything.
        least = types.weights * outline.tops[-1]
        tuned.penalties = Penalties(tuned.penalties.best, least, types.counts, types.times)
        tuned.width = width
    penalties = tuned.penalties
    arcs = arcs_of(outline, free_groups(problem, outline))
    # Off a lattice the estimate may be too low, so it has to go further than the target.
    goal = best.target if arcs.is_lattice else (best.value + best.target) / 2
    for _ in range(passes):
        if penalties.estimate <= goal or penalties.stalled or budget.expired():
            break
        blur = _BLUR * (min(penalties.estimate, best.bound) - best.value) / problem.size
        penalties.try_once(partial(longest_path, arcs, blur), best.value)
