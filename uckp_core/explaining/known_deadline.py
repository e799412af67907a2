"""E[OPT(D)]: the expected best value if the deadline were known beforehand.

OPT(d) never falls with d. So a bound for one fixed deadline holds for all earlier ones, and a schedule for it
earns what it has finished under any other. Solves go where those two are furthest apart.
"""

from collections.abc import Sequence

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.explaining.cells import cells_of_deadline
from uckp_core.explaining.solving import Range, Solver
from uckp_core.explaining.spread import running_totals
from uckp_core.explaining.variants import with_deadline
from uckp_core.problem.completion import expected_weight
from uckp_core.problem.deadlines import fixed
from uckp_core.problem.instance import Instance
from uckp_core.solver.result import Result
from uckp_core.steps.clock import Clock
from uckp_core.steps.incumbent import OPTIMAL_GAP

_MOST_SOLVES = 200
_FEW_SOLVES = 24
_JOBS_IN_ALL_SOLVES = 2400
"""Limits the solves on several machines or under rules, which cost far more than a knapsack."""
_MOST_TURNS_AHEAD = 4
"""A solve may take the time that is left, divided by the solves to come or by this."""


class _Frontier:
    """The most that any of some schedules has finished by each time: `weights[k]` from `times[k]` on."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.times = np.empty(0)
        self.weights = np.empty(0)

    def add(self, order: Ints) -> None:
        """Take in a schedule."""
        _, ends = self._instance.play_out(order)
        by_end = ends.argsort(kind="stable")
        times = np.append(self.times, ends[by_end])
        weights = np.append(self.weights, running_totals(self._instance.weights[order[by_end]])[1:])
        by_time = times.argsort(kind="stable")
        most = np.maximum.accumulate(weights[by_time])
        rises = np.diff(most, prepend=0.0) > 0
        self.times = times[by_time][rises]
        self.weights = most[rises]

    def at(self, deadlines: Floats) -> Floats:
        """Return the weight for each deadline."""
        return np.append(0.0, self.weights)[self.times.searchsorted(deadlines, "right")]

    def value(self) -> float:
        """Return the expected weight if the best of the schedules is taken for each deadline."""
        return expected_weight(np.diff(self.weights, prepend=0.0), self._instance.discount(self.times))


def known_deadline_range(instance: Instance, orders: Sequence[Ints], solver: Solver) -> Range:
    """Return the range of E[OPT(D)], given some orders to start from. It takes all the time that is left."""
    if not len(instance.times):
        return Range(0.0, 0.0)
    frontier = _Frontier(instance)
    for order in orders:
        frontier.add(order)
    cells = cells_of_deadline(instance, Clock(solver.clock.left() / 2))
    masses = cells.masses
    bounds = cells.bounds
    is_solved = np.zeros(len(masses), np.bool_)
    is_few = np.count_nonzero(masses) <= _FEW_SOLVES
    for _ in range(_most_solves(instance)):
        gaps = masses * (bounds - frontier.at(cells.ends)).clip(min=0)
        open_gaps = np.where(is_solved, 0.0, gaps)
        is_close = gaps.sum() <= 0.9 * solver.epsilon * (masses * bounds).sum()
        if (is_close and not is_few) or not open_gaps.any() or solver.clock.expired():
            break
        cell = _next_cell(open_gaps, is_solved)
        seconds = solver.clock.left() / min(int(np.count_nonzero(open_gaps)), _MOST_TURNS_AHEAD)
        certain = with_deadline(instance, fixed(cells.ends[cell]))
        if is_few:
            result = _solved_closely(certain, solver, seconds)
        else:  # The cells between the solves need the other half of epsilon.
            result = solver.solve(certain, solver.epsilon / 2, seconds, is_quick=True)
        frontier.add(result.order)
        bounds[: cell + 1] = bounds[: cell + 1].clip(max=result.upper_bound)
        is_solved[cell] = True
    low = frontier.value()
    high = expected_weight(np.diff(bounds, prepend=0.0), np.ascontiguousarray(cells.levels))
    return Range(low, max(low, high))


def _solved_closely(certain: Instance, solver: Solver, seconds: float) -> Result:
    """Solve one of a few scenarios to epsilon, and far closer if it is a knapsack that takes little work."""
    if _is_knapsack(certain):
        result = solver.solve(certain, solver.epsilon / 100, seconds / 2, is_quick=True)
        if result.gap <= max(solver.epsilon, OPTIMAL_GAP):
            return result
    return solver.solve(certain, solver.epsilon, seconds)


def _is_knapsack(instance: Instance) -> bool:
    return instance.machines == 1 and instance.rules is None


def _most_solves(instance: Instance) -> int:
    if _is_knapsack(instance):
        return _MOST_SOLVES
    return min(max(_JOBS_IN_ALL_SOLVES // len(instance.times), _FEW_SOLVES), _MOST_SOLVES)


def _next_cell(gaps: Floats, is_solved: Flags) -> int:
    """Return the cell that halves the gap of the worst stretch between two solved ones."""
    stretches = is_solved.cumsum()
    worst = np.bincount(stretches, gaps).argmax()
    cells = np.flatnonzero((stretches == worst) & (gaps > 0))
    so_far = gaps[cells].cumsum()
    return int(cells[so_far.searchsorted(so_far[-1] / 2)])
