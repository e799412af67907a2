"""Decimal times that land exactly on the steps of f, against a reference that works in fractions."""

import math
from fractions import Fraction
from itertools import accumulate, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.core.reference import written
from uckp_core import evaluate, solve
from uckp_core.problem.schedule import completion_times

FORMS = (
    *("number", "discrete", "past", "ecdf", "listed", "lattice"),
    *("survival", "uniform", "triangular", "function", "strict_function"),
)
DECIMALS = st.builds(
    lambda digits, power: float(f"{digits}e{power}"), st.integers(0, 10**15 - 1), st.integers(-6, 2)
)


@given(st.lists(DECIMALS | st.floats(0, 1e6), max_size=30), st.sampled_from([0, 0, -270, -150, -9, 12, 280]))
def test_a_completion_time_is_the_exact_sum_rounded_once(times, power):
    times = np.array([float(Fraction(repr(time)) * Fraction(10) ** power) for time in times])
    times[times < 1e-280] = 0
    # Sums carry about 30 digits, so one that is all but halfway between two floats may go to either.
    doubt = Fraction(1, 10**29)
    for end, exact in zip(completion_times(times), accumulate(map(written, times)), strict=True):
        assert end in (float(exact * (1 - doubt)), float(exact * (1 + doubt)))


def stepping_at(form, steps):
    """A deadline that falls by equal parts at the given fractions, and its f on fractions."""
    steps = steps[:1] if form in ("number", "uniform", "triangular") else steps
    at, count = [float(step) for step in steps], len(steps)
    just_after = [math.nextafter(each, math.inf) for each in at]
    if form == "strict_function":
        return (lambda t: sum(t < each for each in at) / count), lambda t: Fraction(
            sum(t < step for step in steps), count
        )
    if form == "lattice":
        points = [steps[0] + k for k in range(1, 4)]
        family = stats.randint(1, 4, loc=float(steps[0] - 1))
        return family, lambda t: Fraction(sum(t <= point - 1 for point in points), 3)
    ramps = (
        f"{at[k]!r}: {(count - k) / count!r}, {just_after[k]!r}: {(count - k - 1) / count!r}"
        for k in range(count)
    )
    deadline = {
        "number": lambda: at[0],
        "discrete": lambda: f"discrete({', '.join(f'{each!r}: {1 / count!r}' for each in at)})",
        "past": lambda: at,
        "ecdf": lambda: stats.ecdf(at),
        "listed": lambda: stats.rv_discrete(values=(at, [1 / count] * count)),
        "survival": lambda: f"survival({', '.join(ramps)})",
        "uniform": lambda: f"uniform({at[0]!r}, {just_after[0]!r})",
        "triangular": lambda: f"triangular({at[0]!r}, {at[0]!r}, {just_after[0]!r})",
        "function": lambda: lambda t: sum(t <= each for each in at) / count,
    }[form]()
    return deadline, lambda t: Fraction(sum(t <= step for step in steps), count)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=settings().max_examples // 5)
@given(st.data())
def test_every_method_is_true_where_jobs_end_on_a_step(form, data):
    powers = [-1, -2, -3] if form == "lattice" else [-1, -1, -2, -7, -120, 24, 120]
    unit = Fraction(10) ** data.draw(st.sampled_from(powers))
    jobs = data.draw(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 12)), min_size=2, max_size=5))
    weights, times = [weight for weight, _ in jobs], [time * unit for _, time in jobs]
    ends = [end or unit for end in accumulate(data.draw(st.permutations(times)))]
    deadline, f = stepping_at(form, sorted(data.draw(st.sets(st.sampled_from(ends), min_size=1, max_size=3))))

    def worth(order):
        return sum(
            weights[job] * f(end)
            for job, end in zip(order, accumulate(times[job] for job in order), strict=True)
        )

    optimum, floats = max(map(worth, permutations(range(len(jobs))))), [float(time) for time in times]
    for method, epsilon in (("auto", 0), ("auto", 0.05), ("ptas", 0.1), ("greedy", 0.01)):
        result = solve(weights, floats, deadline, epsilon, 1, method)
        order = result.order.tolist()
        assert result.completion_times.tolist() == [
            float(end) for end in accumulate(times[job] for job in order)
        ]
        assert result.value == pytest.approx(float(worth(order)), rel=1e-13)
        assert result.value == pytest.approx(evaluate(weights, floats, deadline, order), rel=1e-13)
        assert result.upper_bound >= optimum * (1 - 1e-13)
        assert result.status == "limit" or result.value >= optimum * (1 - epsilon - 1e-12)
        assert result.status != "limit" or method != "auto" or form == "strict_function"


@pytest.mark.parametrize(
    ("times", "deadline"),
    [
        (np.full(100_000, 0.1), 10_000),
        (np.full(30_000, 0.07), lambda t: 1.0 * (t <= 2100)),
        ([1e25, 2e25], 3e25),
        ([1e25, 2e25], lambda t: float(t <= 3e25)),
        (np.float32([0.1, 0.2, 0.3]), 0.6),
        (np.float16([0.1, 0.7]), lambda t: float(t <= 0.8)),
        ([0.3, 0.4], np.float32(0.7)),
    ],
)
def test_jobs_that_add_up_to_the_deadline_all_finish(times, deadline):
    result = solve(np.ones(len(times)), times, deadline, epsilon=0)
    assert (result.value, result.status) == (len(times), "optimal")
