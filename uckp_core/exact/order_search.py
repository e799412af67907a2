"""The optimum of a few jobs under rules on several machines, by a depth-first search over their orders.

Machines may idle there, so a set of jobs does not say when they free, and the subset table does not apply.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.keeping import Taken, give_back, nothing_taken, take
from uckp_core.problem.rules.rules import Rules
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

NAME = "order_search"
_MOST_JOBS = 16
_WORK_PER_JOB = 20


class _Stack(NamedTuple):
    """For each depth: the next job to try, the value so far, when each machine frees, and the last start."""

    next_jobs: Ints
    values: Floats
    free_at: Floats
    ends: Floats
    best_order: Ints


def has_very_few_jobs(problem: Problem) -> bool:
    """Return whether the search has a chance to end."""
    return problem.size <= _MOST_JOBS


def search_orders(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Search from the start, and prove the optimum if the work sees it through."""
    assert problem.rules is not None
    size = problem.size
    free_at = np.zeros((size + 1, problem.machines + 1))
    stack = _Stack(
        np.zeros(size + 1, np.int64), np.zeros(size + 1), free_at, np.zeros(size), np.full(size, -1)
    )
    taken = nothing_taken(problem.rules)
    jobs = problem.weights, problem.times, problem.tabulated_curve
    depth = 0
    most = best.value
    work = budget.work
    while depth >= 0 and work > 0 and not budget.expired():
        depth, most = _search(*jobs, problem.rules, stack, taken, depth, most, min(work, SLICE_WORK))
        work -= SLICE_WORK
    if most > best.value:
        best.offer(problem, stack.best_order[stack.best_order >= 0], NAME)
    if depth >= 0:
        return Outlook.MORE_WORK_MAY_HELP
    best.prove(problem, Proof(NAME, most))
    return Outlook.EXHAUSTED


@kernel
def _search(
    weights: Floats,
    times: Floats,
    curve: Curve,
    rules: Rules,
    stack: _Stack,
    taken: Taken,
    depth: int,
    most: float,
    work: int,
) -> tuple[int, float]:
    """Go on for so much work, and return the depth, which is -1 at the end, and the best value."""
    jobs = len(weights)
    mandatory = rules.mandatory.sum()
    while depth >= 0 and work > 0:
        job = stack.next_jobs[depth]
        if job == jobs:
            give_back(rules, taken, depth, max(depth - 1, 0))
            depth -= 1
            continue
        stack.next_jobs[depth] += 1
        if taken.is_in[job] or (depth < mandatory and not rules.mandatory[job]):
            continue
        size, failed = take(rules, taken, depth, job)
        work -= _WORK_PER_JOB
        if failed or size > depth + 1:
            give_back(rules, taken, size, depth)
            continue
        _start(times, rules, stack, depth, job)
        value = stack.values[depth] + weights[job] * discount(curve, stack.ends[job])
        if size >= mandatory and value > most:
            most = value
            for position in range(jobs):
                stack.best_order[position] = taken.order[position] if position < size else -1
        work -= jobs * _WORK_PER_JOB
        if value + _best_case_of_the_rest(weights, times, curve, stack.free_at[size], taken) > most:
            depth = size
            stack.next_jobs[depth] = 0
            stack.values[depth] = value
        else:
            give_back(rules, taken, size, depth)
    return depth, most


@helper
def _start(times: Floats, rules: Rules, stack: _Stack, depth: int, job: int) -> None:
    """Start a job as the decoder would, and write the machines' times one level deeper."""
    free_at = stack.free_at[depth + 1]
    machines = len(free_at) - 1
    own = 0
    for machine in range(machines):
        free_at[machine] = stack.free_at[depth, machine]
        own = machine if free_at[machine] < free_at[own] else own
    start = max(free_at[own], stack.free_at[depth, machines])
    for arc in range(rules.firsts[job], rules.firsts[job + 1]):
        start = max(start, stack.ends[rules.required[arc]])
    free_at[machines] = start
    free_at[own] = stack.ends[job] = start + times[job]


@helper
def _best_case_of_the_rest(
    weights: Floats, times: Floats, curve: Curve, free_at: Floats, taken: Taken
) -> float:
    """Return what the other jobs would earn if each started as soon as a machine frees."""
    start = np.inf
    for machine in range(len(free_at) - 1):
        start = min(start, free_at[machine])
    start = max(start, free_at[-1])
    total = 0.0
    for job in range(len(weights)):
        total += 0.0 if taken.is_in[job] else weights[job] * discount(curve, start + times[job])
    return total
