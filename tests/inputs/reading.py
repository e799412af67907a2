"""Reading a file the way a run does, into plain values that tests can compare."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.inputs.columns.table import COLUMNS
from pipeline.inputs.source import open_input

HEADER = "job_id,weight,processing_time\n"
ROWS = "plane,40,12\nsand,25,9.5\nvarnish,70,30\n"
JOBS = {"job_id": ["plane", "sand", "varnish"], "weight": [40, 25, 70], "processing_time": [12.0, 9.5, 30.0]}
INSTANCE = {
    "instance_id": 0,
    "weights": JOBS["weight"],
    "processing_times": JOBS["processing_time"],
    "job_ids": JOBS["job_id"],
    "deadline_spec": "45",
}


def read(location, columns=None, deadline=None, sheet=None, declared=COLUMNS):
    """Return each instance as a dict of the cells that it states."""
    source = open_input(_as_input(location), columns, deadline, sheet, declared=declared)
    rows = [row for batch in source.batches() for row in batch.to_pylist()]
    assert [row.pop("input_row") for row in rows] == list(range(source.count))
    return [{name: cell for name, cell in row.items() if cell is not None} for row in rows]


def saved(folder, content, name="jobs.csv"):
    """Write text, bytes or a dict of parquet columns, and return the path."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict):
        pq.write_table(pa.table(content), path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def noted(location, columns=None, deadline=None):
    """Return all the notes that reading an input gives, one on each line."""
    source = open_input(_as_input(location), columns, deadline)
    list(source.batches())
    return "\n".join(source.notes)


def _as_input(location):
    return str(location) if isinstance(location, Path) else location
