"""A turn of the Lagrangian bound on a row: a short tuning on so many cells, from where the last one ended."""

from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.multipliers import Groups, fluid_multipliers, on_time_alone, single_jobs
from uckp_core.bounds.lagrangian.smoothing.quick_tuning import tune_quickly
from uckp_core.bounds.outlines.even import even_outline
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine
from uckp_core.problem.curve import STEPS
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.first_multipliers import on_other_cells, schedule_multipliers
from uckp_core.screen.incumbent import Jobs, goal, is_closed, is_out_of_reach, prove
from uckp_core.screen.stand_in import keeps_corners

Turn = Any
TURN = np.dtype(
    [
        ("reach", np.float64),  # the turn is taken if the bound is this close to the goal
        ("cells", np.int64),
        ("steps", np.int64),  # the most that its tuning takes
        ("softness", np.float64),
        ("margin", np.float64),  # tuning only estimates the bound, so it aims this far below the goal
        ("work_per_job", np.int64),  # then, on several machines, for a random walk
        ("tries", np.int64),  # and at repacking
    ]
)
"""The floats are shares of the value."""
_MOST_WORK = 1 << 22
"""For a turn, in jobs times cells times steps."""


class Tuned(NamedTuple):
    """The last turn's multipliers on cells of some `width`, and each job's net under them."""

    time: Floats
    width: float
    nets: Floats


@routine
def not_tuned() -> Tuned:
    """Return what comes before the first turn."""
    nothing = np.empty(0)
    return Tuned(nothing, 0.0, nothing)


@helper
def cell_width(row: Row, most_cells: int) -> float:
    """Return a width that covers the horizon. A whole one puts more ends and steps on the knots."""
    width = row.horizon / most_cells
    return np.ceil(width) if row.whole_times and (width < 2 or row.kind == STEPS) else width


@helper
def is_promising(row: Row, jobs: Jobs, turn: Turn, last: Tuned) -> bool:
    """Return whether a turn is worth taking. The first always is."""
    if not len(last.time):
        return True
    return not is_out_of_reach(row, turn.reach) and 2 * _steps(jobs, turn) >= turn.steps


@helper
def _steps(jobs: Jobs, turn: Turn) -> int:
    return min(turn.steps, _MOST_WORK // (len(jobs.times) * turn.cells))


@routine
def take_turn(batch: Batch, row: Row, jobs: Jobs, envelope: Outline, turn: Turn, last: Tuned) -> Tuned:
    """Tune until the row's goal is met or the steps are spent, and prove the bound."""
    width = cell_width(row, turn.cells)
    cells = int(np.ceil(row.horizon / width * (1 - 1e-9)))
    outline = even_outline(envelope, width, cells, keeps_corners(jobs))
    groups = single_jobs(jobs.weights, jobs.times, outline)
    if len(last.time):
        time = on_other_cells(last.time, width / last.width, cells)
    else:
        time = schedule_multipliers(batch, row, jobs.machines, outline)
        nets = _prove_by(row, jobs, outline, groups, time)
        if is_closed(row):
            return Tuned(time, width, nets)
        if row.proved_by != names.PRICE_BOUND:
            time = fluid_multipliers(jobs.weights, jobs.times, jobs.machines, outline)
    aim = goal(row) - turn.margin * row.value
    softness = turn.softness / (cells * jobs.machines)
    tune_quickly(outline, groups, jobs.machines, time, softness, _steps(jobs, turn), aim)
    return Tuned(time, width, _prove_by(row, jobs, outline, groups, time))


@routine
def _prove_by(row: Row, jobs: Jobs, outline: Outline, groups: Groups, time: Floats) -> Floats:
    multipliers = on_time_alone(outline, time)
    bound, nets = lagrangian_bound(multipliers, groups, jobs.machines, np.empty((2, 0)), None)
    prove(row, bound, names.PRICE_BOUND)
    return nets
