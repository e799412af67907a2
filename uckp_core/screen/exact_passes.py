"""Passes that find the optimum: the subset table for a few jobs, and the knapsack for a fixed deadline."""

import numpy as np

from uckp_core.compiled import kernel, routine
from uckp_core.knapsack.fixed.expanding_core import expand_core
from uckp_core.knapsack.fixed.model import Goal, Record, bound_so_far, start_search
from uckp_core.knapsack.fixed.states import STATE, best_order
from uckp_core.problem.curve import discount
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import Jobs, jobs_in_question, offer, pass_on, prove, true_curve
from uckp_core.searches.subset_table import fill_slice, subset_sums
from uckp_core.steps.incumbent import OPTIMAL_GAP, ROUNDING_MARGIN

_MOST_STATES = 1 << 12
_MOST_MERGED_STATES = 1 << 15


@kernel
def subsets_pass(batch: Batch) -> int:
    """Solve the rows that are FOR_SUBSETS, and return a bit for each state in use."""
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
    levels, values, last_jobs = np.empty(len(sums)), np.empty(len(sums)), np.empty(len(sums), np.int8)
    for subset in range(len(sums)):
        levels[subset], values[subset] = discount(jobs.f, sums[subset, 0]), 0.0
    fill_slice(values, last_jobs, 0, levels, jobs.weights)
    order, subset = np.empty(len(jobs.times), np.int64), len(sums) - 1
    for position in range(len(order) - 1, -1, -1):
        order[position] = last_jobs[subset]
        subset ^= 1 << order[position]
    offer(batch, row, jobs.f, order, names.SUBSET_TABLE)
    prove(row, values[-1], names.SUBSET_TABLE)


@kernel
def knapsack_pass(batch: Batch) -> int:
    """Give a short search to the rows that are FOR_KNAPSACK, and return a bit for each state in use."""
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
    end = min(jobs.f.knots[0], batch.ends[row.stop - 1]) / jobs.shrink
    value, epsilon = row.value - row.instant_value, OPTIMAL_GAP - 4 * ROUNDING_MARGIN
    goal = Goal(np.floor(end) if row.whole_times else end, jobs.f.levels[0], jobs.shrink, value, 0.0, epsilon)
    items, searches, queue = start_search(jobs.weights, jobs.times, goal)
    states, archive = np.empty((2, _MOST_STATES), STATE), np.empty(_MOST_STATES, np.int64)
    empty: Record = states[0, 0]
    empty.time, empty.value, empty.history = 0.0, 0.0, 0
    ceiling = row.bound - row.instant_value
    expand_core(items, searches, queue, states, archive, ceiling, _MOST_MERGED_STATES + 16 * len(queue))
    prove(row, bound_so_far(searches[0]), names.KNAPSACK)
    if searches[0]["best_stages"] >= 0:
        offer(batch, row, jobs.f, best_order(searches, queue, archive), names.KNAPSACK)
