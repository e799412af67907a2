"""Brute force and instance strategies. The reference f shares no code with the solver."""

from fractions import Fraction
from itertools import accumulate
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy import stats

from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.solver.methods import METHODS
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Step

STEP_KINDS = ("fixed", "discrete")
KINDS = (
    *STEP_KINDS,
    *("normal", "uniform", "triangular", "exponential", "lognormal", "weibull", "gamma", "survival"),
    *("scipy", "scipy_discrete", "function", "step_function"),
)
ROUNDING = 1e-12
_STEP_OF = {step.improve: step for step in METHODS["auto"].steps}
GAINS = []
"""A test fails unless a fair share of these is true: see `conftest.py`."""


def written(time):
    """A time as the fraction that its writer meant."""
    short = f"{time:.15g}"
    return Fraction(short if float(short) == time and time >= 1e-290 else float(time))


def exact_ends(times):
    return np.array([float(end) for end in accumulate(map(written, times))])


def exact_subset_sums(times):
    fractions, sums = [written(time) for time in times], [0]
    unit = lcm(*(fraction.denominator for fraction in fractions))
    for fraction in fractions:
        whole = int(fraction * unit)
        sums += [each + whole for each in sums]
    return np.array([each / unit for each in sums])


class Case(NamedTuple):
    weights: np.ndarray
    times: np.ndarray
    deadline: Any
    f: Any

    def value(self, order):
        assert sorted(order) == list(range(len(self.times)))
        return float(self.weights[order] @ self.f(exact_ends(self.times[order])))

    def optimum(self):
        """The best value of any order, by a table over all subsets."""
        count = len(self.times)
        subsets = np.arange(1 << count)
        members = subsets[:, None] >> np.arange(count) & 1
        levels, best = self.f(exact_subset_sums(self.times)), np.zeros(1 << count)
        for size in range(1, count + 1):
            layer = subsets[members.sum(axis=1) == size]
            earned = best[layer[:, None] ^ 1 << np.arange(count)] + levels[layer, None] * self.weights
            best[layer] = np.where(members[layer], earned, 0).max(axis=1)
        return float(best[-1])

    def problem(self, epsilon=0.0):
        return Problem(Instance(self.weights, self.times, self.deadline), epsilon, lambda: False)


def improve_in_turn(problem, best, improvers, budget):
    """Run the steps that support a problem while its gap is open, and note in `GAINS` if they gain."""
    before = best.value, best.bound
    for improve in improvers:
        if not best.closed and _STEP_OF.get(improve, Step(improve)).is_for(problem):
            improve(problem, best, budget)
    assert not best.refuted
    if improvers:
        GAINS.append((best.value, best.bound) != before)


def run_steps(case, *improvers, epsilon=0.0, work=1 << 22, memory=1 << 28, fluid=True):
    """Run steps from the density order, check what they claim, and return (value, bound, optimum).

    Without the `fluid` bound, a step's own counts even where it is no better.
    """
    problem = case.problem(epsilon)
    best = Incumbent(problem, epsilon)
    if fluid:
        prove_fluid_bound(problem, best)
    improve_in_turn(problem, best, improvers, Budget(work, InlineExecutor(60, memory)))
    best.prove(problem, Proof("loose", 2 * problem.weights.sum()))
    value, optimum = case.value(problem.full_order(best.order)), case.optimum()
    bound = (best.bound + problem.instant_value) / problem.weight_scale
    assert bound >= optimum * (1 - ROUNDING) - 1e-300, f"{best.proved.step} gave a false bound"
    return value, bound, optimum


def steps_at(values, probabilities, times):
    values, probabilities = np.array(values, float), np.array(probabilities, float)
    exact = not (values % 1).any() and not (times % 1).any() and times.sum() < 2**53
    limits = values * (1 if exact else 1 + 1e-12)
    return lambda t: (np.asarray(t)[..., None] <= limits) @ probabilities


@st.composite
def amounts(draw, count, scales):
    element = draw(
        st.sampled_from(
            [
                st.integers(0, 4),
                st.integers(1, 40),
                st.integers(0, 30).map(lambda tenths: tenths / 10),
                st.floats(0.01, 50),
                st.sampled_from([0, 1e-6, 1, 3, 7, 1000]),
            ]
        )
    )
    return np.array(draw(st.lists(element, min_size=count, max_size=count)), float) * draw(scales)


@st.composite
def cases(draw, kinds=KINDS, most_jobs=9):
    """Small instances with fractional times, ties, zeros and extreme scales."""
    count = draw(st.integers(0, most_jobs) | st.integers(most_jobs - 2, most_jobs))
    times = draw(amounts(count, st.sampled_from([1, 1, 1, 1, 1e-150, 1e-3, 1e11, 1e150])))
    if draw(st.integers(0, 2)):
        weights = draw(amounts(count, st.sampled_from([1, 1, 1, 1e-200, 2.0**62, 1e200])))
    else:
        weights = times + draw(st.sampled_from([0, 0.1])) * times.max(initial=0)
    return Case(weights, times, *draw(deadlines(draw(st.sampled_from(kinds)), times)))


@st.composite
def deadlines(draw, kind, times):
    """A deadline as the solver takes it, and its f."""
    total = float(times.sum()) or 1.0
    middle = total * draw(st.sampled_from([0.05, 0.2, 0.4, 0.5, 0.7, 1.2]))
    spread = draw(st.sampled_from([0.02, 0.2, 0.9]))
    low, high = middle * (1 - spread), middle * (1 + spread)
    if kind in STEP_KINDS:
        on_an_end = st.integers(0, len(times)).map(lambda jobs: float(times[:jobs].sum()))
        anywhere = st.floats(0.01, 1.1).map(lambda share: share * total)
        value = on_an_end | anywhere | anywhere.map(np.floor).map(float)
        values = draw(st.lists(value, min_size=1, max_size=1 if kind == "fixed" else 6))
        masses = np.array([draw(st.sampled_from([1, 1, 3, 1e-6])) for _ in values])
        masses = (masses / masses.sum()).tolist()
        spec = f"discrete({', '.join(f'{v!r}: {m!r}' for v, m in zip(values, masses, strict=True))})"
        return values[0] if kind == "fixed" else spec, steps_at(values, masses, times)
    if kind == "survival":
        points, levels = [low, middle, high], [0.95, 0.8, draw(st.sampled_from([0, 0.1, 0.8]))]
        spec = f"survival({', '.join(f'{t!r}: {level}' for t, level in zip(points, levels, strict=True))})"
        return spec, lambda t: np.interp(t, points, levels)
    if kind == "scipy":
        return (distribution := stats.logistic(middle, middle * spread)), distribution.sf
    if kind == "scipy_discrete":
        distribution, values = stats.binom(int(min(2 * middle, 60)) + 1, 0.5), np.arange(62)
        return distribution, steps_at(values, distribution.pmf(values), times)
    if kind == "function":
        return (lambda t: 1 / (1 + float(t) / middle)), lambda t: 1 / (1 + t / middle)
    if kind == "step_function":
        first, second = middle * 0.7071, middle * 1.4142
        f = np.vectorize(lambda t: 1.0 if t <= first else 0.25 if t < second else 0.0, otypes=[float])
        return f.pyfunc, f
    arguments, distribution = {
        "normal": (f"mean={middle!r}, sd={middle * spread!r}", lambda: stats.norm(middle, middle * spread)),
        "uniform": (f"low={low!r}, high={high!r}", lambda: stats.uniform(low, high - low)),
        "triangular": (
            f"low={low!r}, mode={middle!r}, high={high!r}",
            lambda: stats.triang(0.5, low, high - low),
        ),
        "exponential": (f"mean={middle!r}", lambda: stats.expon(scale=middle)),
        "lognormal": (f"median={middle!r}, sigma={spread}", lambda: stats.lognorm(spread, scale=middle)),
        "weibull": (
            f"shape={1 / spread}, scale={middle!r}",
            lambda: stats.weibull_min(1 / spread, scale=middle),
        ),
        "gamma": (f"shape={1 / spread}, scale={middle!r}", lambda: stats.gamma(1 / spread, scale=middle)),
    }[kind]
    return f"{kind}({arguments})", distribution().sf
