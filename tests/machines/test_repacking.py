"""Repacking returns an order of all the jobs that is no worse, and finds fits that list scheduling misses."""

import numpy as np

from tests.differential.cases import draw_case
from uckp_core.heuristics.several_machines.repacking import Pieces, repack
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem


def repacked(problem, horizon, nets):
    order = np.arange(problem.size)
    pieces = Pieces(problem.weights, problem.times, nets, problem.curve, float(horizon), problem.whole)
    repack(pieces, problem.machines, order, np.array([1]), 12, np.inf)
    assert sorted(order) == list(range(problem.size))
    return problem.value(order)


def test_no_order_gets_worse_at_any_nets():
    gains = 0
    for case in map(draw_case, range(300)):
        problem = Problem(Instance(case.weights, case.times, case.deadline, 2 + case.seed % 5), 0.01, bool)
        if problem.machines < 2 or problem.instance.curve is None or not 1e-60 < problem.total_time < 1e60:
            continue
        before = problem.value(problem.first_order)
        after = repacked(problem, problem.latest_end, problem.weights * (case.seed % 3) / 4)
        assert after >= before * (1 - 1e-9)
        gains += after > before * 1.001
    assert gains > 30


def test_machines_are_filled_to_the_last_minute():
    times = np.random.default_rng(0).integers(20, 100, 60)
    problem = Problem(Instance(times, times, 250, 4), 0.01, bool)
    assert problem.value(problem.first_order) < 950
    assert repacked(problem, 250, np.zeros(60)) == 1000
