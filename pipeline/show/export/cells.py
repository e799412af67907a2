"""Cells of any type that a kept column may have, as Python's values and as text."""

import json
from collections.abc import Iterable, Iterator
from datetime import date, time
from typing import Any

import pyarrow as pa

from pipeline.show.monitoring import finite

_ROWS_AT_ONCE = 5000


def python_rows(tables: Iterable[pa.Table]) -> Iterator[tuple[Any, ...]]:
    """Yield each row's cells."""
    for table in tables:
        for batch in table.to_batches(_ROWS_AT_ONCE):
            yield from zip(*map(_values, batch.columns), strict=True)


def as_text(cell: object) -> str:
    """Return a cell for a format that lacks its type.

    >>> as_text(date(2027, 1, 4)), as_text(["a", 1]), as_text(b"\\x00")
    ('2027-01-04', '["a", 1]', '00')
    """
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, bytes):
        return cell.hex()
    if isinstance(cell, list | dict):
        return json.dumps(finite(cell), default=as_text, ensure_ascii=False)
    return str(cell)


def _values(column: pa.Array) -> list[Any]:
    try:
        return column.to_pylist()
    except (ValueError, OverflowError):  # Python's dates have no nanoseconds, and end with the year 9999.
        return column.cast(pa.string()).to_pylist()
