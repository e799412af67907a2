"""The bound that knows what one machine can hold.

Charge each job any price. A schedule gives each machine a set of jobs, and no job to two. So it earns at most
the sum of the prices, plus m times the most that one set earns beyond its jobs' prices. The best prices are
the duals of a linear program with a column for each set, of which only a few are ever needed.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.exact.machine_sets.sets import Sets
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

_MOST_PROGRAMS = 60
_NEW_COLUMNS = 100


class Count(NamedTuple):
    """The schedules in which `sign` times the number of jobs in the sets is at most `sign` times `jobs`."""

    sign: int
    jobs: int


ANY_COUNT = Count(0, 0)


class Priced(NamedTuple):
    """A bound, each set's gain at the last prices, and what the program made of its `columns`.

    Attributes:
        used, jobs: the sets of its solution, and how many jobs that holds in all.
    """

    bound: float
    gains: Floats
    columns: Ints
    used: Ints
    jobs: float


def generate_columns(
    problem: Problem, best: Incumbent, budget: Budget, sets: Sets, columns: Ints, count: Count
) -> Priced:
    """Add the most gainful sets to the program, until the bound meets the target or the program's value."""
    bound = np.inf
    after_horizon = sets.tail * problem.total_weight
    for _ in range(_MOST_PROGRAMS):
        value, amounts, prices, per_job = _solve(problem, sets, columns, count)
        gains = sets.values - sets.sums(prices + per_job)
        size = sets.values.max() + prices.sum() + abs(per_job) * problem.size
        rounding = (problem.size + 8) * ULP * (problem.machines + 1) * size
        charged = prices.sum() + per_job * count.jobs
        bound = min(bound, float(charged + problem.machines * gains.max() + after_horizon + rounding))
        jobs = float(amounts @ np.bitwise_count(sets.masks[columns]))
        priced = Priced(bound, gains, columns, columns[amounts > 0], jobs)
        new = np.setdiff1d(largest_places(gains, _NEW_COLUMNS), columns)
        is_tight = bound - after_horizon <= value * (1 + best.epsilon / 64)
        if is_tight or bound <= best.target or not len(new) or budget.expired():
            break
        columns = np.append(columns, new)
    return priced


def first_columns(sets: Sets) -> Ints:
    """Return the sets that a program starts with."""
    return largest_places(sets.values, _NEW_COLUMNS)


def largest_places(amounts: Floats, count: int) -> Ints:
    """Return the places of the largest amounts. Of equal ones the first count, on any processor."""
    count = min(count, len(amounts))
    least = np.partition(amounts, -count)[-count]
    above = np.flatnonzero(amounts > least)
    return np.append(above, np.flatnonzero(amounts == least)[: count - len(above)])


def _solve(problem: Problem, sets: Sets, columns: Ints, count: Count) -> tuple[float, Floats, Floats, float]:
    """Return the value, each column's amount, each job's price, and what the count adds to every price.

    Any prices give a bound, so a program that fails only makes it loose.
    """
    from scipy.optimize import linprog  # It takes long to import, and few instances come here.

    unit = float(sets.values.max()) or 1.0
    holds = sets.masks[columns] >> np.arange(problem.size)[:, None] & 1
    rows = np.vstack((holds, np.ones(len(columns)), count.sign * holds.sum(axis=0)))
    limits = np.append(np.ones(problem.size), (problem.machines, count.sign * count.jobs))
    # One more column may break the count at a high cost, so that there is always a solution.
    breach = np.append(np.zeros(problem.size + 1), -1)
    costs = np.append(-sets.values[columns] / unit, 2 * problem.machines)
    solved = linprog(costs, np.column_stack((rows, breach)), limits, method="highs-ds")
    if not solved.success:
        return -np.inf, np.zeros(len(columns)), np.zeros(problem.size), 0.0
    duals = np.fmax(-solved.ineqlin.marginals, 0) * unit
    return -solved.fun * unit, solved.x[:-1], duals[: problem.size], count.sign * duals[-1]
