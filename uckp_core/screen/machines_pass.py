"""The pass for several machines, in which the schedule and the Lagrangian bound take turns."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.outlines.envelope import envelope_of, has_corners
from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import kernel, routine
from uckp_core.heuristics.several_machines.exchanges import lay_out, order_of
from uckp_core.heuristics.several_machines.random_walk import wander
from uckp_core.heuristics.several_machines.repacking import Pieces, repack
from uckp_core.problem.curve import Curve
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import (
    Jobs,
    best_order,
    is_closed,
    jobs_in_question,
    offer,
    pass_on,
    true_curve,
    value_to_close,
)
from uckp_core.screen.stand_in import SAMPLED_CELLS, stand_in_for
from uckp_core.screen.turns import TURN, is_promising, not_tuned, take_turn
from uckp_core.steps.incumbent import LOOSER_AIMS

MACHINE_TURNS = np.array(
    [
        [
            (np.inf, 63, 16, 0.003, 0.0015, 1200, 0),
            (0.1, 255, 16, 0.0015, 0.0003, 3000, 2),
            (0.1, 2047, 30, 0.002, 0.0, 1500, 24),
            (0.004, 1535, 30, 0.0003, 0.0, 7000, 24),
            (0.002, 1535, 30, 0.0003, 0.0, 10000, 48),
        ],
        [
            (np.inf, 95, 12, 0.006, 0.001, 600, 1),
            (0.06, 383, 24, 0.0015, 0.0005, 600, 8),
            (0.2, 1023, 12, 0.0005, 0.0, 6000, 32),
            (0.015, 1023, 48, 0.0005, 0.0003, 10000, 48),
            (0.004, 3071, 24, 0.0003, 0.0, 20000, 160),
        ],
    ],
    TURN,
)
"""The turns for a smooth f, and for one with corners."""
_FIRST_WORK_PER_JOB = 300
_FEW_JOBS = 12
"""The subset table of the rounds solves so few in less time than the later turns take."""
_MOST_WORK = 1 << 21
_FEWEST_JOBS_PAID_FOR = 64
_TEMPERATURES = 6
_HEAT, _COOLING = 0.4, 0.4
_NEGLIGIBLE = 1e-6


@kernel
def machines_pass(batch: Batch, turns: np.ndarray) -> None:
    """Improve the schedule and the bound of the rows that are FOR_MACHINES."""
    batch = borrowed(batch)
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_MACHINES:
            jobs = jobs_in_question(batch, row, true_curve(batch, row))
            _take_turns(batch, row, jobs, turns[int(has_corners(jobs.f))])
            pass_on(row, names.OPEN)


@routine
def _take_turns(batch: Batch, row: Row, jobs: Jobs, turns: np.ndarray) -> None:
    envelope = envelope_of(jobs.curve, row.horizon, SAMPLED_CELLS)
    near = stand_in_for(jobs, envelope, row.horizon)
    random = np.empty(1, np.int64)
    random[0] = 1
    _walk(batch, row, jobs, near, random, _FIRST_WORK_PER_JOB, 0.0)
    tuned = not_tuned()
    for turn in turns[: 2 if len(jobs.times) <= _FEW_JOBS else len(turns)]:
        if is_closed(row) or row.value >= (1 - LOOSER_AIMS[-1]) * row.bound:
            return
        if is_promising(row, jobs, turn, tuned):
            tuned = take_turn(batch, row, jobs, envelope, turn, tuned)
        if turn.tries and not is_closed(row):
            _repack(batch, row, jobs, near, tuned.nets, random, turn.tries)
        if not is_closed(row):
            _walk(
                batch,
                row,
                jobs,
                near,
                random,
                turn.work_per_job,
                min(row.bound - row.value, 0.01 * row.value),
            )


@routine
def _repack(batch: Batch, row: Row, jobs: Jobs, near: Curve, nets: Floats, random: Ints, tries: int) -> None:
    order = best_order(batch, row)
    pieces = Pieces(jobs.weights, jobs.times, nets, near, row.horizon, jobs.whole)
    repack(pieces, jobs.machines, order, random, tries, value_to_close(row))
    offer(batch, row, jobs.f, order, names.PRICE_RULE)


@routine
def _walk(
    batch: Batch, row: Row, jobs: Jobs, near: Curve, random: Ints, work_per_job: int, gap: float
) -> None:
    """Cool from a temperature at which each job may lose about its share of a gap."""
    size = len(jobs.times)
    lanes = lay_out(jobs.weights, jobs.times, near, jobs.machines, best_order(batch, row))
    total_weight = 0.0
    for weight in jobs.weights:
        total_weight += weight
    floor = _NEGLIGIBLE * row.value / total_weight
    work = min(work_per_job * max(size, _FEWEST_JOBS_PAID_FOR), _MOST_WORK) // _TEMPERATURES
    temperature = _HEAT * gap / size
    needed = value_to_close(row) - (row.value - row.instant_value)
    for number in range(_TEMPERATURES):
        needed -= wander(lanes, near, floor, random, temperature * (number < _TEMPERATURES - 1), work)
        temperature *= _COOLING
        if gap and needed < 0:
            break
    offer(batch, row, jobs.f, order_of(lanes.jobs, lanes.ends), names.LOCAL_SEARCH)
