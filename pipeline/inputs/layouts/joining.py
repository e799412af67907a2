"""Converting the rows of many small files at once, since a conversion costs much the same for one row.

A cell is read alike in any company, unless it needs its file's notation or earns a note, which names the
file. Then the files are converted one by one.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn, TypeVar

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.part import Part

_MOST_ROWS, _MOST_BYTES = 1024, 1 << 16
"""Of a chunk that is worth joining to others."""
_MOST_CHUNKS = 64

Stored = tuple[Part, Chunk]
Converted = TypeVar("Converted")


class _NeedsItsFileError(Exception):
    """Some cell cannot be read without knowing which file it is from."""


def alike_runs(stored: Iterable[Stored]) -> Iterator[list[Stored]]:
    """Yield the chunks in order: small ones with the same columns together, and each other one alone."""
    held: list[Stored] = []
    held_types = None
    for part, chunk in stored:
        types = _types_if_small(chunk)
        if held and (types != held_types or len(held) == _MOST_CHUNKS):
            yield held
            held = []
        if types is None:
            yield [(part, chunk)]
        else:
            held.append((part, chunk))
            held_types = types
    if held:
        yield held


def converted_at_once(run: list[Stored], convert: Callable[[Chunk, Notation], Converted]) -> Converted | None:
    """Convert several chunks as one, and leave them as they are. Return None if each needs its own turn."""
    if len(run) == 1:
        return None
    chunks = [chunk for _, chunk in run]
    try:
        cells = {role: pa.concat_arrays([chunk.cells[role] for chunk in chunks]) for role in chunks[0].cells}
        texts = list(map(pa.concat_arrays, zip(*(chunk.other_text for chunk in chunks), strict=True)))
    except pa.ArrowException:  # Dictionaries may not unite.
        return None
    joined = Chunk(cells, np.concatenate([chunk.row_numbers for chunk in chunks]), other_text=texts)
    try:
        return convert(joined, Notation(refuse, "", refuse))
    except _NeedsItsFileError:
        return None


def _types_if_small(chunk: Chunk) -> list[tuple[str, pa.DataType]] | None:
    if len(chunk) > _MOST_ROWS or chunk.faults or chunk.damage or chunk.kept:
        return None
    columns = [*chunk.cells.items(), *(("", texts) for texts in chunk.other_text)]
    if sum(cells.get_total_buffer_size() for _, cells in columns) > _MOST_BYTES:
        return None
    return [(role, cells.type) for role, cells in columns]


def refuse(*_: object) -> NoReturn:
    """End a conversion within `converted_at_once`."""
    raise _NeedsItsFileError
