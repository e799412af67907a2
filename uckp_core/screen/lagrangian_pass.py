"""The pass for rows that the fluid bound leaves open: the Lagrangian bound, on ever finer cells."""

import numpy as np

from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import kernel, routine
from uckp_core.problem.curve import STEPS
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import (
    Jobs,
    is_closed,
    jobs_in_question,
    pass_on,
    true_curve,
)
from uckp_core.screen.scenarios_pass import suits_beam
from uckp_core.screen.stand_in import SAMPLED_CELLS, keeps_corners
from uckp_core.screen.turns import TURN, is_promising, not_tuned, take_turn

LAGRANGIAN_TURNS = np.array(
    [
        [
            (np.inf, 95, 16, 0.002, 0.0015, 0, 0),
            (0.03, 255, 20, 0.0015, 0.0003, 0, 0),
            (0.006, 1023, 30, 0.0004, 0.0003, 0, 0),
        ],
        [
            (np.inf, 191, 7, 0.003, 0.001, 0, 0),
            (0.06, 383, 40, 0.0015, 0.0003, 0, 0),
            (0.01, 1535, 30, 0.0005, 0.0003, 0, 0),
        ],
    ],
    TURN,
)
"""The turns for most deadlines, and for one of many steps, which needs finer cells."""


@kernel
def lagrangian_pass(batch: Batch, turns: np.ndarray) -> int:
    """Bound the rows that are FOR_MULTIPLIERS, and return a bit for each state in use."""
    batch = borrowed(batch)
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_MULTIPLIERS:
            jobs = jobs_in_question(batch, row, true_curve(batch, row))
            is_for_beam = suits_beam(jobs)
            is_rough = jobs.f.kind == STEPS and keeps_corners(jobs) and not is_for_beam
            _take_turns(batch, row, jobs, turns[1 if is_rough else 0, : 1 if is_for_beam else turns.shape[1]])
            pass_on(row, names.FOR_SCENARIOS if is_for_beam else names.FOR_GIANTS)
        states |= 1 << row.state
    return states


@routine
def _take_turns(batch: Batch, row: Row, jobs: Jobs, turns: np.ndarray) -> None:
    envelope = envelope_of(jobs.curve, row.horizon, SAMPLED_CELLS)
    tuned = not_tuned()
    for turn in turns:
        if is_closed(row) or not is_promising(row, jobs, turn, tuned):
            return
        tuned = take_turn(batch, row, jobs, envelope, turn, tuned)
