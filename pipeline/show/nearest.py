"""The ids that a user may have meant."""

import difflib
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOST_NAMED = 3
_MOST_COMPARED = 500
_LONGEST_COMPARED, _LONGEST_SHOWN = 200, 60
_PIECE = 3


def suggestion(typed: str, columns: Iterable[pa.Array | pa.ChunkedArray]) -> str | None:
    """Name the ids that are nearest to a text, or else the first few. Return None if there are none.

    >>> suggestion("Mondy", [pa.array(["tuesday", "monday"])])
    "did you mean 'monday'?"
    """
    typed = typed[:_LONGEST_COMPARED].encode(errors="replace").decode().casefold()
    first: list[str] = []
    nearest: list[str] = []
    for column in columns:
        ids = pc.utf8_slice_codeunits(column.cast(pa.string()).drop_null(), 0, _LONGEST_COMPARED)
        first += ids[: _MOST_NAMED - len(first)].to_pylist()
        by_plain_form = {each.casefold(): each for each in nearest + _likely(typed, ids)}
        nearest = [
            by_plain_form[each] for each in difflib.get_close_matches(typed, by_plain_form, _MOST_NAMED)
        ]
    if nearest:
        return f"did you mean {' or '.join(map(repr, nearest))}?"
    return f"its ids include {', '.join(repr(each[:_LONGEST_SHOWN]) for each in first)}" if first else None


def _likely(typed: str, ids: pa.Array | pa.ChunkedArray) -> list[str]:
    """Comparing is slow, so take only the ids that hold the most pieces of the text."""
    if len(ids) <= _MOST_COMPARED:
        return ids.to_pylist()
    lowered = pc.utf8_lower(ids)
    scores = -np.abs(np.asarray(pc.utf8_length(ids)) - len(typed)) / _LONGEST_COMPARED
    for start in range(max(len(typed) - _PIECE, 0) + 1):
        scores += np.asarray(pc.match_substring(lowered, typed[start : start + _PIECE]))
    return ids.take((-scores).argsort(kind="stable")[:_MOST_COMPARED]).to_pylist()
