"""Tuning the penalties of a relaxation in which jobs may repeat, towards using each job once.

This is the volume algorithm (Barahona and Anbil, 2000): subgradient steps from the best penalties so
far, along a running mean of the subgradients.
"""

from collections.abc import Callable

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import kernel

Relaxation = Callable[[Floats], tuple[float, Floats]]
"""Given penalties, the most that is earned after them and how often each job is used for it."""

_PATIENCE = 10
_SMALLEST_STEP = 1e-4


class Penalties:
    """The `best` penalties so far and their `estimate` of the bound. Tuning can be carried on later."""

    def __init__(self, first: Floats, least: Floats, counts: Floats, times: Floats) -> None:
        self.best = first
        self.estimate = np.inf
        self._least = least
        self._counts = counts
        # A long job's penalty has to move further to matter as much.
        self._pace = times / times.max() / counts
        self._overuse = np.zeros(len(first))
        self._step = 0.3
        self._blend = 0.1
        self._misses = 0

    @property
    def stalled(self) -> bool:
        """Whether the steps have become too small to gain anything."""
        return self._step < _SMALLEST_STEP

    def try_once(self, relaxation: Relaxation, value: float) -> None:
        """Take one step that aims the estimate at `value`, and keep it if it helps."""
        is_first = self.estimate == np.inf
        reach = 0.0 if is_first else self._step * (self.estimate - value)
        trial, charged = _propose(self.best, self._least, self._counts, self._overuse, self._pace, reach)
        earned, uses = relaxation(trial)
        blend = 1.0 if is_first else self._blend
        slope = _observe(self._overuse, uses, self._counts, trial, self.best, blend)
        if earned + charged < self.estimate:
            self.best = trial
            self.estimate = earned + charged
            self._misses = 0
            if slope > 0:
                self._step = min(2.0, self._step * 1.1)
            return
        self._misses += 1
        if self._misses == _PATIENCE:
            self._step *= 0.66
            self._blend = max(0.01, self._blend * 0.8)
            self._misses = 0


@kernel
def _propose(
    penalties: Floats, least: Floats, counts: Floats, overuse: Floats, pace: Floats, reach: float
) -> tuple[Floats, float]:
    """Return penalties that would lower the estimate by `reach` if it were linear, and their total."""
    norm = 0.0
    for job in range(len(penalties)):
        if overuse[job] > 0 or penalties[job] > least[job]:
            norm += pace[job] * overuse[job] ** 2
    trial = np.empty(len(penalties))
    total = 0.0
    for job in range(len(penalties)):
        move = reach * (pace[job] * overuse[job] / norm) if 0 < norm < np.inf else 0.0
        trial[job] = max(penalties[job] + move, least[job])
        total += counts[job] * trial[job]
    return trial, total


@kernel
def _observe(
    overuse: Floats, uses: Floats, counts: Floats, trial: Floats, penalties: Floats, blend: float
) -> float:
    """Blend a new subgradient into the mean. The result is positive if a longer step would gain more."""
    slope = 0.0
    for job in range(len(penalties)):
        slope += (uses[job] - counts[job]) * (trial[job] - penalties[job])
        overuse[job] += blend * (uses[job] - counts[job] - overuse[job])
    return slope
