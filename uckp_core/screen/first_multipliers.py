"""Multipliers on time for a descent to start from."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine
from uckp_core.screen.batch import Batch, Row


@routine
def schedule_multipliers(batch: Batch, row: Row, outline: Outline) -> Floats:
    """A cell is worth what the best schedule would lose if it idled there, with f's slope smoothed."""
    width = outline.spacing * outline.tick
    time = np.empty(len(outline.knots) - 1)
    cell = len(time) - 1
    later_loss = 0.0
    for position in range(row.first + row.kept - 1, row.first - 1, -1):
        job = row.first + batch.order[position]
        end = batch.ends[position] / width
        length = batch.times[job] / width
        reach = max(length / 4, 0.5)
        early = max(end - reach, 0.0)
        late = end + reach
        loss = batch.weights[job] * max(_level(outline, early) - _level(outline, late), 0.0) / (late - early)
        while cell >= 0 and cell + 0.5 > end - length:
            share_left = min(max((end - cell - 0.5) / length, 0.0), 1.0) if length else 0.0
            time[cell] = later_loss + loss * share_left
            cell -= 1
        later_loss += loss
    for first in range(cell + 1):
        time[first] = later_loss
    return time


@helper
def _level(outline: Outline, cells: float) -> float:
    if cells >= len(outline.knots) - 1:
        return outline.tops[-1]
    cell = int(cells)
    return outline.tops[cell] + (cells - cell) * (outline.bottoms[cell] - outline.tops[cell])


@routine
def on_other_cells(time: Floats, ratio: float, cells: int) -> Floats:
    """Return multipliers for cells `ratio` times as wide, straight between the middles of the old ones."""
    other = np.empty(cells)
    for cell in range(cells):
        place = min(max((cell + 0.5) * ratio - 0.5, 0.0), len(time) - 1.0)
        left = int(place)
        right = min(left + 1, len(time) - 1)
        other[cell] = ratio * (time[left] + (place - left) * (time[right] - time[left]))
    return other
