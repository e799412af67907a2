"""`certify=True` and `proved_bound`, as a user meets them."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, draw_row
from benchmarks.instances import as_case
from uckp_core import proved_bound, solve

TIMES = np.arange(40.0) * 7 % 23 + 9
WEIGHTS = TIMES + 5 + np.arange(40) % 3


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("deadline", DEADLINE_KINDS)
def test_the_certificate_proves_the_bound_of_a_closed_row(deadline, machines):
    rng = np.random.default_rng(machines)
    for jobs in JOB_KINDS:
        case = as_case(draw_row(jobs, deadline, 40, rng, machines))
        instance = case.weights, case.times, case.deadline
        result = solve(*instance, epsilon=0.02, machines=machines, certify=True)
        assert result.status != "limit"
        assert proved_bound(*instance, result.certificate, machines) == pytest.approx(
            result.upper_bound, 1e-12
        )


@pytest.mark.parametrize(
    "deadline", [stats.logistic(300, 20), stats.poisson(300), lambda t: 1 / (1 + t / 99)]
)
def test_a_deadline_known_only_by_asking_is_certified(deadline):
    result = solve(WEIGHTS, TIMES, deadline, certify=True)
    assert result.status != "limit"
    assert proved_bound(WEIGHTS, TIMES, deadline, result.certificate) <= result.upper_bound * (1 + 1e-9)


@pytest.mark.parametrize(
    ("jobs", "deadline", "machines", "step"),
    [
        (40, "exponential(300)", 1, "index_rule"),
        (40, "uniform(1, 5000)", 1, "index_rule"),
        (12, "normal(100, 9)", 1, "subset_table"),
        (9, "normal(50, 9)", 3, "subset_table"),
        (40, 301, 1, "knapsack"),
        (5, "normal(20, 9)", 5, "own_machines"),
    ],
)
def test_an_optimum_is_certified(jobs, deadline, machines, step):
    result = solve(WEIGHTS[:jobs], TIMES[:jobs], deadline, 0, machines=machines, certify=True)
    assert (result.status, result.proved_by) == ("optimal", step)


@pytest.mark.parametrize(("weights", "times"), [([], []), ([3, 0], [0, 4]), ([2, 2], [50, 60])])
def test_an_instance_with_nothing_to_decide_is_certified(weights, times):
    result = solve(weights, times, 10, certify=True)
    assert result.status == "optimal"
    assert proved_bound(weights, times, 10, result.certificate) == pytest.approx(result.value)


@pytest.mark.parametrize("method", ["ptas", "greedy"])
def test_a_bound_without_a_certificate_does_not_count(method):
    result = solve(WEIGHTS[:12], TIMES[:12], "normal(100, 9)", method=method, certify=True)
    assert (result.status, result.proved_by) == ("limit", "fluid_bound")
    assert result.message.endswith("the method auto")


def test_the_screen_s_bound_does_not_count_when_the_time_has_run_out():
    result = solve(WEIGHTS, TIMES, "normal(300, 9)", time_limit=1e-9, certify=True)
    assert proved_bound(WEIGHTS, TIMES, "normal(300, 9)", result.certificate) == pytest.approx(
        result.upper_bound
    )


def test_there_is_no_certificate_unless_one_is_asked_for():
    assert solve(WEIGHTS, TIMES, 300).certificate is None
    assert solve(WEIGHTS, TIMES, 300, machines=2).certificate is None
    with pytest.raises(ValueError, match="certify: is 'yes'; give True or False"):
        solve(WEIGHTS, TIMES, 300, certify="yes")
