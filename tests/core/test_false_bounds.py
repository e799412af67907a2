"""Instances at the edge of the arithmetic, and what becomes of a bound that a schedule beats."""

from itertools import permutations

import numpy as np
import pytest

from uckp_core import evaluate, solve
from uckp_core.screen import passes
from uckp_core.solver.methods import METHODS
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Outlook, Step

TIMES = np.arange(14.0) * 7 % 23 + 9
JOBS = TIMES + 5, TIMES


def tiers(t):
    return 1 - 0.075 * t if t <= 4 else 0.4 if t <= 7 else 0.0


def test_a_job_may_end_on_a_jump_of_a_function():
    result = solve([1, 9, 4, 8], [0.5, 2.5, 2, 2], tiers)
    assert result.value == pytest.approx(13.6)
    assert result.upper_bound >= 13.6


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize(("unit", "mean"), [(5e-324, 9), (1e-315, 9), (1, 0.00136), (1e-200, 0.0035)])
def test_subnormal_values_get_a_true_bound(unit, mean, machines):
    instance = np.array([7, 6, 5]) * unit, [2, 2, 1], f"exponential({mean})"
    values = [evaluate(*instance, order, machines=machines) for order in permutations(range(3))]
    result = solve(*instance, machines=machines)
    assert 0 < max(values) <= result.upper_bound < 2.3e-308
    assert result.status != "limit" or "too small" in result.message


def test_a_refuted_step_loses_its_bounds_and_the_row_says_so(monkeypatch):
    def faulty(problem, best, budget):
        best.prove(problem, Proof("faulty", best.bound * 0.999))
        best.prove(problem, Proof("faulty", best.value * 0.9))
        return Outlook.EXHAUSTED

    greedy = solve(*JOBS, "normal(90, 20)", method="greedy")
    monkeypatch.setitem(METHODS, "ptas", METHODS["ptas"]._replace(steps=(Step(faulty),)))
    with pytest.warns(RuntimeWarning, match="internal error"):
        result = solve(*JOBS, "normal(90, 20)", method="ptas")
    assert (result.value, result.status, result.proved_by) == (greedy.value, "limit", "fluid_bound")
    assert result.upper_bound == pytest.approx(greedy.upper_bound, rel=0.01)
    assert result.message.startswith("internal error: a schedule beat the bound from faulty")


def test_a_false_bound_in_the_screen_is_not_lifted_to_the_value(monkeypatch):
    def faulty(batch, turns, lagrangian_pass=passes.lagrangian_pass):
        batch.rows["bound"] = 0.9 * batch.rows["value"]
        return lagrangian_pass(batch, turns)

    sound = solve(*JOBS, "normal(90, 20)", epsilon=0)
    monkeypatch.setattr(passes, "lagrangian_pass", faulty)
    with pytest.warns(RuntimeWarning, match="internal error"):
        result = solve(*JOBS, "normal(90, 20)")
    assert result.upper_bound >= sound.value
    assert result.message.startswith("internal error")
    with pytest.raises(RuntimeWarning):  # As it does in any other test.
        solve(*JOBS, "normal(90, 20)")


@pytest.mark.parametrize("long_jobs", range(4, 8))
def test_the_screen_s_knapsack_keeps_its_bound_when_its_arrays_are_as_large_as_its_record(long_jobs):
    """An array of 25 numbers would be given the memory of a record that was freed too soon."""
    times = np.repeat([1000, 1e-6, 1], [long_jobs, 20 - long_jobs, 5])
    result = solve(times + 66.7333334, times, 2000.000013, epsilon=0)
    assert result.value > 3000
    assert (result.status, result.proved_by) == ("optimal", "knapsack")
