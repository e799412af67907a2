"""The one form in which bounds see f: straight lines above it, one across each cell of time."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import helper, routine


class Outline(NamedTuple):
    """Cell k runs from just after `knots[k]` to `knots[k + 1]`. They start at 0, and the last has no end.

    Across cell k, the curve is at most the straight line from `tops[k]` to `bottoms[k]`. The last is flat.

    Attributes:
        tick: the unit of the knots. The Lagrangian bound rounds the jobs' times down to ticks, so that no
            job ends later and every sum is exact. It needs whole knots, and reads the lines at ticks only.
        spacing: the ticks from each knot to the next if that is always the same, and otherwise 0.
    """

    tick: float
    spacing: float
    knots: Floats
    tops: Floats
    bottoms: Floats

    @property
    def is_lattice(self) -> bool:
        """Whether every tick is a knot."""
        return self.spacing == 1


def through_points(tick: float, spacing: float, knots: Floats, levels: Floats, tail: float) -> Outline:
    """Return the outline that joins a level at each knot, and is `tail` after the last."""
    return Outline(tick, spacing, knots, np.append(levels[:-1], tail), np.append(levels[1:], tail))


@routine
def in_ticks(times: Floats, outline: Outline) -> Floats:
    """Return times rounded down to ticks. Whatever is longer than the outline ends just past it."""
    lengths = np.empty(len(times))
    longest = outline.knots[-1] + 1
    for job in range(len(times)):
        # A tick is a power of two or a divisor of the times, so the quotient is exact.
        lengths[job] = np.floor(min(times[job] / outline.tick, longest))
    return lengths


@helper
def level_in(outline: Outline, cell: int, time: float) -> float:
    """Return a cell's line at a time, in ticks, that is not past the cell's end."""
    top = outline.tops[cell]
    bottom = outline.bottoms[cell]
    if top == bottom or time <= outline.knots[cell]:
        return top
    start = outline.knots[cell]
    end = outline.knots[cell + 1]
    return bottom + (top - bottom) * ((end - time) / (end - start))


@helper
def cell_reaching(outline: Outline, cell: int, time: float) -> int:
    """Return the first cell, from this one on, that does not end before a time in ticks."""
    while cell + 1 < len(outline.knots) and outline.knots[cell + 1] < time:
        cell += 1
    return cell
