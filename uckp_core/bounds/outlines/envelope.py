"""The outline that follows f most closely: f itself if it is steps or lines, or else lines from samples.

Its tick is the unit of time, and its knots are not whole. Other outlines are drawn over it.
"""

import numpy as np

from uckp_core.bounds.outlines.horizon import crossing
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.problem.curve import LINES, STEPS, Curve, discount

_FLAT_START = 0.2
"""Divided by the square of the cells, the share by which f may fall before the sampling starts."""


@kernel
def envelope_of(curve: Curve, horizon: float, cells: int) -> Outline:
    """Return the envelope. A smooth curve is sampled in so many cells up to the horizon."""
    if not has_corners(curve):
        return sampled_envelope(curve, horizon, cells)
    size = len(curve.knots) + 1
    envelope = Outline(1.0, 0.0, np.empty(size), np.empty(size), np.empty(size))
    stretch = 1.0 if curve.shrink == 1 else (1 + 2.0**-51) / curve.shrink
    envelope.knots[0] = 0.0
    for cell in range(size - 1):
        envelope.knots[cell + 1] = curve.knots[cell] * stretch
        envelope.tops[cell] = curve.levels[cell if curve.kind == STEPS else max(cell - 1, 0)]
        envelope.bottoms[cell] = curve.levels[cell]
    envelope.tops[-1] = envelope.bottoms[-1] = curve.levels[-1]
    return envelope


@helper
def has_corners(curve: Curve) -> bool:
    """Return whether a curve is made of steps or straight lines."""
    return curve.kind in (STEPS, LINES)


@routine
def sampled_envelope(curve: Curve, horizon: float, cells: int) -> Outline:
    """Return a flat cell until the curve begins to fall, and then equal cells that start on it.

    Every named family has a density with one peak. Before the peak, f falls across a cell at least as fast as
    it did across the last one; after it, f lies under its chord. The slower of the two is safe everywhere.
    """
    knots = np.empty(cells + 2)
    tops = np.empty(cells + 2)
    bottoms = np.empty(cells + 2)
    knots[0] = 0.0
    tops[0] = bottoms[0] = discount(curve, 0.0)
    first = crossing(curve, tops[0] * (1 - _FLAT_START / cells**2), 0.0, horizon)[0]
    for knot in range(1, cells + 2):
        knots[knot] = first + (horizon - first) * ((knot - 1) / cells)
        tops[knot] = min(discount(curve, knots[knot]), tops[knot - 1])
    last_fall = 0.0
    last_width = np.inf
    for cell in range(1, cells + 1):
        fall = tops[cell] - tops[cell + 1]
        width = knots[cell + 1] - knots[cell]
        bottoms[cell] = tops[cell] - min(fall, last_fall * (width / last_width)) * (1 - 1e-9)
        if width > 0:
            last_fall = fall
            last_width = width
    bottoms[-1] = tops[-1]
    return Outline(1.0, 0.0, knots, tops, bottoms)
