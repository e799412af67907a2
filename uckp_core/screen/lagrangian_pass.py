"""The pass for rows that the fluid bound leaves open: the Lagrangian bound, on ever finer cells."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.multipliers import Groups, fluid_multipliers, on_time_alone, single_jobs
from uckp_core.bounds.lagrangian.smoothing.quick_tuning import tune_quickly
from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.even import even_outline
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.problem.curve import STEPS
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.first_multipliers import on_other_cells, schedule_multipliers
from uckp_core.screen.incumbent import Jobs, goal, is_closed, jobs_in_question, pass_on, prove, true_curve
from uckp_core.screen.stand_in import SAMPLED_CELLS, keeps_corners

LAGRANGIAN_TURNS = np.array(
    [(96, 12, 0.002, 0.001, np.inf), (256, 20, 0.0015, 0.0005, 0.03), (1024, 30, 0.0005, 0.0003, 0.008)],
    [("cells", int), ("steps", int), ("softness", float), ("margin", float), ("reach", float)],
)
"""A turn is taken if the bound is within `reach` of the goal. Its tuning takes at most so many steps, and
aims `margin` below the goal, since it only estimates the bound. The floats are shares of the value."""
_MOST_WORK = 1 << 21
"""For a turn, in jobs times cells times steps."""


@kernel
def lagrangian_pass(batch: Batch, turns: np.ndarray) -> int:
    """Bound the rows that are FOR_MULTIPLIERS, and return a bit for each state in use."""
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_MULTIPLIERS:
            _take_turns(batch, row, jobs_in_question(batch, row, true_curve(batch, row)), turns)
            pass_on(row, names.FOR_GIANTS)
        states |= 1 << row.state
    return states


@helper
def cell_width(row: Row, most_cells: int) -> float:
    """Return a width that covers the horizon. A whole one puts more ends and steps on the knots."""
    width = row.horizon / most_cells
    return np.ceil(width) if row.whole_times and (width < 2 or row.kind == STEPS) else width


@routine
def _take_turns(batch: Batch, row: Row, jobs: Jobs, turns: np.ndarray) -> None:
    envelope = envelope_of(jobs.curve, row.horizon, SAMPLED_CELLS)
    time = np.empty(0)
    last_width = 0.0
    for turn in turns:
        steps = min(turn.steps, _MOST_WORK // (len(jobs.times) * turn.cells))
        is_in_reach = row.bound - row.instant_value <= goal(row) + turn.reach * row.value
        is_promising = 2 * steps >= turn.steps and is_in_reach
        if is_closed(row) or (len(time) and not is_promising):
            return
        width = cell_width(row, turn.cells)
        cells = int(np.ceil(row.horizon / width * (1 - 1e-9)))
        outline = even_outline(envelope, width, cells, keeps_corners(jobs))
        groups = single_jobs(jobs.weights, jobs.times, outline)
        if len(time):
            time = on_other_cells(time, width / last_width, cells)
        else:
            time = schedule_multipliers(batch, row, outline)
            _prove_by(row, outline, groups, time)
            if row.proved_by != names.PRICE_BOUND:
                time = fluid_multipliers(jobs.weights, jobs.times, 1, outline)
        last_width = width
        if not is_closed(row):
            aim = goal(row) - turn.margin * row.value
            tune_quickly(outline, groups, time, turn.softness / cells, steps, aim)
            _prove_by(row, outline, groups, time)


@routine
def _prove_by(row: Row, outline: Outline, groups: Groups, time: Floats) -> None:
    bound, _ = lagrangian_bound(on_time_alone(outline, time), groups, 1, np.empty((2, 0)), None)
    prove(row, bound, names.PRICE_BOUND)
