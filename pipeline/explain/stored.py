"""The stored row that is to be explained."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.outputs.dataset import Dataset
from pipeline.show.schedules import chosen_rows
from pipeline.terminal import counted
from uckp_core.explaining.spread import Spread

StoredRow = Mapping[str, Any]
"""An output row by its columns. Older formats lack `digest`, `input_weights` and `input_times`."""

_MOST_NAMED = 5


def chosen_row(dataset: Dataset, instance_id: str | None, input_row: int | None) -> int:
    """Return the `input_row` that `--instance` or `--row` means, or that of the only instance."""
    if instance_id is not None and input_row is not None:
        raise UsageError("--instance and --row each choose an instance; give one of them")
    if instance_id is None and input_row is None:
        if dataset.manifest.instances != 1:
            held = f"{dataset.folder.location} holds {counted(dataset.manifest.instances, 'instance')}"
            raise UsageError(f"{held}; choose one with --instance ID or --row N")
        input_row = 0
    ids = [] if instance_id is None else [instance_id]
    numbers = [] if input_row is None else [input_row]
    (table,) = chosen_rows(dataset, ids, numbers, ["input_row"])
    found = sorted(set(table["input_row"].to_pylist()))
    if len(found) > 1:
        some = ", ".join(map(str, found[:_MOST_NAMED])) + (" and more" if len(found) > _MOST_NAMED else "")
        raise UsageError(f"the id {instance_id!r} is that of the rows {some}; choose one with --row N")
    return found[0]


def stored_row(dataset: Dataset, input_row: int) -> StoredRow:
    """Return a row with all the columns that its format has."""
    for part in dataset.parts:
        place = pc.index(dataset.read(part, ["input_row"])["input_row"], input_row).as_py()
        if place >= 0:
            return dataset.read(part).slice(place, 1).to_pylist()[0]
    raise UsageError(f"{dataset.folder.location} has no row {input_row}; finish the run, or choose another")


def spread_of(stored: StoredRow) -> Spread | None:
    """Return the spread of a row's finished weight, or None if it has no schedule or stores no weights."""
    if stored.get("input_weights") is None or stored["order"] is None:
        return None
    weights = np.array(stored["input_weights"], np.float64)[np.array(stored["order"], np.int64)]
    return Spread(weights, np.array(stored["on_time_probability"], np.float64))


def name_of(stored: StoredRow) -> str:
    """Return a row as messages name it."""
    return f"instance {stored['instance_id']!r} (row {stored['input_row']})"
