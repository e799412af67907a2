"""The pass for rows that a few long jobs keep open."""

import numpy as np

from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.compiling.decorators import kernel, routine
from uckp_core.problem.sorting import largest_first
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.giants import place_giants
from uckp_core.screen.incumbent import (
    Jobs,
    goal,
    is_closed,
    jobs_in_question,
    offer,
    pass_on,
    prove,
    true_curve,
)
from uckp_core.screen.polishing import polish
from uckp_core.screen.stand_in import SAMPLED_CELLS, stand_in_for
from uckp_core.screen.turns import cell_width

GIANT_TURNS = np.array(
    [(4, 512, np.inf), (6, 1024, 0.05), (8, 2048, 0.015), (9, 4096, 0.004)],
    [("giants", int), ("cells", int), ("reach", float)],
)
"""A turn is taken if the last one's bound came within `reach`, a share of the value, of the goal."""


@kernel
def giants_pass(batch: Batch, turns: np.ndarray) -> None:
    """Improve the schedule and the bound of the rows that are FOR_GIANTS."""
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_GIANTS:
            _take_turns(batch, row, jobs_in_question(batch, row, true_curve(batch, row)), turns)
            pass_on(row, names.OPEN)


@routine
def _take_turns(batch: Batch, row: Row, jobs: Jobs, turns: np.ndarray) -> None:
    envelope = envelope_of(jobs.curve, row.horizon, SAMPLED_CELLS)
    stand_in = stand_in_for(jobs, envelope, row.horizon)
    size = len(jobs.times)
    areas = np.empty(size)
    order = np.empty(size, np.int64)
    for job in range(size):
        areas[job] = jobs.weights[job] * jobs.times[job]
    largest = largest_first(areas)
    bound = 0.0
    for turn in turns:
        if is_closed(row) or bound > goal(row) + turn.reach * row.value:
            return
        width = cell_width(row, turn.cells)
        bound = place_giants(
            jobs, envelope, largest[: turn.giants], width, int(row.horizon / width) + 1, order
        )
        prove(row, bound, names.SCHEME)
        polish(jobs, stand_in, order, row.value)
        offer(batch, row, jobs.f, order, names.SCHEME)
