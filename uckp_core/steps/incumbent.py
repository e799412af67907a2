"""The best schedule and the best bound so far: what every step reads and tries to improve."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.problem.deadlines import PROBABILITY_TOLERANCE
from uckp_core.problem.oracles import ORACLE_NOISE
from uckp_core.problem.problem import Problem

OPTIMAL_GAP = 1e-12
LOOSER_AIMS = (0.01, 0.001)
"""The gaps that are proved first, on the way to a smaller epsilon."""
ROUNDING_MARGIN = 1e-13
"""Added to every bound for the rounding of short sums. A step with long sums allows for its own."""
FALSE_BELOW = 1 - 1e-11
"""A bound below this share of a schedule's value is more than rounding can explain."""
_LEAST_LEVEL = 2.0**-1066
"""Sums of levels near the smallest float lose up to this much, which no share of them covers."""


class Incumbent:
    """A schedule of a problem's jobs, its true value, and a proved bound, all in the problem's unit.

    A schedule that beats a bound shows a fault in the step that gave it. That step is then `refuted`: none
    of its bounds counts, and the best of the others stands.
    """

    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.order: Ints = np.arange(problem.size)
        self.value = problem.value(self.order)
        self.bound = math.inf
        self.found_by = "density_order"
        self.proved_by = ""
        self.refuted: tuple[str, ...] = ()
        self.guesses = 0
        self.edges = 0
        self.notes: dict[str, Any] = {}
        """What steps keep for their next round or for each other. It travels with tasks, so keep it small."""
        self.aim_at(epsilon)
        self._instant_value = problem.instant_value
        self._whole_values = problem.whole_values
        total_weight = float(problem.weights.sum())
        self._underflow = (total_weight + problem.size) * _LEAST_LEVEL
        self._noise = total_weight * ORACLE_NOISE if problem.instance.curve is None else 0.0
        self._total_weight = total_weight * (1 + PROBABILITY_TOLERANCE + ROUNDING_MARGIN)
        self._bounds: dict[str, float] = {}

    def aim_at(self, epsilon: float) -> None:
        """Set the gap that the steps work towards."""
        # Aiming a little inside epsilon keeps the status true when the final value is summed anew.
        self.epsilon = max(epsilon, OPTIMAL_GAP) - 2 * ROUNDING_MARGIN

    @property
    def closed(self) -> bool:
        """Whether the gap is within epsilon."""
        return self.value + self._instant_value >= (1 - self.epsilon) * (self.bound + self._instant_value)

    @property
    def target(self) -> float:
        """A bound low enough to close the gap. Whatever cannot beat it need not be searched."""
        allowed = (self.value + self._instant_value) * self.epsilon / (1 - self.epsilon)
        target = (self.value + allowed) * (1 - 2 * ROUNDING_MARGIN)
        if self._whole_values:
            return max(target, (math.floor(target) + 1) * (1 - 4 * ROUNDING_MARGIN))
        return target

    def offer(self, problem: Problem, order: Ints, source: str) -> bool:
        """Keep an order of all the problem's jobs if it is truly better, and return whether it was."""
        value = problem.value(order)
        better = value > self.value
        if better:
            self.order, self.value, self.found_by = order, value, source
            self._drop_false_bounds()
        return better

    def prove(self, bound: float, source: str) -> None:
        """Keep a bound on every order's value if it is tighter."""
        self.adopt(bound * (1 + ROUNDING_MARGIN) + self._underflow, source)

    def adopt(self, bound: float, source: str) -> None:
        """Like `prove`, for a bound that already allows for rounding."""
        if not bound < self.bound or source in self.refuted:
            return
        self.bound = float(np.floor(bound)) if self._whole_values else float(bound)
        self.proved_by = source
        # Copies of an incumbent share the dictionary.
        self._bounds = self._bounds | {source: self.bound}
        self._drop_false_bounds()

    def refute(self, sources: Iterable[str]) -> None:
        """Drop the bounds of steps that have been seen to give a false one, now and from now on."""
        self.refuted += tuple(source for source in sources if source not in self.refuted)
        if self.proved_by in self.refuted:
            sound = [(bound, source) for source, bound in self._bounds.items() if source not in self.refuted]
            self.bound, self.proved_by = min([*sound, (self._total_weight, "total_weight")])

    def _drop_false_bounds(self) -> None:
        least = (self.value + self._instant_value) * FALSE_BELOW - self._instant_value - self._noise
        if self.bound < least:
            self.refute(source for source, bound in self._bounds.items() if bound < least)
