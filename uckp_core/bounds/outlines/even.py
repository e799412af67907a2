"""Outlines whose cells are all of one width, on which loops over the cells are vectorised."""

import math

import numpy as np

from uckp_core.bounds.outlines.outline import Outline, cell_reaching, level_in, through_points
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.curve import Curve, discounts

_TICK_BITS = 22


@kernel
def even_outline(envelope: Outline, width: float, cells: int, has_jumps: bool) -> Outline:
    """Raise each cell's chord until it clears the envelope's corners. The width is rounded up to ticks."""
    width = max(width, 5e-324)
    tick = math.ldexp(1.0, max(math.frexp(width)[1] - _TICK_BITS, -1074))
    spacing = np.ceil(width / tick)
    width = spacing * tick
    outline = Outline(tick, spacing, np.empty(cells + 1), np.empty(cells + 1), np.empty(cells + 1))
    piece = 0
    for cell in range(cells + 1):
        start = cell * width
        while piece + 1 < len(envelope.knots) and envelope.knots[piece + 1] <= start:
            piece += 1
        top = level_in(envelope, piece, start)
        outline.knots[cell] = cell * spacing
        outline.tops[cell] = outline.bottoms[cell] = top
        if cell == cells:
            break
        first = piece
        piece = cell_reaching(envelope, piece, start + width)
        fall = top - level_in(envelope, piece, start + width)
        lift = 0.0
        for corner in range(first, piece):
            chord = top - fall * ((envelope.knots[corner + 1] - start) / width)
            lift = max(lift, envelope.bottoms[corner] - chord)
        # Across a jump or two, a flat line is closer where it matters: at the jumps. And every job would
        # choose to end where a line starts above the one before it.
        rises = cell > 0 and top + lift > outline.tops[cell - 1]
        if not (has_jumps and (4 * lift > fall or rises)):
            outline.tops[cell] = top + lift
            outline.bottoms[cell] = level_in(envelope, piece, start + width) + lift
    return outline


def lattice(curve: Curve, tick: float, end: float) -> Outline:
    """Return the curve itself at every tick up to `end`."""
    ticks = np.arange(max(end // tick, 1) + 2)
    levels = discounts(curve, ticks * tick)
    return through_points(tick, 1.0, ticks[:-1], levels[:-1], levels[-1])
