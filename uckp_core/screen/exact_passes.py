"""Passes that find the optimum: the subset table for a few jobs, and the knapsack for a fixed deadline."""

import numpy as np

from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import kernel, routine
from uckp_core.exact.knapsack.fixed.expanding_core import expand_core
from uckp_core.exact.knapsack.fixed.model import Goal, Record, bound_so_far, start_search
from uckp_core.exact.knapsack.fixed.states import STATE, best_order
from uckp_core.exact.subset_table import fill_slice, read_order, subset_sums
from uckp_core.problem.curve import discount
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import Jobs, jobs_in_question, offer, pass_on, prove, true_curve
from uckp_core.steps.incumbent import OPTIMAL_GAP, ROUNDING_MARGIN

_MOST_STATES = 1 << 12
_MOST_MERGED_STATES = 1 << 15


@kernel
def subsets_pass(batch: Batch) -> int:
    """Solve the rows that are FOR_SUBSETS, and return a bit for each state in use."""
    batch = borrowed(batch)
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_SUBSETS:
            _try_every_subset(batch, row, jobs_in_question(batch, row, true_curve(batch, row)))
            pass_on(row, names.OPEN)
        states |= 1 << row.state
    return states


@routine
def _try_every_subset(batch: Batch, row: Row, jobs: Jobs) -> None:
    sums = subset_sums(jobs.times)
    levels = np.empty(len(sums))
    values = np.empty(len(sums))
    last_jobs = np.empty(len(sums), np.int8)
    for subset in range(len(sums)):
        levels[subset] = discount(jobs.f, sums[subset, 0])
        values[subset] = 0.0
    fill_slice(values, last_jobs, 0, levels, jobs.weights)
    offer(batch, row, jobs.f, read_order(last_jobs, len(sums) - 1), names.SUBSET_TABLE)
    prove(row, values[-1], names.SUBSET_TABLE)


@kernel
def knapsack_pass(batch: Batch) -> int:
    """Give a short search to the rows that are FOR_KNAPSACK, and return a bit for each state in use."""
    batch = borrowed(batch)
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.FOR_KNAPSACK:
            _search_core(batch, row, jobs_in_question(batch, row, true_curve(batch, row)))
            pass_on(row, names.OPEN)
        states |= 1 << row.state
    return states


@routine
def _search_core(batch: Batch, row: Row, jobs: Jobs) -> None:
    """Aim at the optimum whatever epsilon is, so that a smaller epsilon never gets less."""
    end = min(jobs.f.knots[0], batch.ends[row.first + row.kept - 1]) / jobs.curve.shrink
    value = row.value - row.instant_value
    epsilon = OPTIMAL_GAP - 4 * ROUNDING_MARGIN
    goal = Goal(
        np.floor(end) if row.whole_times else end, jobs.f.levels[0], jobs.curve.shrink, value, 0.0, epsilon
    )
    items, searches, queue = start_search(jobs.weights, jobs.times, goal)
    states = np.empty((2, _MOST_STATES), STATE)
    archive = np.empty(_MOST_STATES, np.int64)
    empty: Record = states[0, 0]
    empty.time = 0.0
    empty.value = 0.0
    empty.history = 0
    ceiling = row.bound - row.instant_value
    expand_core(items, searches, queue, states, archive, ceiling, _MOST_MERGED_STATES + 16 * len(queue))
    prove(row, bound_so_far(searches[0]), names.KNAPSACK)
    if searches[0]["best_stages"] >= 0:
        offer(batch, row, jobs.f, best_order(searches, queue, archive), names.KNAPSACK)
