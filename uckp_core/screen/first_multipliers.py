"""Multipliers on time for a descent to start from."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine
from uckp_core.screen.batch import Batch, Row


@routine
def schedule_multipliers(batch: Batch, row: Row, machines: int, outline: Outline) -> Floats:
    """A cell is worth what the best schedule would lose if a machine idled there, with f's slope smoothed."""
    width = outline.spacing * outline.tick
    cells = len(outline.knots) - 1
    time = np.empty(cells)
    by_start = np.empty(cells + 1)
    by_start[0] = 0.0
    for cell in range(cells):
        time[cell] = by_start[cell + 1] = 0.0
    for position in range(row.first, row.first + row.kept):
        job = row.first + batch.order[position]
        end = batch.ends[position] / width
        length = batch.times[job] / width
        reach = max(length / 4, 0.5)
        if not end - reach < cells:
            continue
        early = max(end - reach, 0.0)
        late = end + reach
        fall = max(_level(outline, early) - _level(outline, late), 0.0)
        loss = batch.weights[job] * fall / ((late - early) * machines)
        # The whole job is delayed by idling before it, and only a part by idling while it runs.
        first = int(min(max(end - length + 0.5, 0.0), cells))
        by_start[first] += loss
        for cell in range(first, int(min(end + 0.5, cells)) if loss and length else 0):
            time[cell] += loss * min(max((end - cell - 0.5) / length, 0.0), 1.0)
    later_loss = 0.0
    for cell in range(cells - 1, -1, -1):
        later_loss += by_start[cell + 1]
        time[cell] += later_loss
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
