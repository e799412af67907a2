"""The solves behind an explanation, which share one time limit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from uckp_core.arrays import Ints
from uckp_core.explaining.variants import Variant
from uckp_core.problem.instance import Instance
from uckp_core.solver.flow import solve_instance
from uckp_core.solver.options import Options
from uckp_core.solver.result import Result
from uckp_core.steps.clock import Clock
from uckp_core.steps.incumbent import OPTIMAL_GAP

_LEAST_SECONDS = 1e-6
"""With no time left, a solve still gives its first schedule and bound."""
_FEW_JOBS = 8
"""So few are solved exactly in about the time that any other gap would take."""


def aim_for(instance: Instance, epsilon: float) -> float:
    """Return the gap that the ranges of an instance aim at."""
    return 0.0 if len(instance.times) <= _FEW_JOBS and instance.curve is not None else epsilon


class Range(NamedTuple):
    """An optimum is at least `low`, which a schedule reaches, and at most the proved bound `high`."""

    low: float
    high: float

    def narrowed(self, value: float, bound: float) -> "Range":
        """Return the range after another schedule and another bound."""
        return Range(max(self.low, value), min(self.high, bound))

    def is_within(self, epsilon: float) -> bool:
        """Return whether the gap is at most epsilon."""
        return self.low >= self.high * (1 - max(epsilon, OPTIMAL_GAP))


class Solver:
    """Solves instances one after another. Each takes a share of the time, and leaves what it does not use."""

    def __init__(self, epsilon: float, seconds: float, memory: int, shares: int) -> None:
        self.epsilon = epsilon
        self.clock = Clock(seconds)
        self._memory = memory
        self._shares = shares

    def next_share(self) -> float:
        """Return the seconds for the next question."""
        seconds = self.clock.left() / max(self._shares, 1)
        self._shares -= 1
        return seconds

    def range_of(self, variant: Variant, orders: Sequence[Ints], bound: float) -> Range:
        """Return the range of a variant's optimum, given some orders and a bound of the original."""
        clock = Clock(self.next_share())
        instance = variant.instance
        low = max(instance.timeline(variant.adapted(order)).value for order in orders)
        span = Range(low, bound if variant.is_no_better else math.inf)
        if not span.is_within(self.epsilon):
            result = self.solve(instance, self.epsilon, clock.left())
            span = span.narrowed(result.value, result.upper_bound)
        return Range(span.low, max(span))

    def solve(self, instance: Instance, epsilon: float, seconds: float, is_quick: bool = False) -> Result:
        """Solve as `uckp_core.solve` does, but without the costly rounds if `is_quick`."""
        options = Options(epsilon, max(seconds, _LEAST_SECONDS))
        return solve_instance(instance, options, self._memory, Clock(seconds), refines=not is_quick)
