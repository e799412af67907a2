"""Every figure of `explain` against brute force."""

import json
import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest

from tests.explain import reference
from uckp_core import explain, solve
from uckp_core.explaining import solving

CASES = 150
NO_TIME = 1e-9


def _holds(span, truth, gap=1.0):
    low, high = span
    return low <= truth * (1 + 1e-11) and truth * (1 - 1e-11) <= high and low >= high * (1 - gap - 1e-11)


def _check_spread(case, answer, ends, reached):
    outcomes = reference.outcomes(case, ends)
    below = list(accumulate(chance for _, chance in outcomes))
    for share, found in answer["quantiles"].items():
        enough = Fraction(share) - Fraction(1, 10**14)
        assert found == next(
            float(w) for (w, _), total in zip(outcomes, below, strict=True) if total >= enough
        )
        reached[f"a jump at {share}"] += Fraction(share) in below
    chance = sum(chance for weight, chance in outcomes if float(weight) >= answer["target"])
    assert answer["target_chance"] == pytest.approx(float(chance), abs=1e-12)
    reached["ends out of order"] += list(ends.values()) != sorted(ends.values())
    reached["tied ends"] += len(set(ends.values())) < len(ends)


def _check_ranges(case, answer, gap, reached):
    mandatory = set(np.flatnonzero(case.rules.get("mandatory", [])).tolist())
    allowed = reference.schedules(case, case.machines, mandatory)
    best = reference.optimum(case, allowed)
    assert _holds(answer["best"], best, gap)
    for factor, span in answer["deadline_scaled"].items():
        truth = reference.optimum(case, allowed, Fraction(factor))
        assert _holds(span, truth, gap), factor
        just_short = reference.optimum(case, allowed, Fraction(factor) - Fraction(1, 10**9))
        reached[f"an end on {factor} times a jump"] += just_short < 0.99 * truth
    with_another = reference.schedules(case, case.machines + 1, mandatory)
    assert _holds(answer["one_more_machine"], reference.optimum(case, with_another), gap)
    known = reference.with_known_deadline(case, allowed)
    low, high = answer["known_deadline"]
    within_cells = 0 if case.kind in ("fixed", "discrete", "samples") else 0.002 * sum(case.weights)
    assert _holds((low, high), known)
    assert high - low <= (gap + 1e-11) * high + within_cells
    assert low >= answer["value"]
    reached["knowing gains"] += known > 1.01 * best
    for name, job in answer["jobs"].items():
        changed = {
            "forced": reference.schedules(case, case.machines, mandatory | {int(name)}),
            "dropped": reference.schedules(case, case.machines, mandatory - {int(name)}, int(name)),
        }
        for change, possible in changed.items():
            truth = reference.optimum(case, possible)
            assert (job[change] is None) == (truth is None) == bool(job[f"{change}_reason"])
            assert truth is None or _holds(job[change], truth, gap), (name, change)
            reached[f"cannot be {change}"] += truth is None
            reached[f"gains if {change}"] += truth is not None and truth > 1.001 * best
        reached["left out"] += job["position"] is None
        reached["dropped with others"] += job["dropped_with_it"] > 0


def test_every_figure_is_true(monkeypatch):
    reached = Counter()
    for seed in range(CASES):
        rng = np.random.default_rng(seed)
        case = reference.draw_case(rng, reference.KINDS[seed % len(reference.KINDS)])
        # Without this, so few jobs would always be solved exactly.
        monkeypatch.setattr(solving, "_FEW_JOBS", 0)
        epsilon, time_limit = [(0.0, 60), (0.01, 60), (0.2, 60), (0.01, NO_TIME)][rng.integers(4)]
        epsilon = epsilon if isinstance(case.deadline, str | float | list) else max(epsilon, 0.01)
        problem = case.weights, case.times, case.deadline
        poor = solve(case.weights[::-1], *problem[1:], method="greedy", **case.rules).order
        answer = explain(
            *problem,
            epsilon,
            time_limit,
            case.machines,
            order=poor if rng.random() < 0.4 else None,
            target=sum(each for each in case.weights if rng.random() < 0.5),
            jobs=range(len(case.times)),
            **case.rules,
        )
        assert json.loads(json.dumps(answer, allow_nan=False)) == answer
        assert str(answer).count("What about job") == len(case.times)
        ends = reference.ends_of(case, answer["order"], case.machines)
        try:
            assert math.isclose(answer["value"], reference.optimum(case, [ends]), rel_tol=1e-11)
            _check_spread(case, answer | {"target": float(f"{answer['target']:.12g}")}, ends, reached)
            _check_ranges(case, answer, 1.0 if time_limit == NO_TIME else epsilon, reached)
        except AssertionError as error:
            error.add_note(f"seed {seed}: {case}")
            raise
        reached["an open range"] += answer["one_more_machine"][0] < 0.99 * answer["one_more_machine"][1]
        reached["a poor plan"] += answer["value"] < 0.99 * answer["best"][0]
    assert min(reached.values()) >= 2, reached


def test_forcing_in_a_giant_costs_a_machine():
    times = np.append(5000, np.random.default_rng(0).uniform(1, 9, 60))
    answer = explain(times, times, range(40, 120, 2), machines=2, jobs=[0])
    low, high = answer["jobs"][0]["forced"]
    assert 0.99 * high <= low < 0.6 * answer["value"]


def test_the_tolerance_does_not_stretch_a_scaled_deadline_of_whole_numbers():
    # 0.9 times the deadline is 9e12 + 0.9, and the tolerance would add 9 to that.
    answer = explain([1, 2], [9e12, 9e12 + 1], 1e13 + 1)
    assert answer["deadline_scaled"]["0.9"] == [1, 1]


def test_a_function_need_not_be_defined_where_no_job_ends():
    answer = explain([3, 1], [4, 6], lambda time: 1 - time / 10)
    assert answer["deadline_scaled"]["0.9"] == [0, answer["best"][1]]
    assert _holds(answer["deadline_scaled"]["1.1"], 3 * 7 / 11 + 1 / 11, 0.01)


def test_a_rare_long_deadline_counts():
    answer = explain([1e9, 1], [1e6, 1], lambda time: 1.0 if time <= 1 else 1e-9)
    assert _holds(answer["known_deadline"], 2, 0.01)


def test_no_jobs_and_the_most_machines():
    assert explain([], [], "normal(5, 1)", target=0)["known_deadline"] == [0, 0]
    assert explain([1] * 10_002, [1] * 10_002, 1, machines=10_000)["one_more_machine"] == [10_001, 10_001]


def test_many_jobs_get_narrow_ranges_that_repeat():
    rng = np.random.default_rng(0)
    problem = rng.uniform(1, 9, 40), rng.uniform(1, 9, 40), "exponential(60)"
    answer = explain(*problem, time_limit=600)
    assert answer == explain(*problem, time_limit=600)
    assert answer["order"] == solve(*problem).order.tolist()
    low, high = answer["known_deadline"]
    assert answer["value"] * 1.02 < low <= high <= low / 0.99


def test_a_hard_solve_leaves_time_for_the_others(monkeypatch):
    allowed = []
    solve_one = solving.Solver.solve

    def use_all_the_time(solver, instance, epsilon, seconds, is_quick=False):
        if not is_quick:
            allowed.append(seconds)
            solver.clock._start -= seconds
        return solve_one(solver, instance, epsilon, seconds, is_quick)

    monkeypatch.setattr(solving.Solver, "solve", use_all_the_time)
    explain(range(1, 13), range(3, 15), [20, 30], time_limit=800, machines=2, jobs=[11])
    assert len(allowed) >= 6
    assert min(allowed) > 50
    assert sum(allowed) <= 800


def test_sentences_round_a_range_outwards():
    answer = explain([1], [1], 1)
    answer["one_more_machine"] = [1.2345678, 1.2345712]
    answer["known_deadline"] = [0.5, 1.25]
    assert "has 1.23456 to 1.23458: 0.234567 to 0.234572 more than this plan" in str(answer)
    assert "0.5 to 1.25: between 0.5 less and 0.25 more than this plan" in str(answer)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": [2]}, "jobs: 2 is none of the 2 jobs"),
        ({"jobs": [-1]}, "jobs: -1 is none"),
        ({"jobs": 1}, "jobs: is 1; give a list"),
        ({"target": math.nan}, "target: is nan; give a finite number"),
        ({"order": [1, 0], "requires": [[], [0]]}, "order: job 1 requires job 0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        explain([1, 2], [3, 4], 5, **arguments)
