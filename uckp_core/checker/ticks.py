"""An instance relaxed to whole ticks of time, where every sum is exact.

Each job's time is rounded down to ticks, so no job ends later than it did. f never rises, so a bound on the
relaxed instance is a bound on the real one.
"""

import math
import sys

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.instance import Instance

ULP = 2.0**-52
_LEAST_WEIGHT = 2.0**-900
_MOST_PARTS = 64
_MOST_REFINEMENTS = 10


class Jobs:
    """The jobs that have weight, take time and can be on time. Under rules, any other may matter too.

    Attributes:
        numbers: their places in the instance.
        earns: marks those that can earn something.
        weights: divided by 2^`exponent`, so that the largest is just below 1. Tiny ones are raised.
    """

    def __init__(self, instance: Instance, numbers: Ints, earns: Flags) -> None:
        self.instance = instance
        self.rules = instance.rules
        self.numbers = numbers
        self.earns = earns[numbers]
        self.times = instance.times[numbers]
        weights = instance.weights[numbers] * self.earns
        self.exponent = math.frexp(weights.max())[1]
        self.weights = np.maximum(np.ldexp(weights, -self.exponent), _LEAST_WEIGHT)
        self.machines = min(instance.machines, len(numbers))

    def finest_tick(self) -> float:
        """Return the shortest tick in which the sum of all times is still exact."""
        return 1.0 if self.instance.whole_times else 2 * math.ulp(self.times.sum())

    def levels(self, ticks: Floats, tick: float, soonest: Floats | None = None) -> Floats:
        """Return at least f for a job that ends after so many ticks or later, and no sooner than it can."""
        is_exact = self.instance.whole_times and tick % 1 == 0
        # A completion time is the sum of the times as they are written, which may be two roundings less.
        times = ticks * tick * (1 if is_exact else 1 - 4 * ULP)
        # A user's function need only be defined where jobs can end.
        latest = self.times.sum() if self.instance.curve is None else sys.float_info.max
        return self.instance.discount(times.clip(self.times.min() if soonest is None else soonest, latest))

    def stairs(self, ticks: Floats, tick: float, precision: int) -> tuple[Floats, Floats]:
        """Return rising ticks that include the given ones, and a level that holds from each of them on.

        Any samples give stairs above f. More are taken where f falls, only to make the stairs tight.
        """
        ticks = np.union1d(ticks, self._around_corners(tick).clip(0, ticks.max()))
        levels = _never_rising(self.levels(ticks, tick))
        for _ in range(_MOST_REFINEMENTS):
            widths = np.diff(ticks)
            falls = -np.diff(np.sqrt(levels / levels[0]))
            parts = np.minimum(falls * 2**precision, widths).clip(1, _MOST_PARTS).astype(np.int64)
            if not (parts > 1).any():
                break
            stair = np.arange(len(parts)).repeat(parts)
            part = np.arange(len(stair)) - (parts.cumsum() - parts)[stair]
            ticks = np.append(ticks[stair] + np.floor(widths[stair] * part / parts[stair]), ticks[-1])
            levels = np.append(levels[stair], levels[-1])
            new = np.flatnonzero(part)
            levels[new] = self.levels(ticks[new], tick)
            levels = _never_rising(levels)
        return ticks, levels

    def _around_corners(self, tick: float) -> Floats:
        """Return ticks near which f may jump, so that they need not be searched for."""
        curve = self.instance.curve
        corners = np.empty(0) if curve is None else curve.knots / tick
        return np.floor(np.concatenate((corners, corners * (1 + 8 * ULP) + 1)))


def _never_rising(levels: Floats) -> Floats:
    return np.maximum.accumulate(levels[::-1])[::-1]
