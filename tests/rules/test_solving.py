"""Rules through the public functions. The differential test holds their bounds against the optimum."""

import numpy as np
import pandas as pd
import pytest

from tests.differential.rules import draw_rules, first_jobs, may_all_run
from uckp_core import evaluate, proved_bound, solve
from uckp_core.problem.rules import stated

JOBS = [1, 9, 6, 5], [4, 2, 3, 3]


@pytest.mark.parametrize(
    ("rules", "on_time", "left_out", "value"),
    [
        ({}, {1, 2}, set(), 15),
        ({"requires": [[], [0], [], []]}, {2, 3}, set(), 11),
        ({"choice": [None, "a", "a", None]}, {1, 3}, {2}, 14),
        ({"mandatory": [True, False, False, False]}, {0, 1}, set(), 10),
        ({"caps": {"people": ([0, 2, 1, 0], 2)}}, {1, 3}, {2}, 14),
        ({"caps": {"people": ([3, 0, 0, 0], 2)}, "requires": [[], [0], [], []]}, {2, 3}, {0, 1}, 11),
    ],
)
def test_each_rule_changes_the_schedule(rules, on_time, left_out, value):
    result = solve(*JOBS, 6, epsilon=0, **rules)
    assert (result.status, result.value) == ("optimal", value)
    assert set(result.order[result.on_time_probability > 0]) == on_time
    assert set(range(4)) - set(result.order) == left_out
    assert evaluate(*JOBS, 6, result.order, **rules) == value


def test_a_machine_idles_while_a_job_waits_and_the_next_job_waits_its_turn():
    rules = {"requires": [[], [0], [], []], "machines": 2}
    assert evaluate(*JOBS, 6, [0, 1, 2, 3], **rules) == 10
    assert evaluate(*JOBS, 6, [0, 2, 3, 1], **rules) == 21
    assert evaluate(*JOBS, 6, [0, 2, 3, 1], machine=[0, 1, 0, 1], **rules) == 16


def test_the_greedy_order_keeps_the_rules():
    result = solve(*JOBS, 6, method="greedy", requires=[[], [0], [], []], choice=[None, None, 1, 1])
    assert (result.order.tolist(), result.value, result.greedy_value) == ([0, 1, 2], 10, 10)


def test_ptas_says_that_it_has_no_guarantee():
    result = solve(*JOBS, 6, method="ptas", requires=[[], [0], [], []])
    assert result.upper_bound >= 11
    assert "ptas has no guarantee under rules" in result.message


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_larger_schedule_keeps_every_rule_and_is_certified(seed, machines):
    rng = np.random.default_rng(seed)
    weights, times = rng.integers(0, 50, (2, 45))
    rules = draw_rules(rng, 45)
    rules["requires"] = [before[: job % 3] for job, before in enumerate(rules["requires"])]
    instance = weights, times, f"normal({times.sum() / machines / 2}, {times.sum() / machines / 8})"
    result = solve(*instance, epsilon=0.03, machines=machines, certify=True, **rules)
    order = result.order.tolist()
    assert result.status != "limit"
    assert proved_bound(*instance, result.certificate, machines, **rules) <= result.upper_bound * (1 + 1e-9)
    assert may_all_run(rules, order)
    assert set(order[: len(first_jobs(rules))]) == first_jobs(rules)
    ends = dict(zip(order, result.completion_times, strict=True))
    assert all(ends[before] <= ends[job] - times[job] for job in order for before in rules["requires"][job])
    others = (job for job in range(45) if job not in ends and ends.keys() >= set(rules["requires"][job]))
    assert not any(may_all_run(rules, [*order, job]) for job in others)


def test_a_chain_of_a_million_jobs_is_solved():
    count = 1_000_000
    weights = np.random.default_rng(0).random(count)
    requires = stated.Arcs(np.arange(-1, count).clip(min=0), np.arange(count - 1))
    result = solve(weights, np.ones(count), count // 2, requires=requires)
    assert result.status != "limit"
    assert (result.order == np.arange(count)).all()


def test_series_are_paired_by_their_index():
    weights, times = (pd.Series(each, list("abcd")) for each in JOBS)
    mandatory = pd.Series([False, False, False, True], list("dcba"))
    assert solve(weights, times, 6, mandatory=mandatory).order[0] == 0


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"requires": [[2], [], [3], [0]]},
            "requires: the jobs form a cycle: 0 requires 2 requires 3 requires 0",
        ),
        ({"requires": [[], [1], [], []]}, "cycle: 1 requires 1;"),
        ({"requires": [[], [4], [], []]}, "requires: job 1 requires 4, which is no job"),
        ({"requires": [[], [-1], [], []]}, "job 1 requires -1"),
        ({"requires": [[], [0.5], [], []]}, "job 1 requires 0.5"),
        ({"requires": [[], ["0"], [], []]}, "requires: holds something that is not an index"),
        ({"requires": [[], 0, [], []]}, "the entry at position 1 is no list"),
        ({"requires": [[], [0]]}, "requires: has 2 entries for 4 jobs"),
        ({"choice": "abab"}, "choice: is a str"),
        ({"mandatory": ["no"] * 4}, "mandatory: the entry at position 0 is 'no'"),
        (
            {"mandatory": [0, 1, 1, 0], "requires": [[], [0], [], []], "choice": [7, None, 7, None]},
            "0, 2 share a choice",
        ),
        (
            {"mandatory": [1, 1, 0, 0], "caps": {"people": ([2, 3, 1, 1], 4)}},
            "0, 1 use 5 of 'people', whose cap is 4",
        ),
        ({"caps": {"people": ([1, 1, -1, 1], 4)}}, "people: the value at position 2 is -1"),
        ({"caps": {"people": ([1] * 4, None)}}, "people: its cap is None"),
        ({"caps": {"people": 12}}, "caps: the entry 'people' is not"),
        (
            {"caps": dict.fromkeys(range(stated.MOST_CAPS + 1))},
            "caps: holds more than the limit of 1,000 caps",
        ),
        ({"requires": [range(3_000_000)] * 4}, "requires: holds more than the limit of 10,000,000"),
    ],
)
def test_bad_rules_are_named(rules, message):
    with pytest.raises(ValueError, match=message):
        solve(*JOBS, 6, **rules)


@pytest.mark.parametrize(
    ("order", "rules", "message"),
    [
        (
            [1, 0, 2, 3],
            {"requires": [[], [0], [], []]},
            "job 1 requires job 0, which does not come before it",
        ),
        ([1, 2], {"requires": [[], [0], [], []], "choice": [0, None, 0, None]}, "job 1 requires job 0"),
        ([0, 1, 2], {"requires": [[], [0], [], []]}, "must list each of the 4 jobs once"),
        ([1, 2], {"choice": [None, "a", "a", None]}, "the jobs 1, 2 share a choice"),
        ([1, 1], {"choice": [None, "a", "a", None]}, "must list some of the 4 jobs, each once"),
        ([1, 0, 2, 3], {"mandatory": [1, 0, 0, 0]}, "must come first, and these do not: 0"),
        ([0], {"mandatory": [1] * 4, "caps": {"people": ([1] * 4, 4)}}, "these do not: 1, 2, 3"),
        ([1, 2], {"caps": {"people": ([0, 2, 1, 0], 2)}}, "its jobs use 3 of 'people', whose cap is 2"),
    ],
)
def test_evaluate_refuses_an_order_that_breaks_a_rule(order, rules, message):
    with pytest.raises(ValueError, match=f"order: .*{message}"):
        evaluate(*JOBS, 6, order, **rules)


def test_decimal_uses_meet_their_cap():
    assert solve([1, 1, 1], [1, 1, 1], 9, caps={"cost": ([0.1, 0.2, 0.3], 0.3)}).value == 2


@pytest.mark.parametrize("scale", [1e-320, 1, 1e200])
@pytest.mark.parametrize("deadline", [38, "uniform(30, 40)"])
def test_the_certificate_supports_the_bound_where_no_job_may_run(scale, deadline):
    given = np.array([24, 16, 13]) * scale, [23, 15, 12], deadline
    caps = {"money": ([1, 5, 3], 0)}
    result = solve(*given, time_limit=0.05, certify=True, caps=caps)
    assert (
        result.value
        == 0
        <= proved_bound(*given, result.certificate, caps=caps)
        <= result.upper_bound * (1 + 1e-9)
    )


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("deadline", ["discrete(3: 0.5, 4: 0.5)", "uniform(1, 4)"])
@pytest.mark.parametrize("rules", [{"caps": {"people": ([0, 5], 1)}}, {"requires": [[], [0]]}])
def test_a_value_of_nothing_is_certified(rules, deadline, machines):
    result = solve([0, 4], [3, 3], deadline, machines=machines, certify=True, **rules)
    assert (result.status, result.upper_bound) == ("optimal", 0)
    assert proved_bound([0, 4], [3, 3], deadline, result.certificate, machines, **rules) == 0


def test_a_mandatory_job_that_outlasts_the_deadline_is_charged_for_its_machine():
    times = np.append(5000, np.arange(60) % 7 + 3)
    result = solve(times, times, "normal(100, 10)", time_limit=5, machines=2, mandatory=times == 5000)
    assert result.gap <= 0.01
