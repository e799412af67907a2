"""What Arrow's many types have in common, as far as reading them goes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

INTERVALS = pa.binary(12), pa.month_day_nano_interval()  # parquet's, and Arrow's
_LISTS = pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType, pa.LargeListViewType
_TEXTS = pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view()
_NO_VALUE = pa.array(["", "na", "nan", "n/a", "#n/a", "null", "none", "\\n", "<na>", "nat"])
BLANKS = frozenset([*_NO_VALUE.to_pylist(), "-", "\u2013", "\u2014"])
"""What stands in a cell that states no rule, in lower case."""


def is_list(kind: pa.DataType) -> bool:
    """Return whether a type is any of Arrow's lists."""
    return isinstance(kind, _LISTS)


def is_text(kind: pa.DataType) -> bool:
    """Return whether a type holds text, marked as such or not."""
    return kind in _TEXTS


def holds_lists(kind: pa.DataType) -> bool | None:
    """Return whether the cells of a type are lists, or None if the type does not tell."""
    kind = getattr(kind, "storage_type", kind)
    return None if types.is_null(kind) or is_text(kind) else is_list(kind)


def bare_type(kind: pa.DataType) -> pa.DataType:
    """Return the type of the single values inside lists, dictionaries and extension types."""
    if isinstance(kind, pa.BaseExtensionType):
        return bare_type(kind.storage_type)
    return bare_type(kind.value_type) if is_list(kind) or types.is_dictionary(kind) else kind


def can_be_numbers(kind: pa.DataType) -> bool:
    """Return whether `numbers` reads values of this type."""
    tests = (
        types.is_integer,
        types.is_floating,
        types.is_decimal,
        types.is_duration,
        types.is_boolean,
        is_text,
    )
    return kind in (pa.null(), *INTERVALS) or any(test(kind) for test in tests)


def unwrapped(cells: pa.Array) -> pa.Array:
    """Return the values of a dictionary or extension array."""
    if isinstance(cells, pa.ExtensionArray):
        return unwrapped(cells.storage)
    if not types.is_dictionary(cells.type):
        return cells
    # Arrow cannot pick from the views in which polars keeps text.
    values = as_string(cells.dictionary) if is_text(cells.type.value_type) else cells.dictionary
    return values.take(cells.indices)


def as_string(cells: pa.Array) -> pa.Array:
    """Return any kind of text as Arrow's plain one, with bytes that are not UTF-8 spelled out."""
    try:
        return cells.cast(pa.string())
    except pa.ArrowInvalid:
        return pa.array(
            [cell and cell.decode(errors="backslashreplace") for cell in cells.to_pylist()], pa.string()
        )


def stated_text(cells: pa.Array) -> pa.Array:
    """Return trimmed text, with null for an empty cell and for the words that exports put in one."""
    texts = pc.utf8_trim_whitespace(as_string(cells))
    return pc.if_else(pc.is_in(pc.ascii_lower(texts), _NO_VALUE), None, texts)


def may_hold(texts: pa.Array, pattern: str) -> bool:
    """Return whether any cell may hold a pattern, by one search of all their bytes and not one of each."""
    _, offsets, data = texts.buffers()
    if not (len(texts) and data):
        return False
    ends = np.frombuffer(offsets, np.int32, texts.offset + len(texts) + 1)[[texts.offset, -1]]
    joined = pa.Array.from_buffers(pa.string(), 1, [None, pa.py_buffer(ends), data])
    return pc.match_substring_regex(joined, pattern)[0].as_py()


def flags(cells: pa.Array) -> np.ndarray:
    """Return Arrow's truth values as numpy's, with False for null."""
    return (cells.fill_null(False) if cells.null_count else cells).to_numpy(zero_copy_only=False)
