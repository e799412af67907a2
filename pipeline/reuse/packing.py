"""Earlier answers as values that SQLite can hold, and back. Lists stay bytes, since their items are many."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Ints
from workflows.records.earlier import EARLIER_ANSWER

_PLAIN = ("found_by", "digest", "upper_bound", "proved_by", "certificate", "unnamed_jobs")
PACKED = ("jobs", "id_lengths", "id_text", *_PLAIN)
"""The values of one answer. `jobs` is its order."""
_INDEX_BYTES = 4


def packed(answers: pa.RecordBatch) -> tuple[list[list[Any]], Ints]:
    """Return a list of values for each of `PACKED`, and about how many bytes each answer has."""
    order_ends = _ends(pc.list_value_length(answers["order"]).to_numpy()) * _INDEX_BYTES
    id_counts = _ends(pc.list_value_length(answers["job_ids"]).fill_null(0).to_numpy())
    ids = pa.concat_arrays([answers["job_ids"].flatten().fill_null("")])  # A copy starts at offset 0.
    id_lengths = pc.binary_length(ids).to_numpy()
    text_ends = _ends(id_lengths)[id_counts]
    values = [
        _cut(answers["order"].flatten().to_numpy().tobytes(), order_ends),
        _cut(id_lengths.tobytes(), id_counts * _INDEX_BYTES),
        _cut(ids.buffers()[2].to_pybytes(), text_ends),
        *(as_values(answers[name]) for name in _PLAIN),
    ]
    sizes = 2 * np.diff(order_ends) + np.diff(text_ends)
    for name in ("certificate", "unnamed_jobs"):
        sizes += pc.binary_length(answers[name]).fill_null(0).to_numpy()
    return values, sizes


def unpacked(rows: Sequence[Sequence[Any]]) -> pa.StructArray:
    """Return the `EARLIER_ANSWER` of each of some rows of `PACKED` values. There is at least one."""
    orders, id_lengths, id_texts, *plain = zip(*rows, strict=True)
    lengths = np.frombuffer(b"".join(id_lengths), np.int32)
    offsets = pa.py_buffer(_ends(lengths).astype(np.int32))
    ids = pa.StringArray.from_buffers(len(lengths), offsets, pa.py_buffer(b"".join(id_texts)))
    fields = {
        "order": _lists(pa.array(np.frombuffer(b"".join(orders), np.int32)), orders),
        "job_ids": _lists(ids, id_lengths),
    }
    for name, values in zip(_PLAIN, plain, strict=True):
        fields[name] = pa.array(values, EARLIER_ANSWER.field(name).type)
    return pa.StructArray.from_arrays([fields[each.name] for each in EARLIER_ANSWER], type=EARLIER_ANSWER)


def as_values(column: pa.Array) -> list[Any]:
    """Return what `to_pylist` does, several times as fast. A null among floats is NaN, SQLite's NULL."""
    return column.to_numpy(zero_copy_only=False).tolist()


def _ends(lengths: np.ndarray) -> Ints:
    return np.concatenate(([0], lengths.cumsum(dtype=np.int64)))


def _cut(data: bytes, ends: Ints) -> list[bytes]:
    return [data[start:stop] for start, stop in pairwise(ends.tolist())]


def _lists(items: pa.Array, indices: Sequence[bytes]) -> pa.ListArray:
    """Cut items into lists, each as long as one of some packed lists of indices."""
    lengths = np.fromiter(map(len, indices), np.int64) // _INDEX_BYTES
    return pa.ListArray.from_arrays(pa.array(_ends(lengths), pa.int32()), items)
