"""Seeded instances made of a few types of job, so that a table over counts gives the optimum of 60 jobs.

Their deadlines come with an f that shares no code with the solver, and their jumps lie where jobs can end.
"""

from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from tests.core.reference import steps_at, written
from tests.differential.rules import draw_rules, optimum_under
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.stated import StatedRules

SMOOTH_KINDS = ("normal", "exponential", "lognormal", "weibull", "gamma", "triangular", "scipy", "function")
CORNERED_KINDS = ("uniform", "survival", "ramps", "samples", "scipy_discrete", "tiers", "step_function")
KINDS = (*SMOOTH_KINDS, *CORNERED_KINDS, "fixed", "discrete")
_DRAWN_KINDS = (*KINDS, "exponential", "tiers", *["fixed"] * 3, *["discrete"] * 6)
_TIME_SCALES = (*[1.0] * 16, 1e-150, 1e-3, 1e11, 1e150, 1e-310)
_WEIGHT_SCALES = (*[1.0] * 16, 5e-324, 1e-310, 1e-200, 2.0**62, 1e200)


class Types(NamedTuple):
    """The weight and the time of each type of job, and how many jobs it has."""

    weights: np.ndarray
    times: np.ndarray
    counts: np.ndarray

    def ends(self):
        """The total time of each choice of counts: the exact sum as written, rounded once."""
        fractions = [written(time) for time in self.times]
        unit = lcm(*(fraction.denominator for fraction in fractions))
        sums = np.zeros((), object)
        for fraction, count in zip(fractions, self.counts, strict=True):
            multiples = np.arange(count + 1).astype(object) * int(fraction * unit)
            sums = np.add.outer(sums, multiples)
        return (sums / unit).astype(float)


class Case(NamedTuple):
    seed: int
    kind: str
    types: Types
    weights: np.ndarray
    times: np.ndarray
    deadline: Any
    f: Any
    machines: int
    epsilon: float
    rules: dict

    def instance(self):
        stated = StatedRules(**self.rules) if self.rules else None
        return Instance(self.weights, self.times, self.deadline, self.machines, stated)

    def optimum(self):
        """The best value of any schedule. It is a fraction, since a float could not hold a subnormal one."""
        largest = self.types.weights.max() or 1.0
        if self.rules:
            scaled = optimum_under(self.rules, self.weights / largest, self.times, self.f, self.machines)
            return Fraction(scaled) * Fraction(largest)
        alone = _best_on_one_machine(self.types.weights / largest, self.f(self.types.ends()))
        together = alone
        for _ in range(self.machines - 1):
            together = _with_one_more_machine(together, alone)
        return Fraction(together.max()) * Fraction(largest)


def _best_on_one_machine(weights, levels):
    """A choice of counts is worth the most, over the types, of one job ending last plus the rest."""
    counts = np.indices(levels.shape).reshape(len(weights), -1).T
    strides = np.array(levels.strides) // levels.itemsize
    sizes = counts.sum(axis=1)
    best = np.zeros(levels.size)
    for size in range(1, sizes.max() + 1):
        layer = np.flatnonzero(sizes == size)
        earned = best[layer[:, None] - strides] + levels.ravel()[layer, None] * weights
        best[layer] = np.where(counts[layer] > 0, earned, 0).max(axis=1)
    return best.reshape(levels.shape)


def _with_one_more_machine(others, alone):
    together = others.copy()
    for taken in np.ndindex(alone.shape):
        with_taken = tuple(slice(count, None) for count in taken)
        without = tuple(slice(size - count) for size, count in zip(alone.shape, taken, strict=True))
        np.maximum(together[with_taken], others[without] + alone[taken], out=together[with_taken])
    return together


def draw_case(seed):
    rng = np.random.default_rng(seed)
    machines = int(rng.choice([1, 1, 1, 1, 1, 1, 2, 2, 3]))
    has_rules = rng.random() < 0.3
    types = _draw_types(rng, machines, has_rules)
    jobs = rng.permutation(np.arange(len(types.counts)).repeat(types.counts))
    kind = str(rng.choice(_DRAWN_KINDS))
    deadline, f = _draw_deadline(rng, kind, types, machines)
    epsilon = float(rng.choice([0, 0, 0.001, 0.02]))
    rules = draw_rules(rng, len(jobs)) if has_rules else {}
    return Case(
        seed, kind, types, types.weights[jobs], types.times[jobs], deadline, f, machines, epsilon, rules
    )


def _draw_types(rng, machines, has_rules):
    if has_rules:
        counts = np.ones(rng.integers(3, 10 if machines == 1 else 7), int)
    elif rng.random() < 0.5:
        counts = np.ones(rng.integers(3, 12 if machines == 1 else 9), int)
    else:
        size = rng.integers(2, 5) if machines == 1 else rng.integers(2, 4)
        jobs = rng.integers(25, 61 if machines == 1 or size == 2 else 31)
        counts = 1 + rng.multinomial(jobs - size, rng.dirichlet(np.full(size, 2)))
    size = len(counts)
    times = rng.choice(
        [
            *rng.integers(1, 41, (3, size)),
            rng.integers(0, 6, size),
            rng.integers(1, 12, size) / 2,
            rng.integers(0, 40, size) / 10,
            rng.integers(1, 500, size) / 100,
            rng.pareto(1, size) + 0.01,
            rng.choice([1e-6, 1, 3, 7, 1000], size),
        ]
    )
    weights = rng.choice(
        [
            times,
            times + times.mean() / 5,
            times + 1,
            times * rng.uniform(0.8, 1.2, size),
            *rng.integers(0, 10, (2, size)),
        ]
    )
    return Types(weights * rng.choice(_WEIGHT_SCALES), times * rng.choice(_TIME_SCALES), counts)


def _draw_deadline(rng, kind, types, machines):
    """Return a deadline as the solver takes it, and its f."""
    times = types.times
    share = float(types.counts @ times) / machines or 1.0
    if kind in SMOOTH_KINDS:
        middle = share * float(rng.choice([0.05, 0.2, 0.4, 0.5, 0.7, 1.2]))
        return _smooth(kind, middle, float(rng.choice([0.02, 0.2, 0.9])))
    if kind == "scipy_discrete":
        distribution = stats.binom(int(min(share, 60)) + 1, 0.5)
        return distribution, steps_at(np.arange(62), distribution.pmf(np.arange(62)), times)
    count = {"fixed": 1, "samples": 40, "uniform": 2}.get(kind) or rng.integers(2, 5)
    points = _draw_points(rng, types, share, count)
    if kind == "fixed":
        return points[0], steps_at(points, [1.0], times)
    if kind in ("discrete", "samples"):
        masses = rng.choice([1, 1, 3, 1e-6], len(points))
        masses = (masses / masses.sum()).tolist()
        return _spec("discrete", points, masses), steps_at(points, masses, times)
    levels = np.sort(rng.choice([1, 0.7, 0.4, 0.3, 0.1, 0], len(points) + 1))[::-1].tolist()
    levels[0] = max(levels[0], 0.7)
    if kind in ("tiers", "step_function"):
        side = str(rng.choice(["left", "right"]))
        f = partial(_tiers, points, np.array(levels), side, kind == "tiers")
        return f, f
    if kind == "uniform":
        low, high = points[0], max(points[-1], 2 * points[0])
        return f"uniform(low={low!r}, high={high!r})", partial(_lines, [low, high], [1, 0])
    if kind == "ramps":
        width = float(rng.choice([1e-15, 1e-5]))
        ramp_ends = [max(point * (1 + width), float(np.nextafter(point, np.inf))) for point in points]
        points, firsts = np.unique(np.column_stack((points, ramp_ends)), return_index=True)
        points, levels = points.tolist(), np.repeat(levels, 2)[1:][np.sort(firsts)].tolist()
    levels = levels[: len(points)]
    return _spec("survival", points, levels), partial(_lines, points, levels)


def _draw_points(rng, types, share, count):
    """Return rising times. Most are where some jobs end, and some are the next float to either side."""
    ends = types.ends().ravel()
    ends = ends[(ends > 0) & (ends <= share)]
    points = rng.uniform(0.05, 1.1, count) * share
    if len(ends):
        points = np.where(rng.random(count) < 0.85, rng.choice(ends, count), points)
    if rng.random() < 0.15:
        points = np.nextafter(points, rng.choice([0, np.inf], count))
    return np.unique(points).tolist()


def _spec(name, points, levels):
    return (
        f"{name}({', '.join(f'{point!r}: {level!r}' for point, level in zip(points, levels, strict=True))})"
    )


def _lines(points, levels, t):
    """`np.interp` overflows on the slope between subnormal points."""
    level = np.full(np.shape(t), float(levels[-1]))
    for left, right, high, low in zip(points, points[1:], levels, levels[1:], strict=False):
        level += (high - low) * ((right - np.clip(t, left, right)) / (right - left))
    return level


def _tiers(points, levels, side, slopes, t):
    """Steps that hold their own end (`left`) or not. If it `slopes`, the first falls towards the second."""
    t = np.asarray(t, float)
    fall = slopes * (levels[0] - levels[1]) / 2 * (np.minimum(t, points[0]) / points[0])
    tier = np.searchsorted(points, t, side)
    return np.where(tier == 0, levels[0] - fall, levels[tier])


def _smooth(kind, middle, spread):
    sd, shape = middle * spread, 1 / spread
    low, high = middle - sd, middle + sd
    if kind == "scipy":
        distribution = stats.logistic(middle, sd)
        return distribution, distribution.sf
    if kind == "function":
        return (lambda t: 1 / (1 + t / middle),) * 2
    arguments, f = {
        "normal": ((middle, sd), lambda t: special.ndtr((middle - t) / sd)),
        "exponential": ((middle,), lambda t: np.exp(-t / middle)),
        "lognormal": ((middle, spread), lambda t: special.ndtr(-np.log(t / middle) / spread)),
        "weibull": ((shape, middle), lambda t: np.exp(-((t / middle) ** shape))),
        "gamma": ((shape, sd), lambda t: special.gammaincc(shape, t / sd)),
        "triangular": ((low, middle, high), partial(_triangular, low, middle, high)),
    }[kind]
    return f"{kind}({', '.join(map(repr, arguments))})", np.errstate(all="ignore")(f)


def _triangular(low, mode, high, t):
    t = np.clip(t, low, high)
    rising = 1 - (t - low) / (high - low) * ((t - low) / (mode - low))
    falling = (high - t) / (high - low) * ((high - t) / (high - mode))
    return np.where(t < mode, rising, falling)
