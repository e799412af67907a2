"""The distribution of the weight that a schedule finishes.

One deadline decides all jobs: if a job is on time, so is each job with a greater chance, on any machine.
"""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.problem.amounts import are_whole
from uckp_core.problem.completion import EXACT_SUMS_BELOW
from uckp_core.problem.schedule import completion_times

SHARES = ("0.05", "0.5", "0.95")
_CHANCE_ROUNDING = 1e-12
"""Without it, 1 - 0.95 would not count as 0.05."""
_WEIGHT_ROUNDING = 1e-14
"""Lets weights of 0.1 and 0.2 reach a target that was computed as 0.1 + 0.2."""


def running_totals(weights: Floats) -> Floats:
    """Return 0 and then each sum of the first weights, added as they are written in decimal."""
    return np.append(0.0, completion_times(weights))


class Spread:
    """The finished weight, given the weight and the chance of being on time of each job that runs.

    >>> spread = Spread(np.array([240.0, 230.0, 330.0]), np.array([1.0, 0.9, 0.0]))
    >>> spread.quantiles(), spread.chance_of(300)
    ({'0.05': 240.0, '0.5': 470.0, '0.95': 470.0}, 0.9)
    """

    def __init__(self, weights: Floats, chances: Floats) -> None:
        surest_first = np.argsort(-chances, kind="stable")
        self._chances = chances[surest_first].clip(max=1)
        self._totals = running_totals(weights[surest_first])
        self._is_whole = are_whole(weights) and self._totals[-1] < EXACT_SUMS_BELOW

    def quantiles(self) -> dict[str, float]:
        """Return for each of `SHARES` the least weight w with Pr[finished <= w] at or above it."""
        return {share: self._quantile(float(share)) for share in SHARES}

    def _quantile(self, share: float) -> float:
        on_time = np.count_nonzero(self._chances > 1 - share + _CHANCE_ROUNDING)
        return float(self._totals[on_time])

    def chance_of(self, target: float) -> float:
        """Return Pr[finished >= target]."""
        is_exact = self._is_whole and target % 1 == 0
        jobs_needed = self._totals.searchsorted(target if is_exact else target * (1 - _WEIGHT_ROUNDING))
        return float(np.concatenate(([1.0], self._chances, [0.0]))[jobs_needed])
