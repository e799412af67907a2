"""The three forms of a deadline: scenarios, a formula that kernels know, and an oracle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.amounts import are_whole, as_amounts, is_amount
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
    masses = None if probabilities is None else _checked(probabilities, len(times))[np.newaxis]
    distinct, levels, _ = scenarios_of_rows(times[np.newaxis], masses)
    return Scenarios(distinct, levels)


def are_scenarios(times: Floats, masses: Floats | None) -> Flags:
    """Flag the rows of a table of deadline values, and of one of probabilities, that `scenarios` accepts."""
    accepted = is_amount(times).all(axis=1) & (0 < times.shape[1] <= MOST_SCENARIOS)
    if masses is not None:
        with np.errstate(all="ignore"):
            accepted &= is_amount(masses).all(axis=1) & _sum_to_one(masses)
    return accepted


def scenarios_of_rows(times: Floats, masses: Floats | None) -> tuple[Floats, Floats, Ints]:
    """Return the `values` and `levels` of accepted rows, end to end, and each row's count of values."""
    rows, count = times.shape
    levels = np.zeros((rows, count + 1))
    if masses is None:
        times = np.sort(times, axis=1)
        levels[:, :-1] = np.arange(count, 0, -1) / count
    else:
        earliest_first = np.arange(rows)[:, np.newaxis], times.argsort(axis=1)
        masses = masses[earliest_first]
        tails = masses[:, ::-1].cumsum(axis=1)
        totals = tails[:, -1:]
        levels[:, -2::-1] = tails / np.where(abs(totals - 1) < 1e-12, totals, 1.0)
        # A value without a chance repeats the one before it, and so is dropped.
        times = np.maximum.accumulate(np.where(masses > 0, times[earliest_first], -1.0), axis=1)
    is_kept = np.ones(levels.shape, np.bool_)
    is_kept[:, 0] = times[:, 0] >= 0
    is_kept[:, 1:-1] = times[:, 1:] != times[:, :-1]
    return times[is_kept[:, :-1]] + 0.0, levels[is_kept], np.count_nonzero(is_kept, axis=1) - 1


def _checked(probabilities: ArrayLike, count: int) -> Floats:
    masses = as_amounts("deadline_probs", probabilities, MOST_SCENARIOS)
    if len(masses) != count:
        reason = f"has {len(masses)} entries for {count} deadline values; give one probability for each"
        raise InputError("deadline_probs", reason)
    if not _sum_to_one(masses):
        reason = f"the probabilities sum to {masses.sum():.7g}; make them sum to 1, to six decimals"
        raise InputError("deadline_probs", reason)
    return masses


def _sum_to_one(masses: Floats) -> Flags:
    return abs(masses.sum(axis=-1) - 1) <= PROBABILITY_TOLERANCE
