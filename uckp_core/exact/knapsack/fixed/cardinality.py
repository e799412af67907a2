"""A bound from the number of jobs in a set, after Martello and Toth (1997).

If the fluid solution holds k jobs and part of another, a true set holds at most k or at least k + 1.
A Lagrange multiplier on the count, positive in the first case and negative in the second, bounds either side.
That closes the gap where weights are times plus or minus a constant, and the fluid bound cannot.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats

_MOST_CUTS = 16
_ROUNDING = 32 * ULP


class _Line(NamedTuple):
    """A fluid solution as a function of the multiplier: its weight, plus that for each job it is short."""

    weight: float
    short: float


class Side(NamedTuple):
    """The sets of at most so many `jobs`, or of at least so many, and a bound on their weight.

    All of them still fit if each job takes `surcharge` longer and the capacity grows by `jobs` times that.
    """

    bound: float
    jobs: int
    surcharge: float


def sides_of(weights: Floats, times: Floats, capacity: float) -> list[Side]:
    """Return one side or two, which hold every set whose times add up to at most `capacity`."""
    count = int(times.cumsum().searchsorted(capacity, "right"))
    sides = [_lowest_bound(weights, times, capacity, count, _Line(0.0, count))]
    shortest = times.argsort()[: count + 1]
    if count < len(times) and times[shortest].sum() * (1 - _ROUNDING) <= capacity:
        feasible = _Line(float(weights[shortest].sum()), 0.0)
        sides.append(_lowest_bound(weights, times, capacity, count + 1, feasible))
    return sides


def _lowest_bound(weights: Floats, times: Floats, capacity: float, count: int, far: _Line) -> Side:
    """Minimise the convex bound over the multiplier, by cutting planes from 0 towards the feasible `far`."""
    lowest, near = _relaxed_bound(weights, times, capacity, count, 0.0)
    # Only a multiplier of this sign is valid: it charges for the side of `count` that is forbidden.
    sign = 1 if far.short else -1
    for _ in range(_MOST_CUTS):
        if sign * near.short >= 0:
            break
        multiplier = sign * max(0.0, sign * (near.weight - far.weight) / (far.short - near.short))
        side, line = _relaxed_bound(weights, times, capacity, count, multiplier)
        lowest = min(lowest, side)
        if line in (near, far) or lowest.bound <= (near.weight + multiplier * near.short) * (
            1 + 16 * _ROUNDING
        ):
            break
        near, far = (line, far) if sign * line.short < 0 else (near, line)
    return lowest


def _relaxed_bound(
    weights: Floats, times: Floats, capacity: float, count: int, multiplier: float
) -> tuple[Side, _Line]:
    """Return the fluid bound when each job pays `multiplier` and `count` are refunded, and its solution."""
    with np.errstate(over="ignore"):
        densities = (weights - multiplier) / times
    order = np.flatnonzero(densities > 0)
    order = order[(-densities[order]).argsort()]
    ends = times[order].cumsum()
    split = int(ends.searchsorted(capacity, "right"))
    weight = float(weights[order[:split]].sum())
    jobs = float(split)
    rate = 0.0
    if split < len(order):
        job = order[split]
        share = (capacity - (ends[split - 1] if split else 0.0)) / times[job]
        weight = weight + share * weights[job]
        jobs = jobs + share
        rate = densities[job]
    # The dual form holds for any rate, and each of its terms is rounded upwards.
    refund = multiplier * count + _ROUNDING * abs(multiplier) * count + rate * capacity * (1 + _ROUNDING)
    gains = (
        weights * (1 + _ROUNDING)
        - (multiplier - _ROUNDING * abs(multiplier))
        - rate * (1 - _ROUNDING) * times
    )
    side = Side(
        float(refund + np.maximum(gains, 0).sum()), count, float(multiplier) / float(rate) if rate else 0.0
    )
    return side, _Line(weight, count - jobs)
