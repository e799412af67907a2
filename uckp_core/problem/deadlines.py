"""The three forms of a deadline: scenarios, a formula that kernels know, and an oracle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Floats
from uckp_core.problem.amounts import are_whole, as_amounts
from uckp_core.problem.curve import STEPS, Curve
from uckp_core.problem.errors import InputError

MOST_SCENARIOS = 1_000_000
ON_TIME_TOLERANCE = 1e-12
PROBABILITY_TOLERANCE = 2e-6
_CERTAIN = np.array([1.0, 0.0])


@dataclass(frozen=True)
class Scenarios:
    """A deadline with finitely many values: `levels[k]` is Pr[d >= values[k]], and ends with a 0."""

    values: Floats
    levels: Floats

    def curve(self, whole_times: bool) -> Curve:
        """Return f, with the tolerance that lets 0.1 + 0.2 meet 0.3 unless all numbers are whole."""
        exact = whole_times and are_whole(self.values)
        return Curve(STEPS, self.values if exact else self.values * (1 + ON_TIME_TOLERANCE), self.levels)


@dataclass(frozen=True)
class Formula:
    """A continuous deadline that kernels evaluate themselves."""

    survival: Curve

    def curve(self, whole_times: bool) -> Curve:
        """Return f."""
        return self.survival


@dataclass(frozen=True)
class Oracle:
    """A deadline known only by asking: `ask(times, whole_times)` returns f at each time."""

    ask: Callable[[Floats, bool], Floats]

    def curve(self, whole_times: bool) -> None:
        """Return nothing: kernels see an oracle through a staircase above it."""


Deadline = Scenarios | Formula | Oracle


def fixed(value: float) -> Scenarios:
    """Return a deadline that is known for certain."""
    if not 0 <= value < np.inf:
        raise InputError("deadline", f"is {value:g}; give a finite number >= 0")
    return Scenarios(np.array([value + 0.0]), _CERTAIN)


def scenarios(values: ArrayLike, probabilities: ArrayLike | None = None) -> Scenarios:
    """Return a deadline that takes the given values, all equally likely unless probabilities are given."""
    times = as_amounts("deadline_values", values, MOST_SCENARIOS)
    if not len(times):
        raise InputError("deadline_values", "is empty; give at least one deadline")
    masses = np.ones(len(times)) if probabilities is None else _checked(probabilities, len(times))
    latest_first = times.argsort()[::-1]
    latest_first = latest_first[masses[latest_first] > 0]
    times = times[latest_first]
    tails = masses[latest_first].cumsum()
    if probabilities is None or abs(tails[-1] - 1) < 1e-12:
        tails /= tails[-1]
    last_of_value = np.ones(len(times), np.bool_)
    last_of_value[:-1] = times[:-1] != times[1:]
    return Scenarios(times[last_of_value][::-1].copy(), np.concatenate((tails[last_of_value][::-1], [0.0])))


def _checked(probabilities: ArrayLike, count: int) -> Floats:
    masses = as_amounts("deadline_probs", probabilities, MOST_SCENARIOS)
    if len(masses) != count:
        reason = f"has {len(masses)} entries for {count} deadline values; give one probability for each"
        raise InputError("deadline_probs", reason)
    if abs(masses.sum() - 1) > PROBABILITY_TOLERANCE:
        reason = f"the probabilities sum to {masses.sum():.7g}; make them sum to 1, to six decimals"
        raise InputError("deadline_probs", reason)
    return masses
