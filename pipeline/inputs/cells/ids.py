"""Columns of any type as ids."""

import unicodedata
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from pipeline.inputs.cells.kinds import unwrapped

_EMPTY = pa.scalar("")


def identifiers(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    """Return ids as `kind`, which is an integer type or text."""
    cells = unwrapped(cells)
    if types.is_fixed_size_binary(cells.type) and cells.type.byte_width == 16:
        return pa.array([cell and str(UUID(bytes=cell)) for cell in cells.to_pylist()], kind)
    if types.is_floating(cells.type):
        return _float_ids(cells)
    try:
        return cells.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], kind)


def _float_ids(cells: pa.Array) -> pa.Array:
    """Return floats as text. One missing id turns integers into floats, so these are written as before."""
    wide = cells.cast(pa.float64())
    whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less(pc.abs(wide), 2.0**53))
    integers = pc.if_else(whole, wide, None).cast(pa.int64()).cast(pa.string())
    return pc.coalesce(integers, pc.if_else(pc.is_nan(wide), None, cells.cast(pa.string())))


def typed_ids(cells: pa.Array) -> pa.Array:
    """Return ids as typed, with null for none and one spelling for each accent and for a space."""
    if pc.string_is_ascii(cells).false_count:
        encoded = cells.dictionary_encode()
        composed = [
            unicodedata.normalize("NFC", text).replace("\xa0", " ") for text in encoded.dictionary.to_pylist()
        ]
        cells = pa.array(composed, pa.string()).take(encoded.indices)
    is_empty = pc.equal(cells, _EMPTY)
    return pc.if_else(is_empty, None, cells) if is_empty.true_count else cells


def folded(name: str) -> str:
    """Return a name without its case, its spacing, and the way in which its letters are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
