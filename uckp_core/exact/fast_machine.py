"""Bounds from one machine that is as fast as all of them together.

Let it run a schedule's jobs in the order of their ends. When a job ends on the m machines, all the jobs
up to it are done, so the fast machine ends it no later. Every one-machine bound therefore holds.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.bounds.fluid import fast_times, prove_fluid_bound
from uckp_core.exact.knapsack.fixed.step import has_one_step, solve_fixed_deadline
from uckp_core.exact.knapsack.scenarios.step import solve_scenarios
from uckp_core.problem.completion import EXACT_SUMS_BELOW
from uckp_core.problem.deadlines import Scenarios
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.notes import Notes
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Improve, Outlook

_SMALLEST_SHARE = 1 / 8
_ROUNDING = 2.0**-50


class _FastBest(NamedTuple):
    """The fast machine's own incumbent, from round to round."""

    best: Incumbent


class _Derived(Instance):
    def _check_totals(self) -> None:
        """The user's jobs have passed, and what is made from them must not be refused."""
        self.whole_times &= bool(self.times.sum() < EXACT_SUMS_BELOW)


def fast_problem(problem: Problem) -> Problem:
    """Return the problem on one fast machine and without rules, with every rounding in the jobs' favour."""
    if problem.steps is None or problem.rules is not None:
        times = fast_times(problem.times, problem.machines)
        return Problem(_Derived(problem.weights, times, problem.instance.deadline), 0, bool)
    # Stretching the steps instead keeps the times whole, which the knapsacks make use of.
    ends, levels = problem.steps
    with np.errstate(over="ignore"):
        stretched = ends * problem.machines * (1 if problem.whole else 1 + _ROUNDING)
    ends, firsts = np.unique(stretched.clip(max=1.5 * problem.total_time // 1 + 1), return_index=True)
    deadline = Scenarios(ends, np.append(levels[firsts], 0.0))
    return Problem(_Derived(problem.weights, problem.times, deadline), 0, bool)


def solve_fast_knapsacks(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Under a deadline with few values, fill all the machines' time as if it were one knapsack for each."""
    if problem.steps is None:
        return Outlook.EXHAUSTED
    return on_fast_machine(_solve_knapsacks, problem, best, budget, _SMALLEST_SHARE)


def _solve_knapsacks(fast: Problem, best: Incumbent, budget: Budget) -> Outlook:
    return (solve_fixed_deadline if has_one_step(fast) else solve_scenarios)(fast, best, budget)


def on_fast_machine(
    improve: Improve, problem: Problem, best: Incumbent, budget: Budget, share: float = 1.0
) -> Outlook:
    """Run a one-machine step for its bound, and try the order that it finds on the real machines.

    It aims at a `share` of epsilon at first, and then at less while that may close the gap.
    """
    fast = fast_problem(problem)
    fast_best = (best.notes.get(_FastBest) or best.notes.put(_start(fast, share * best.epsilon))).best
    outlook = Outlook.EXHAUSTED
    if not fast_best.closed and _in_real_terms(fast, fast_best.value) < best.bound:
        outlook = improve(fast, fast_best, budget)
        best.offer(problem, fast.full_order(fast_best.order), fast_best.found_by)
        best.guesses += fast_best.guesses
        best.edges += fast_best.edges
        fast_best.guesses = fast_best.edges = 0
    best.refute(fast_best.refuted)
    best.prove(problem, Proof(fast_best.proved.step, _in_real_terms(fast, fast_best.bound)))
    may_close = _in_real_terms(fast, fast_best.value) < best.target
    if fast_best.closed and may_close and fast_best.epsilon > _SMALLEST_SHARE * best.epsilon > 1e-12:
        fast_best.aim_at(fast_best.epsilon / 2)
        fast_best.notes = Notes()
        return Outlook.MORE_WORK_MAY_HELP
    return outlook


def _start(fast: Problem, epsilon: float) -> _FastBest:
    fast_best = Incumbent(fast, epsilon)
    prove_fluid_bound(fast, fast_best)
    return _FastBest(fast_best)


def _in_real_terms(fast: Problem, value: float) -> float:
    return (value + fast.instant_value) / fast.weight_scale
