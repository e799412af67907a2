"""Brute force on several machines: every assignment of the jobs, and each machine's best order."""

from itertools import product

import numpy as np
from hypothesis import strategies as st

from tests.core.reference import KINDS, ROUNDING, cases, exact_ends, exact_subset_sums, improve_in_turn
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget

COUNTS = st.sampled_from([2, 2, 3, 3, 4])


def small_cases(kinds=KINDS):
    return cases(kinds, most_jobs=7)


def optimum(case, machines):
    count = len(case.times)
    levels, alone = case.f(exact_subset_sums(case.times)).tolist(), [0.0]
    for subset in range(1, 1 << count):
        members = [job for job in range(count) if subset >> job & 1]
        alone.append(max(alone[subset ^ 1 << job] + case.weights[job] * levels[subset] for job in members))
    places = np.array(list(product(range(machines), repeat=count)), int)
    return float(sum(np.array(alone)[(places == k) @ (1 << np.arange(count))] for k in range(machines)).max())


def ends_on(case, order, machine):
    ends = np.zeros(len(order))
    for each in set(machine):
        ends[machine == each] = exact_ends(case.times[order[machine == each]])
    return ends


def value(case, order, machine):
    assert sorted(order) == list(range(len(case.times)))
    return float(case.weights[order] @ case.f(ends_on(case, order, machine)))


def problem_of(case, machines, epsilon=0.0):
    return Problem(Instance(case.weights, case.times, case.deadline, machines), epsilon, lambda: False)


def assert_covers(problem, bound, best_value):
    assert (bound + problem.instant_value) / problem.weight_scale >= best_value * (1 - ROUNDING) - 1e-300


def run_steps(case, machines, *improvers, epsilon=0.0, work=1 << 20):
    """Run steps from the density order, check what they claim, and return (value, bound, optimum)."""
    problem, most = problem_of(case, machines, epsilon), optimum(case, machines)
    best = Incumbent(problem, epsilon)
    best.prove(problem, Proof("all_on_time", problem.weights.sum()))
    improve_in_turn(problem, best, improvers, Budget(work, InlineExecutor(60, 1 << 28)))
    assert_covers(problem, best.bound, most)
    order = problem.full_order(best.order)
    bound = (best.bound + problem.instant_value) / problem.weight_scale
    return value(case, order, problem.instance.timeline(order).machine), bound, most
