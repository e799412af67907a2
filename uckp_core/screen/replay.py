"""Loops that check a batch without solving it, for `validate` and `verify`. A run compiles neither."""

import numpy as np

from uckp_core.arrays import Flags
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.baseline import with_late_jobs_last
from uckp_core.problem.density import sort_by_density
from uckp_core.screen.batch import NO_CURVE, Batch, Row
from uckp_core.screen.first_pass import is_fit
from uckp_core.screen.incumbent import keep, timeline, true_curve


@kernel
def fit_rows(batch: Batch) -> Flags:
    """Flag the rows that the screen would take. `Instance` accepts each of them, and perhaps others."""
    fit = np.empty(len(batch.rows), np.bool_)
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        fit[index] = row.kind != NO_CURVE and is_fit(batch, row)
    return fit


@kernel
def replay(batch: Batch, chosen: Flags) -> None:
    """Play out the orders that some `fit_rows` have in `batch.order`, and value their plain orders.

    Each must list every job once.
    """
    for index in range(len(batch.rows)):
        if not chosen[index]:
            continue
        row: Row = batch.rows[index]
        own = slice(row.first, row.stop)
        f = true_curve(batch, row)
        row.kept = 0
        keep(batch, row, timeline(batch, row, f, batch.order[own]))
        by_density = batch.ranked[own]
        sort_by_density(batch.weights[own], batch.times[own], by_density)
        row.greedy_value = timeline(batch, row, f, by_density).value
        machines = min(row.machines, len(by_density))
        baseline = with_late_jobs_last(batch.times[own], by_density, machines, f, None)
        row.baseline_value = timeline(batch, row, f, baseline).value
