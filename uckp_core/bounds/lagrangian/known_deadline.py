"""The multipliers that give what could be earned if a deadline with a few values were known beforehand.

Charge each unit of weight all that it earns. No job then has a net, and the bound is each value's chance
times the knapsack optimum for that value. The knapsack searches prove as much and more, but have no
certificate.
"""

import numpy as np

from uckp_core.bounds.lagrangian.limits import limits_for
from uckp_core.bounds.lagrangian.multipliers import Multipliers
from uckp_core.bounds.lagrangian.proof import proof_by
from uckp_core.bounds.outlines.outline import through_points
from uckp_core.bounds.outlines.uneven import tick_for
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

NAME = "knapsack"
_MOST_STEPS = 32
_MOST_ENTRIES = 1 << 20
_MOST_WORK = 1 << 28


def has_few_steps(problem: Problem) -> bool:
    """Return whether f is a step function with few values."""
    return problem.steps is not None and len(problem.steps[0]) <= _MOST_STEPS


def prove_known_deadline(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Prove the bound with a knapsack table as fine as the work allows."""
    assert problem.steps is not None
    ends, levels = problem.steps
    tick = tick_for(problem, ends[-1])
    last_ticks = ends // tick
    knots = np.unique(np.concatenate(([0], last_ticks, last_ticks + 1)))
    levels = np.append(levels, 0.0)[last_ticks.searchsorted(knots)]
    outline = through_points(tick, 0.0, knots, levels, 0.0)
    most_entries = min(_MOST_ENTRIES, _MOST_WORK // problem.size, budget.memory // 64)
    entries = max(min(budget.work // problem.size, most_entries), 1)
    limits = limits_for(problem, outline, entries)
    nothing = np.zeros(len(knots) - 1)
    multipliers = Multipliers(outline, nothing, nothing, -np.diff(levels))
    best.prove(problem, proof_by(NAME, problem, multipliers, limits))
    is_finest = limits.table_width == 1 or entries >= most_entries
    return Outlook.EXHAUSTED if is_finest else Outlook.MORE_WORK_MAY_HELP
