"""The baseline, against a plain reference in exact fractions."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from tests.core.reference import written
from tests.differential.cases import draw_case
from tests.differential.rules import first_jobs
from uckp_core import solve


def baseline_of(case):
    instance = case.instance()
    requires = case.rules.get("requires", [[]] * len(case.times))
    mandatory = first_jobs(case.rules) if instance.rules else set()
    free_at = [Fraction(0)] * case.machines
    ends = {}
    last_start = value = 0
    for job in instance.greedy_order().tolist():
        if any(before not in ends for before in requires[job]):
            continue
        start = max(min(free_at), last_start, *(ends[before] for before in requires[job]))
        end = start + written(case.times[job])
        (chance,) = instance.discount(np.array([float(end)]))
        if chance > 0 or job in mandatory:
            ends[job] = free_at[free_at.index(min(free_at))] = end
            last_start = start
            value += case.weights[job] * chance
    return value


def test_no_answer_is_below_the_density_order_that_passes_over_late_jobs():
    gains = Counter()
    for case in map(draw_case, range(400)):
        method = ("auto", "greedy", "ptas")[case.seed % 3]
        given = case.weights, case.times, case.deadline
        result = solve(*given, 0.3, 0.01, method, case.machines, **case.rules)
        assert result.baseline_value == pytest.approx(baseline_of(case), rel=1e-12, abs=1e-320), case.seed
        assert (
            result.value == result.greedy_value
            if method == "greedy"
            else result.value >= result.baseline_value
        )
        gains[case.machines > 1, bool(case.rules)] += result.baseline_value > result.greedy_value
    assert min(gains[False, False], gains[True, False], gains[True, True]) > 0


@pytest.mark.parametrize("deadline", [10, "uniform(10, 10.5)", lambda time: float(time <= 10)])
def test_a_long_job_does_not_hold_up_the_short_ones(deadline):
    result = solve([9, 10, 3, 1], [4.1, 7, 3, 2.9], deadline, method="greedy")
    assert (result.greedy_value, result.baseline_value) == (9, 13)


def test_a_job_is_passed_over_with_its_prerequisite():
    result = solve([9, 10, 3, 1], [4, 7, 3, 3], 10, method="greedy", requires=[[], [], [1], []])
    assert (result.greedy_value, result.baseline_value) == (9, 10)
