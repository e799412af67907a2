"""Descents on smooth versions of the bound, which grow sharper as the gap narrows."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.smoothing.descent import Descent, advance, start_descent
from uckp_core.bounds.lagrangian.smoothing.smooth_bound import Places, Tables, blank_tables, estimates_at
from uckp_core.compiling.decorators import kernel
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import SLICE_WORK, Budget

_WORK_PER_PLACE, _WORK_PER_GROUP, _WORK_PER_CELL, _WORK_PER_CALL = 2, 200, 40, 20_000
_PATIENCE = 16
"""A descent has stalled when this many passes gain less than `_LEAST_PROGRESS` of what is needed."""
_LEAST_PROGRESS = 0.1
_HEAT_SHARE = 0.15
"""The share of the gap that smoothing may cost."""
_FIRST_STEP = 6


class Descended(NamedTuple):
    """The multipliers on time with the lowest `estimate`, the tables of the last pass, and the work spent."""

    time: Floats
    estimate: float
    tables: Tables
    work: int


def work_per_cell(groups: int, is_lattice: bool = False) -> int:
    """Return what one pass costs for each cell."""
    return groups * (1 if is_lattice else 2) * _WORK_PER_PLACE + _WORK_PER_CELL


def descend(
    places: Places, machines: int, time: Floats, ceiling: float, best: Incumbent, budget: Budget
) -> Descended:
    """Tune from `time` until the estimate meets the target or stalls. `ceiling` is a known bound."""
    tables = blank_tables(places)
    pass_work = len(time) * work_per_cell(len(places.counts), places.is_lattice)
    pass_work += len(places.counts) * _WORK_PER_GROUP
    passes = max(min(_PATIENCE, SLICE_WORK // pass_work), 1)
    calls_of_patience = -(-_PATIENCE // passes)
    busy = max(min(float((places.lengths * places.counts).sum()), machines * len(time)), 1e-9)
    # The bound itself allows for rounding, so it comes out a little above the estimate.
    goal = best.target - (best.target - best.value) / 1000
    lowest = time.copy()
    heat = wanted_heat = np.inf
    history = [np.inf]
    work = 0
    while True:
        gap = min(ceiling, history[-1]) - best.value
        wanted_heat = min(wanted_heat, max(_HEAT_SHARE * gap, best.bound * 1e-10))
        if wanted_heat < heat / 2:
            heat = wanted_heat
            history = history[-1:]
            descent = start_descent(time, _FIRST_STEP * heat / machines**2 / len(time))
            time = descent.point
        estimate, done = _run_passes(
            places, machines, heat / busy, descent, tables, passes, goal, history[-1], lowest
        )
        work += done * pass_work + _WORK_PER_CALL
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
    return Descended(lowest, estimate, tables, work)


@kernel
def _run_passes(
    places: Places,
    machines: int,
    warmth: float,
    descent: Descent,
    tables: Tables,
    passes: int,
    goal: float,
    least: float,
    lowest: Floats,
) -> tuple[float, int]:
    """Keep in `lowest` any point whose estimate is the `least` so far. Return that, and the passes made."""
    for done in range(passes):
        estimate, smooth = estimates_at(places, machines, descent.trial, warmth, tables)
        if estimate < least:
            least = estimate
            for cell in range(len(lowest)):
                lowest[cell] = descent.trial[cell]
        advance(descent, smooth, tables.slopes)
        if least <= goal:
            return least, done + 1
    return least, passes
