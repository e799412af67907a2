"""The pass that completes the schedules of rows with worthless jobs."""

import numpy as np

from uckp_core.compiling.decorators import kernel
from uckp_core.problem.worthless import MOVES, move_worthless_jobs
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import keep, pass_on, timeline, true_curve


@kernel
def last_pass(batch: Batch) -> None:
    """Add the worthless jobs to each schedule. They pass only late jobs, so its value never falls."""
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        if row.state == names.UNFIT or not row.worthless:
            continue
        own = slice(row.first, row.stop)
        jobs = np.empty(row.stop - row.first, np.int64)
        for position in range(len(jobs)):
            source = batch.order if position < row.kept else batch.ranked
            jobs[position] = source[row.first + position]
        f = true_curve(batch, row)
        for move in MOVES:
            move_worthless_jobs(batch.weights[own], batch.times[own], jobs, batch.chances[own], move)
            keep(batch, row, timeline(batch, row, f, jobs))
        pass_on(row, names.OPEN)
