"""The best schedule and the best bound so far: what every step reads and tries to improve."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.checker.checking import checked_bound
from uckp_core.problem.deadlines import PROBABILITY_TOLERANCE
from uckp_core.problem.errors import InputError
from uckp_core.problem.oracles import ORACLE_NOISE
from uckp_core.problem.problem import Problem
from uckp_core.steps.notes import Notes
from uckp_core.steps.proofs import Proof

OPTIMAL_GAP = 1e-12
LOOSER_AIMS = (0.01, 0.001)
"""The gaps that are proved first, on the way to a smaller epsilon."""
ROUNDING_MARGIN = 1e-13
"""Added to every bound for the rounding of short sums. A step with long sums allows for its own."""
FALSE_BELOW = 1 - 1e-11
"""A bound below this share of a schedule's value is more than rounding can explain."""
_LEAST_LEVEL = 2.0**-1066
"""Sums of levels near the smallest float lose up to this much, which no share of them covers."""


class Proved(NamedTuple):
    """A bound that allows for all rounding, its step, and its certificate if one was asked for."""

    bound: float
    step: str
    certificate: bytes | None = None


class Incumbent:
    """A schedule of a problem's jobs, its true value, and a proved bound, all in the problem's unit.

    A schedule that beats a bound shows a fault in the step that gave it. That step is then `refuted`: none
    of its bounds counts, and the best of the others stands.

    Attributes:
        uncertified: where certificates are asked for, the best bound that has none. It tells the searches
            when the schedule is good enough, and is never reported.
    """

    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.order = problem.first_order
        self.value = problem.value(self.order)
        self.found_by = "density_order"
        self.proved = Proved(math.inf, "")
        self.uncertified = math.inf
        self.refuted: tuple[str, ...] = ()
        self.guesses = 0
        self.edges = 0
        self.notes = Notes()
        self.aim_at(epsilon)
        self._instant_value = problem.instant_value
        self._whole_values = problem.whole_values
        self._total_weight = problem.total_weight
        self._noise = problem.total_weight * ORACLE_NOISE if problem.instance.curve is None else 0.0
        self._best_of_step: dict[str, Proved] = {}
        self._checker_s_excess = 0.0

    def aim_at(self, epsilon: float) -> None:
        """Set the gap that the steps work towards."""
        # Aiming a little inside epsilon keeps the status true when the final value is summed anew.
        self.epsilon = max(epsilon, OPTIMAL_GAP) - 2 * ROUNDING_MARGIN

    @property
    def bound(self) -> float:
        """No order is worth more."""
        return self.proved.bound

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
            target = max(target, (math.floor(target) + 1) * (1 - 4 * ROUNDING_MARGIN))
        return target - min(self._checker_s_excess, (target - self.value) / 2)

    def offer(self, problem: Problem, order: Ints, step: str) -> float:
        """Make an order keep the rules, hold on to it if it is truly better, and return its value."""
        order = problem.keeping_rules(order)
        value = problem.value(order)
        if value > self.value:
            self.order = order
            self.value = value
            self.found_by = step
            self._drop_false_bounds()
        return value

    def prove(self, problem: Problem, proof: Proof) -> None:
        """Keep a proof's bound if it is tighter. Where certificates are asked for, the checker decides."""
        underflow = (self._total_weight + problem.size) * _LEAST_LEVEL
        bound = proof.bound * (1 + ROUNDING_MARGIN) + (underflow if proof.bound else 0.0)
        if self._whole_values:
            bound = np.floor(bound)
        if not bound < self.bound:
            return
        if not problem.certify:
            self.adopt(Proved(float(bound), proof.step))
        elif certificate := proof.certificate(problem):
            self._adopt_if_checked(problem, proof, certificate)

    def adopt(self, proved: Proved) -> None:
        """Keep a bound that was proved elsewhere, if it is tighter."""
        if proved.bound < self.bound and proved.step not in self.refuted:
            self.proved = proved
            # Copies of an incumbent share the dictionary, so it is never changed in place.
            self._best_of_step = self._best_of_step | {proved.step: proved}
            self._drop_false_bounds()

    def refute(self, steps: Iterable[str]) -> None:
        """Drop the bounds of steps that have been seen to give a false one, now and from now on."""
        self.refuted += tuple(step for step in steps if step not in self.refuted)
        if self.proved.step in self.refuted:
            all_on_time = self._total_weight * (1 + PROBABILITY_TOLERANCE + ROUNDING_MARGIN)
            sound = [proved for proved in self._best_of_step.values() if proved.step not in self.refuted]
            self.proved = min([*sound, Proved(all_on_time, "total_weight")])

    def _adopt_if_checked(self, problem: Problem, proof: Proof, certificate: bytes) -> None:
        try:
            bound = problem.own_bound(checked_bound(problem.instance, certificate))
        except InputError:
            raise
        except ValueError:  # It is too costly to check, or a tuner has proposed nonsense.
            return
        # The checker draws its own line above f. The next proof must clear the target by what that adds.
        self._checker_s_excess = 1.5 * max(bound - proof.bound, 0.0)
        self.adopt(Proved(bound, proof.step, certificate))

    def _drop_false_bounds(self) -> None:
        least = (self.value + self._instant_value) * FALSE_BELOW - self._instant_value - self._noise
        if self.bound < least:
            self.refute(proved.step for proved in self._best_of_step.values() if proved.bound < least)
