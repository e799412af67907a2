"""The deadline's distribution in cells, each with a first bound on what can be finished by its end."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.explaining.spread import running_totals
from uckp_core.problem.curve import STEPS
from uckp_core.problem.density import density_order
from uckp_core.problem.instance import Instance
from uckp_core.steps.clock import Clock

_FINENESS = 2048
"""A cell is halved while it holds more than one part in so many of the expected bound."""
_MOST_CELLS = 1 << 14
_MARGIN = 16 * ULP


class Cells(NamedTuple):
    """Cell k holds the deadlines above `ends[k - 1]` and up to `ends[k]`. The last holds all later ones too.

    Attributes:
        levels: at least f anywhere in each cell where a job can end.
        bounds: no schedule finishes more weight by the end of each cell.
    """

    ends: Floats
    levels: Floats
    bounds: Floats

    @property
    def masses(self) -> Floats:
        """The chance that the deadline falls in each cell."""
        return self.levels - np.append(self.levels[1:], 0.0)


def cells_of_deadline(instance: Instance, clock: Clock) -> Cells:
    """Return cells from the first moment at which a job can end to the last. Each scenario ends one."""
    fluid = _FluidBound(instance)
    shortest = instance.times.min()
    ends = np.array([shortest, fluid.total_time])
    curve = instance.curve
    if curve is not None and curve.kind == STEPS and len(curve.knots) <= _FINENESS:
        knots = np.floor(curve.knots) if instance.whole_times else curve.knots
        ends = np.unique(np.append(ends, knots.clip(*ends)))
        return _cells(ends, _first_levels(instance, ends), fluid)
    ends = np.unique(ends)
    levels = _first_levels(instance, ends)
    while len(ends) < _MOST_CELLS and not clock.expired():
        cells = _cells(ends, levels, fluid)
        stakes = cells.masses * cells.bounds
        middles = _middles(ends, instance.whole_times)
        has_room = (ends[:-1] < middles) & (middles < ends[1:])
        halved = np.flatnonzero(has_room & (stakes[1:] > stakes.sum() / _FINENESS))
        if not len(halved):
            break
        ends = np.insert(ends, halved + 1, middles[halved])
        levels = np.insert(levels, halved + 2, instance.discount(_just_after(instance, middles[halved])))
    return _cells(ends, levels, fluid)


def _cells(ends: Floats, levels: Floats, fluid: "_FluidBound") -> Cells:
    # A function may rise by its rounding.
    return Cells(ends, np.maximum.accumulate(levels[::-1])[::-1], fluid.at(ends))


def _first_levels(instance: Instance, ends: Floats) -> Floats:
    return instance.discount(np.append(ends[0], _just_after(instance, ends[:-1])))


def _just_after(instance: Instance, times: Floats) -> Floats:
    """Return the next moments at which a job could end."""
    return times + 1 if instance.whole_times else np.nextafter(times, np.inf)


def _middles(ends: Floats, whole: bool) -> Floats:
    lefts = ends[:-1]
    rights = ends[1:]
    is_wide = (rights / 4 > lefts) & (lefts > 0)
    middles = np.where(is_wide, np.sqrt(lefts) * np.sqrt(rights), lefts / 2 + rights / 2)
    return np.floor(middles) if whole else middles


class _FluidBound:
    """What could be finished by a time if jobs could be cut and shared by the machines, under no rules."""

    def __init__(self, instance: Instance) -> None:
        by_density = density_order(instance.weights, instance.times)
        by_time = instance.times.argsort()
        self._machines = instance.machines
        self._weights = np.append(instance.weights[by_density], 0.0)
        self._times = np.append(instance.times[by_density], np.inf)
        self._starts = running_totals(instance.times[by_density])
        self._earned = running_totals(instance.weights[by_density])
        self._sorted_times = instance.times[by_time]
        self._weight_of_shortest = running_totals(instance.weights[by_time])
        self.total_time = float(self._starts[-1])

    def at(self, deadlines: Floats) -> Floats:
        """Return the bound for each deadline."""
        with np.errstate(over="ignore"):
            room = (deadlines * self._machines * (1 + _MARGIN)).clip(max=self.total_time)
        cut = self._starts.searchsorted(room, "right") - 1
        share = (room - self._starts[cut]) / self._times[cut]
        fluid = (self._earned[cut] + share * self._weights[cut]) * (1 + _MARGIN)
        short_enough = self._weight_of_shortest[self._sorted_times.searchsorted(deadlines, "right")]
        return np.maximum.accumulate(np.minimum(fluid, short_enough))
