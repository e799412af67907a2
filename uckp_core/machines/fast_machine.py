"""Bounds from one machine that is as fast as all of them together.

Let it run a schedule's jobs in the order of their ends. When a job ends on the m machines, all the jobs
up to it are done, so the fast machine ends it no later. Every one-machine bound therefore holds.
"""

import numpy as np

from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.knapsack.fixed.step import solve_fixed_deadline
from uckp_core.knapsack.scenarios.step import solve_scenarios
from uckp_core.machines.problem import ParallelProblem
from uckp_core.problem.completion import EXACT_SUMS_BELOW
from uckp_core.problem.deadlines import Scenarios
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Improve, Outlook

NAME = "fast_machine"
_SMALLEST_SHARE = 1 / 8
_ROUNDING = 2.0**-50


class _Derived(Instance):
    def _check_totals(self) -> None:
        """The user's jobs have passed, and what is made from them must not be refused."""
        self.whole_times &= bool(self.times.sum() < EXACT_SUMS_BELOW)


def fast_problem(problem: ParallelProblem) -> Problem:
    """Return the problem on one fast machine, with every rounding in the jobs' favour."""
    if problem.steps is None:
        times = np.nextafter(problem.times / problem.machines * (1 - _ROUNDING), 0)
        return Problem(_Derived(problem.weights, times, problem.instance.deadline), 0, bool)
    # Stretching the steps instead keeps the times whole, which the knapsacks make use of.
    ends, levels = problem.steps
    with np.errstate(over="ignore"):
        stretched = ends * problem.machines * (1 if problem.whole else 1 + _ROUNDING)
    ends, firsts = np.unique(stretched.clip(max=1.5 * problem.total_time // 1 + 1), return_index=True)
    deadline = Scenarios(ends, np.append(levels[firsts], 0.0))
    return Problem(_Derived(problem.weights, problem.times, deadline), 0, bool)


def prove_first_bounds(problem: ParallelProblem, best: Incumbent) -> None:
    """Bound the value by giving each job a machine to itself, and by the fluid on the fast machine."""
    best.prove(float((problem.weights * problem.instance.discount(problem.times)).sum()), "own_machines")
    if problem.size > problem.machines:
        _start(fast_problem(problem), best)


def solve_fast_knapsacks(problem: ParallelProblem, best: Incumbent, budget: Budget) -> Outlook:
    """Under a deadline with few values, fill all the machines' time as if it were one knapsack for each."""
    if problem.steps is None:
        return Outlook.EXHAUSTED
    improve = solve_fixed_deadline if len(problem.steps[0]) == 1 else solve_scenarios
    return on_fast_machine(improve, problem, best, budget, _SMALLEST_SHARE)


def on_fast_machine(
    improve: Improve, problem: ParallelProblem, best: Incumbent, budget: Budget, share: float = 1.0
) -> Outlook:
    """Run a one-machine step for its bound, and try the order that it finds on the real machines.

    It aims at a `share` of epsilon at first, and then at less while that may close the gap.
    """
    fast = fast_problem(problem)
    if NAME not in best.notes:
        best.notes[NAME] = _start(fast, best)
        best.notes[NAME].aim_at(share * best.epsilon)
    fast_best, outlook = best.notes[NAME], Outlook.EXHAUSTED
    if not fast_best.closed and _in_real_terms(fast, fast_best.value) < best.bound:
        outlook = improve(fast, fast_best, budget)
        best.refute(fast_best.refuted)
        best.prove(_in_real_terms(fast, fast_best.bound), fast_best.proved_by)
        best.offer(problem, fast.full_order(fast_best.order), fast_best.found_by)
        best.guesses, fast_best.guesses = best.guesses + fast_best.guesses, 0
        best.edges, fast_best.edges = best.edges + fast_best.edges, 0
    may_close = _in_real_terms(fast, fast_best.value) < best.target
    if fast_best.closed and may_close and fast_best.epsilon > _SMALLEST_SHARE * best.epsilon > 1e-12:
        fast_best.aim_at(fast_best.epsilon / 2)
        fast_best.notes = {}
        return Outlook.MORE_WORK_MAY_HELP
    return outlook


def _start(fast: Problem, best: Incumbent) -> Incumbent:
    fast_best = Incumbent(fast, best.epsilon)
    prove_fluid_bound(fast, fast_best)
    best.prove(_in_real_terms(fast, fast_best.bound), fast_best.proved_by)
    return fast_best


def _in_real_terms(fast: Problem, value: float) -> float:
    return (value + fast.instant_value) / fast.weight_scale
