"""Jobs of one density are arranged by the slope of f, and never for the worse."""

import numpy as np
import pytest

from uckp_core import solve
from uckp_core.compiling.decorators import kernel
from uckp_core.heuristics.one_machine.equal_densities import arrange_equal_densities
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem


@kernel
def arranged(weights, times, curve, order):
    return arrange_equal_densities(weights, times, curve, order)


def test_runs_keep_their_jobs_and_lose_nothing():
    changed = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 70)
        times = rng.integers(1, 30, count) * rng.choice([1, 0.37, 1e-40, 1e40])
        rates = rng.choice([3, 2, 1, 0.9995][: rng.integers(1, 5)], count)
        middle = times.sum() * rng.uniform(0.2, 1.2)
        deadlines = [f"normal({middle}, {middle / 5})", f"uniform(0, {middle})", middle * rng.random(50)]
        problem = Problem(Instance(times * rates, times, deadlines[seed % 3]), 0.01, bool)
        order = np.arange(problem.size)
        before = problem.value(order)
        runs = arranged(problem.weights, problem.times, problem.curve, order)
        densities = problem.weights / problem.times
        assert sorted(order) == list(range(problem.size))
        assert np.allclose(densities[order], densities, rtol=0.003, atol=0)
        assert problem.value(order) >= before * (1 - 1e-12)
        changed += runs > 0 and problem.value(order) > before
    assert changed > 40


@pytest.mark.parametrize(
    "deadline", ["normal(2000, 400)", "weibull(shape=3, scale=2000)", "uniform(1000, 3000)"]
)
def test_the_screen_comes_close_to_the_best_when_weights_are_times(deadline):
    times = np.random.default_rng(0).integers(1, 101, 100)
    screened = solve(times, times, deadline, epsilon=0.05)
    assert screened.found_by == "local_search"
    assert screened.value > 0.9985 * solve(times, times, deadline, epsilon=0.001).upper_bound
