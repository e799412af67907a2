"""The exact solver for a fixed deadline, which is the 0/1 knapsack problem."""

import math

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.exact.knapsack.fixed.cardinality import Side, sides_of
from uckp_core.exact.knapsack.fixed.model import Goal
from uckp_core.exact.knapsack.fixed.search import WORK_PER_STATE, CoreSearch
from uckp_core.exact.knapsack.units import WIDEST_SPAN
from uckp_core.problem.density import density_order
from uckp_core.problem.instance import EXACT_SUMS_BELOW
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Outlook

NAME = "knapsack"
_STATES_BEFORE_COUNTING = 1 << 15
_BYTES_PER_JOB = 128
_MOST_JOBS_SORTED = 1 << 18
"""A sort cannot be interrupted when the time runs out."""


def has_one_step(problem: Problem) -> bool:
    """Return whether f falls all at once, wherever a job can end."""
    return problem.steps is not None and len(problem.steps[0]) == 1


def solve_fixed_deadline(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Solve the knapsack to within epsilon, given a discount with one step.

    Follows Pisinger, "A minimal algorithm for the 0-1 knapsack problem" (1997), and Martello, Pisinger
    and Toth, "Dynamic programming and strong bounds for the 0-1 knapsack problem" (1999).
    """
    assert problem.steps is not None
    if not problem.whole and problem.times.min() < problem.total_time / WIDEST_SPAN:
        return Outlook.EXHAUSTED
    if _BYTES_PER_JOB * problem.size > budget.memory:
        return Outlook.OUT_OF_MEMORY
    steps = problem.steps
    states = budget.work // WORK_PER_STATE
    search = _start(problem, best, steps)
    may_sort = problem.size <= _MOST_JOBS_SORTED
    if may_sort:
        # Counting the jobs waits until the search has cost about as much as it will.
        _run(problem, best, search, min(states, _STATES_BEFORE_COUNTING + 16 * problem.size), budget)
        if not best.closed and not budget.expired():
            _count_jobs(problem, best, search, states, budget)
    outlook = Outlook.EXHAUSTED if best.closed else _run(problem, best, search, states, budget)
    if outlook is Outlook.EXHAUSTED or not may_sort or budget.expired():
        return outlook
    # Jobs near the break job matter most, unless long ones must be decided before the bounds can bite.
    search = _start(problem, best, steps, longest_first=True)
    second = _run(problem, best, search, states, budget)
    return outlook if second is Outlook.OUT_OF_MEMORY else second


def _start(
    problem: Problem, best: Incumbent, steps: tuple[Floats, Floats], longest_first: bool = False
) -> CoreSearch:
    end = steps[0].item()
    level = steps[1].item()
    goal = Goal(end, level, problem.curve.shrink, best.value, problem.instant_value, best.epsilon)
    return CoreSearch(problem.weights, problem.times, goal, longest_first)


def _run(problem: Problem, best: Incumbent, search: CoreSearch, states: int, budget: Budget) -> Outlook:
    outlook = search.run(states, best.bound, budget)
    if (order := search.order) is not None:
        best.offer(problem, order, NAME)
    best.prove(problem, Proof(NAME, search.bound))
    return outlook


def _count_jobs(problem: Problem, best: Incumbent, search: CoreSearch, states: int, budget: Budget) -> None:
    """Bound the sets with few jobs and those with many apart."""
    sides = sorted(sides_of(*search.knapsack), reverse=True)
    bound = max(_search_side(problem, best, search, side, states, budget) for side in sides)
    best.prove(problem, Proof(NAME, bound))


def _search_side(
    problem: Problem, best: Incumbent, whole: CoreSearch, side: Side, states: int, budget: Budget
) -> float:
    """Return a side's bound from the one knapsack that merges its count into the capacity."""
    weights, times, capacity = whole.knapsack
    bound = whole.worth(side.bound)
    surcharge = side.surcharge
    if bound <= best.target or not -times.max() < surcharge < times.sum():
        return bound
    total = times.sum() + len(times) * (abs(surcharge) + 1)
    if (times % 1).any() or total >= EXACT_SUMS_BELOW:
        capacity = capacity + 4 * ULP * total
        shrink = 1 - ULP
    else:
        surcharge = float(int(surcharge))
        shrink = 1.0
    # A job whose time is now 0 or less belongs in any best set.
    times = times + surcharge
    free = np.flatnonzero(times <= 0)
    jobs = np.flatnonzero(times > 0)
    capacity += side.jobs * surcharge - math.fsum(times[free].tolist())
    if not surcharge or capacity <= 0:
        return bound
    jobs = jobs[density_order(weights[jobs], times[jobs])]
    held = math.fsum(weights[free].tolist()) * whole.unit
    goal = Goal(capacity, whole.unit, shrink, best.value - held, problem.instant_value + held, best.epsilon)
    search = CoreSearch(weights[jobs], times[jobs], goal)
    search.run(states, bound - held, budget)
    if (order := search.order) is not None:
        best.offer(problem, np.concatenate((free, jobs[order])), NAME)
    return min(bound, held + search.bound)
