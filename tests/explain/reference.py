"""Seeded small instances, and every figure of an explanation by brute force in fractions."""

import math
from fractions import Fraction
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from tests.core import reference
from tests.differential.rules import draw_rules, first_jobs, may_all_run

written = cache(reference.written)

KINDS = (
    "fixed",
    "discrete",
    "samples",
    "uniform",
    "survival",
    "normal",
    "weibull",
    "poisson",
    "steps",
    "tail",
)


class Case(NamedTuple):
    kind: str
    weights: list[float]
    times: list[float]
    deadline: Any
    f: Any
    """Takes a fraction."""
    machines: int
    rules: dict


def draw_case(rng, kind):
    count = rng.choice([1, 3, 4, 4, 5])
    unit = Fraction(rng.choice(["1", "1", "0.1", "0.07", "1e12", "1e-150", "1e150"]))
    unit = Fraction(rng.choice(["1", "0.1"])) if kind == "poisson" else unit
    # Ends fall on the multiples of 10, and on 0.9 and 1.1 times those.
    lengths = [int(each) * unit for each in rng.choice([0, 2, 9, 9, 10, 10, 11, 11, 20], count)]
    worth = Fraction(rng.choice(["1", "1", "0.1", "1e-200", "1e200"]))
    weights = [float(int(each) * worth) for each in rng.choice([0, 1, 2, 2, 3, 7, 8], count)]
    rules = draw_rules(rng, count) if rng.random() < 0.55 else {}
    machines = int(rng.choice([1, 1, 2, 3]))
    return Case(kind, weights, list(map(float, lengths)), *_deadline(rng, kind, unit), machines, rules)


def _deadline(rng, kind, unit):
    values = sorted(int(each) * unit for each in rng.choice([0, 10, 20, 30, 40], 3, replace=False))
    low, middle, high = values
    a, b, c = map(float, values)
    chances = [
        Fraction(each, 20) for each in [(1, 9, 10), (10, 9, 1), (1, 18, 1), (4, 2, 14)][rng.integers(4)]
    ]
    points = list(zip(values, chances, strict=True))

    def steps(time):
        return sum(chance for value, chance in points if time <= value)

    def line(time):
        return min(max((high - time) / (high - low), 0), 1)

    return {
        "fixed": lambda: (b, lambda time: int(time <= middle)),
        "discrete": lambda: (f"discrete({', '.join(f'{float(v)}: {float(p)}' for v, p in points)})", steps),
        "samples": lambda: ([float(v) for v, p in points for _ in range(int(20 * p))], steps),
        "uniform": lambda: (f"uniform({a}, {c})", line),
        "survival": lambda: (f"survival({a}: 0.8, {c}: 0.3)", lambda time: Fraction(3, 10) + line(time) / 2),
        "normal": lambda: (f"normal({a}, {b})", lambda time: math.erfc((time - low) / middle / 2**0.5) / 2),
        "weibull": lambda: (f"weibull(3, {b})", lambda time: np.exp(-(float(time / middle) ** 3))),
        "poisson": lambda: (
            stats.poisson(b),
            lambda time: special.pdtrc(math.ceil(time) - 1, b) if time else 1,
        ),
        "steps": lambda: (lambda time: float(steps(written(time))), steps),
        "tail": lambda: (lambda time: b / (b + time), lambda time: middle / (middle + time)),
    }[kind]()


def ends_of(case, order, machines):
    """Return when each job of an order ends."""
    free_at = [Fraction(0)] * machines
    start = Fraction(0)
    ends = {}
    for job in order:
        awaited = [ends[before] for before in case.rules["requires"][job]] if case.rules else []
        start = max(start, min(free_at), *awaited)
        ends[job] = free_at[free_at.index(min(free_at))] = start + written(case.times[job])
    return ends


def schedules(case, machines, mandatory=(), absent=None):
    """Return the ends of every order of some jobs that keeps the rules. There may be none."""
    count = len(case.times)
    rules = {"requires": [[]] * count} | case.rules
    first = first_jobs(rules | {"mandatory": [job in mandatory for job in range(count)]})
    present = [job for job in range(count) if job != absent]
    return [
        ends_of(case, order, machines)
        for size in range(len(first), count + 1)
        for order in permutations(present, size)
        if set(order[: len(first)]) == first
        and all(set(rules["requires"][job]) <= set(order[:place]) for place, job in enumerate(order))
        and may_all_run(rules, order)
    ]


def optimum(case, allowed, factor=1):
    levels = {end: float(case.f(end / factor)) for end in {end for ends in allowed for end in ends.values()}}
    values = (sum(case.weights[job] * levels[end] for job, end in ends.items()) for ends in allowed)
    return max(values, default=None)


def finished(case, ends, deadline):
    return sum(written(case.weights[job]) for job, end in ends.items() if end <= deadline)


def with_known_deadline(case, allowed):
    distinct = [dict(ends) for ends in {frozenset(ends.items()) for ends in allowed}]
    total = before = 0
    for moment in sorted({end for ends in distinct for end in ends.values()}):
        best = max(finished(case, ends, moment) for ends in distinct)
        total += float(best - before) * float(case.f(moment))
        before = best
    return total


def outcomes(case, ends):
    """Return each finished weight with its chance, the least first."""
    moments = sorted(set(ends.values()))
    levels = [1, *map(case.f, moments), 0]
    weights = [0, *(finished(case, ends, moment) for moment in moments)]
    return [(weight, levels[place] - levels[place + 1]) for place, weight in enumerate(weights)]
