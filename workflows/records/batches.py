"""From Arrow's buffers to the screen's batch, with no Python object for an instance."""

import numpy as np
import pyarrow as pa

from uckp_core.arrays import Flags, Floats
from uckp_core.problem.instance import MOST_JOBS
from uckp_core.problem.machines import MOST_MACHINES
from uckp_core.screen.batch import ROW, Batch, new_batch
from uckp_core.solver.options import Options
from workflows.records.cells import lengths_of
from workflows.records.curves import CURVE_FIELDS, Curves
from workflows.records.rules import reads_rules, rows_with_rules


def as_batch(instances: pa.RecordBatch, defaults: Options) -> Batch:
    """Return a batch with a row for each instance. A doubtful one has no curve, and is left to `rows`."""
    rows = np.zeros(instances.num_rows, ROW)
    sizes = lengths_of(instances["weights"])
    rows["epsilon"] = _numbers(instances["epsilon"], defaults.epsilon)
    plain = (sizes == lengths_of(instances["processing_times"])) & (sizes <= MOST_JOBS)
    plain &= (rows["epsilon"] >= 0) & (rows["epsilon"] < 1) & (_numbers(instances["time_limit"], 1) > 0)
    plain &= lengths_of(instances["faults"]) == 0
    rows["machines"] = 1
    if instances["machines"].null_count < instances.num_rows:
        machines = _numbers(instances["machines"], 1)
        plain &= (machines >= 1) & (machines <= MOST_MACHINES) & (machines == np.floor(machines))
        rows["machines"][plain] = machines[plain]
    if reads_rules(instances.schema):
        plain &= ~rows_with_rules(instances)
    sizes = sizes * plain
    rows["stop"] = sizes.cumsum()
    rows["first"] = rows["stop"] - sizes
    curves = Curves(instances, plain)
    for field, column in zip(CURVE_FIELDS, curves.places.T, strict=True):
        rows[field] = column
    weights, times = (_items(instances[name], plain) for name in ("weights", "processing_times"))
    return new_batch(rows, weights, times, np.concatenate(curves.knots), np.concatenate(curves.levels))


def _numbers(column: pa.Array, default: float) -> Floats:
    if column.null_count == len(column):
        return np.full(len(column), float(default))
    return column.fill_null(float(default)).to_numpy()


def _items(lists: pa.ListArray, wanted: Flags) -> Floats:
    """Return a copy, because numba would compile every kernel again for read-only arrays."""
    return np.array(
        (lists if wanted.all() else lists.filter(wanted)).flatten().to_numpy(zero_copy_only=False)
    )
