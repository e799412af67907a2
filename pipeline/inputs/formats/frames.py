"""What pandas and Spark keep beside a table's columns: an index, and which numbers are durations."""

import json
import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells.kinds import bare_type, is_list, is_text

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_SPARK_INTERVAL = re.compile(r'"interval (day|hour|minute|second)')
_UNNAMED_INDEX = "__index_level_0__"


class Frame:
    """A stored table as its writer meant it. `schema` has the columns that it would read back."""

    def __init__(self, stored: pa.Schema, rows: int) -> None:
        self._ranges: dict[str, range] = {}
        self._durations: set[str] = set()
        # Whoever wrote these entries may have been another program, with another idea of them.
        with suppress(ValueError, LookupError, TypeError):
            described = json.loads((stored.metadata or {})[_SPARK_SCHEMA])["fields"]
            self._durations = {
                each["name"] for each in described if _SPARK_INTERVAL.search(json.dumps(each["type"]))
            }
        with suppress(ValueError, LookupError, TypeError, OverflowError):
            self._read_pandas(stored, rows)
        fields = [
            each.with_type(_as_duration(each.type)) if each.name in self._durations else each
            for each in stored
        ]
        self.schema = pa.schema([*fields, *((name, pa.int64()) for name in self._ranges)])
        indices = map(stored.field, stored.get_all_field_indices(_UNNAMED_INDEX))
        labelled = any(is_text(bare_type(each.type)) for each in indices)
        self.row_labels = _UNNAMED_INDEX if labelled else None

    def _read_pandas(self, stored: pa.Schema, rows: int) -> None:
        if (described := stored.pandas_metadata) is None:
            return
        # fastparquet stores durations as times of day, and those in coarser units with the wrong scale.
        times = {each.name for each in stored if each.type == pa.time64("us")}
        exact = ("timedelta64[us]", "timedelta64[ns]")
        self._durations |= times & {
            each["name"] for each in described["columns"] if each["numpy_type"] in exact
        }
        # An index of evenly spaced integers is stored as its ends alone.
        for index in described["index_columns"]:
            if (
                isinstance(index, dict)
                and isinstance(index["name"], str)
                and index["name"] not in stored.names
            ):
                labels = range(index["start"], index["stop"], index["step"])
                if len(labels) == rows:
                    self._ranges[index["name"]] = labels

    def column(self, batch: pa.RecordBatch, name: str, first_row: int) -> pa.Array:
        """Return a column of some consecutive rows."""
        if name in self._ranges:
            labels = self._ranges[name][first_row : first_row + len(batch)]
            return pa.array(np.arange(labels.start, labels.stop, labels.step))
        cells = batch[name]
        if name not in self._durations:
            return cells
        return (cells.cast(pa.int64()) if pa.types.is_time(cells.type) else cells).cast(
            _as_duration(cells.type)
        )


def _as_duration(kind: pa.DataType) -> pa.DataType:
    return pa.list_(pa.duration("us")) if is_list(kind) else pa.duration("us")
