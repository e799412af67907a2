"""Descents on smooth versions of the bound, which grow sharper as the gap narrows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.smoothing.descent import Descent, start_descent
from uckp_core.compiling.decorators import kernel
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import SLICE_WORK, Budget

_WORK_PER_CALL = 20_000
_LEAST_PROGRESS = 0.1
_HEAT_SHARE = 0.15
"""The share of the gap that smoothing may cost."""


class Smooth(NamedTuple):
    """A smooth bound, as a descent sees it.

    Attributes:
        run_passes: given the heat, a descent, a count of passes, a goal, the least estimate so far and its
            point, it advances the descent, and returns the least estimate and the passes made.
        first_step: times the heat, the multiple of the slopes that a descent begins with.
        patience: it has stalled when so many passes gain less than `_LEAST_PROGRESS` of what is needed.
    """

    run_passes: Callable[[float, Descent, int, float, float, Floats], tuple[float, int]]
    pass_work: int
    first_step: float
    patience: int = 16


class Descended(NamedTuple):
    """The point with the lowest `estimate`, and the work spent."""

    point: Floats
    estimate: float
    work: int


def descend(smooth: Smooth, point: Floats, ceiling: float, best: Incumbent, budget: Budget) -> Descended:
    """Tune from a point until the estimate meets the target or stalls. `ceiling` is a known bound."""
    passes = max(min(smooth.patience, 16, SLICE_WORK // smooth.pass_work), 1)
    calls_of_patience = -(-smooth.patience // passes)
    # The bound itself allows for rounding, so it comes out a little above the estimate.
    goal = best.target - (best.target - best.value) / 1000
    lowest = point.copy()
    heat = wanted_heat = np.inf
    history = [np.inf]
    work = 0
    while True:
        gap = min(ceiling, history[-1]) - best.value
        wanted_heat = min(wanted_heat, max(_HEAT_SHARE * gap, best.bound * 1e-10))
        if wanted_heat < heat / 2:
            heat = wanted_heat
            history = history[-1:]
            descent = _fresh_descent(point, smooth.first_step * heat)
            point = descent.point
        estimate, done = smooth.run_passes(heat, descent, passes, goal, history[-1], lowest)
        work += done * smooth.pass_work + _WORK_PER_CALL
        history.append(estimate)
        if estimate <= goal or work >= budget.work or budget.expired():
            break
        needed = estimate - goal
        if len(history) <= calls_of_patience:
            continue
        if history[-1 - calls_of_patience] - estimate >= _LEAST_PROGRESS * needed:
            continue
        # Cooling is worth a try only if the smoothing may be all that stands in the way.
        if not 2 * heat > needed or heat <= best.epsilon * min(ceiling, estimate) / 64:
            break
        wanted_heat = heat / 3
    return Descended(lowest, estimate, work)


@kernel
def _fresh_descent(point: Floats, scale: float) -> Descent:
    """Called from Python, the loops of `start_descent` would not be compiled."""
    return start_descent(point, scale)
