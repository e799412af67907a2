"""Instances like planners' own: worth follows time, times are fine, and deadlines are steep or sampled."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.grid import Columns
from benchmarks.instances import Case, as_case
from uckp_core.arrays import Floats

SIZES = (20, 32, 50, 200)
_NO_DEADLINE = dict.fromkeys(("deadline", "deadline_values", "deadline_probs"))
Times = Callable[[Generator, int], Floats]
Worths = Callable[[Generator, Floats], Floats]


def _between(low: int, high: int, unit: int = 1) -> Times:
    return lambda rng, size: unit * np.floor(rng.uniform(low, high, size))


def _skewed(median: float, sigma: float, decimals: int) -> Times:
    return lambda rng, size: (median * np.exp(sigma * rng.standard_normal(size))).round(decimals)


JOB_KINDS: dict[str, tuple[Times, Worths]] = {
    "story_points": (_between(5, 240), lambda rng, p: rng.choice([1.0, 2, 3, 5, 8], len(p))),
    "quarter_hours": (_between(1, 33, 15), lambda rng, p: p * rng.integers(3, 6, len(p)) / 2),
    "call_out_fee": (_skewed(1.7, 0.7, 2), lambda _, p: 85 * p + 60),
    "one_rate": (_skewed(55, 0.8, 9), lambda _, p: p),
    "margins_in_cents": (_skewed(3e6, 1, 0), lambda rng, p: np.rint(p * (1.05 + rng.random(len(p)) / 4))),
    "fee_in_cents": (_between(10**6, 10**8), lambda _, p: p + 1e7),
    "unpaid_setup": (lambda rng, size: 600 + _skewed(1100, 0.6, 0)(rng, size), lambda _, p: p - 600),
    "alike": (_skewed(60, 0.05, 9), lambda rng, p: rng.normal(p, p / 50)),
    "few_giants": (
        lambda rng, size: np.rint(1e4 * rng.random(size) ** -0.95 - 9e3),
        lambda rng, p: rng.lognormal(np.log(p), 0.1),
    ),
    "bigger_pays_more": (_between(100, 5000), lambda _, p: p**1.2),
}


def _lines(chances: dict[float, float]) -> Callable[[Generator, float], Columns]:
    """The chance of being on time after each percentage of the total time."""

    def stated(_: Generator, total: float) -> Columns:
        points = (f"{total * percent / 100}: {chance}" for percent, chance in chances.items())
        return {"deadline": f"survival({', '.join(points)})"}

    return stated


def _normal(mean: float, sd: float) -> Callable[[Generator, float], Columns]:
    return lambda _, total: {"deadline": f"normal({mean * total}, {sd * total})"}


DEADLINE_KINDS: dict[str, Callable[[Generator, float], Columns]] = {
    "5_shifts": lambda _, total: {"deadline_values": np.linspace(total / 7, total * 5 / 7, 5) // 1},
    "40_scenarios": lambda rng, total: {
        "deadline_values": total * rng.uniform(0.1, 0.7, 40) // 1,
        "deadline_probs": rng.dirichlet([3] * 40),
    },
    "10000_samples": lambda rng, total: {"deadline_values": rng.lognormal(np.log(0.4 * total), 0.3, 10_000)},
    "nearly_all_fit": _normal(0.95, 0.03),
    "nearly_fixed": _normal(0.4, 0.0008),
    "two_peaks": _lines({20: 1, 23: 0.9, 27: 0.6, 30: 0.5, 53: 0.5, 57: 0.4, 63: 0.1, 67: 0}),
    "slopes_and_drops": _lines({0: 1, 20: 0.95, 22: 0.6, 50: 0.5, 52: 0.1, 80: 0}),
    "cliff": _lines({0: 1, 20: 0.8, 40: 0.6, 40.001: 0}),
    "3_ramps": _lines({20: 1, 20.001: 0.7, 40: 0.7, 40.001: 0.2, 60: 0.2, 60.001: 0}),
}


def field_rows(seed: int, sizes: Sequence[int] = SIZES, machines: int = 1) -> list[dict[str, Any]]:
    """Return a row of the wide layout for each size and each pairing of kinds."""
    rng = np.random.default_rng(seed)
    rows = []
    for size, jobs, deadline in product(sizes, JOB_KINDS, DEADLINE_KINDS):
        draw_times, draw_worths = JOB_KINDS[jobs]
        times = draw_times(rng, size)
        row = {"weights": draw_worths(rng, times), "processing_times": times, "machines": machines}
        stated = DEADLINE_KINDS[deadline](rng, float(times.sum()) / machines)
        rows.append({"instance_id": f"{jobs}/{deadline}/{size}", **_NO_DEADLINE, **row, **stated})
    return rows


def field_cases(seed: int, sizes: Sequence[int] = SIZES, machines: int = 1) -> list[Case]:
    """Return the instances of `field_rows`."""
    return list(map(as_case, field_rows(seed, sizes, machines)))


def correlated_knapsacks(seed: int) -> list[Case]:
    """Return 27 knapsacks of the class that Pisinger (2005) calls almost strongly correlated."""
    rng, cases = np.random.default_rng(seed), []
    for size, longest, share in product((100, 1000, 10_000), (10**3, 10**5, 10**7), (0.1, 0.5, 0.9)):
        times = _between(1, longest + 1)(rng, size)
        weights = times + np.rint(longest * rng.uniform(0.098, 0.102, size))
        cases.append(
            Case(f"knapsack/{longest}/{share}/{size}", weights, times, share * times.sum() // 1, None)
        )
    return cases
