"""The kinds of value that a column can hold: the Arrow type of each, and how cells become it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.ids import identifiers
from pipeline.inputs.cells.notation import Notation, Unit
from pipeline.inputs.cells.numbers import Numbers, deadlines, numbers, numbers_without_units


class Parsed(NamedTuple):
    """Cells as values, and why the cell at a position could not be read.

    Attributes:
        units: the `Unit` of all values or of each.
        specs: the cells that are specs, if a cell may be one in place of a value.
    """

    values: pa.Array
    reasons: dict[int, str]
    units: int | np.ndarray = Unit.PLAIN
    specs: pa.Array | None = None

    def unit_of_each(self) -> np.ndarray:
        """Return the units of numbers, with none for a null and for 0, which is the same in every unit."""
        if self.values.null_count == len(self.values):
            return np.zeros(len(self.values), np.uint8)
        values = self.values.to_numpy(zero_copy_only=False)
        return ((values > 0) | (values < 0)) * np.asarray(self.units, np.uint8)


class Parser(NamedTuple):
    """One kind of value. Its functions travel to workers by name, so none may be a lambda.

    Attributes:
        type: that of one value in a batch, or a function that chooses it by the types in the files.
        read: turns cells, one for each value, into that type.
        accepts: whether it can read cells of some type.
        noun: what a message calls one value.
        wanted: what a message asks for in place of a column of another type.
        is_text: whether cells are taken as typed, and so show nothing of how a file writes numbers.
        has_specs: whether `read` returns `specs`.
        is_nested: whether one value is itself a list.
    """

    type: pa.DataType | Callable[[set[pa.DataType]], pa.DataType]
    read: Callable[[pa.Array, Notation, pa.DataType], Parsed]
    accepts: Callable[[pa.DataType], bool]
    noun: str
    wanted: str
    is_text: bool = False
    has_specs: bool = False
    is_nested: bool = False


def _id_type(stored: set[pa.DataType]) -> pa.DataType:
    """Return a 64-bit integer type if every file's ids are integers or absent, and otherwise text."""
    bare = set(map(kinds.bare_type, stored)) - {pa.null()}
    if pa.uint64() in bare:
        return pa.uint64() if all(map(pa.types.is_unsigned_integer, bare)) else pa.string()
    return pa.int64() if all(map(pa.types.is_integer, bare)) else pa.string()


def _read_ids(cells: pa.Array, _: Notation, kind: pa.DataType) -> Parsed:
    return Parsed(identifiers(cells, kind), {})


def _read_numbers(cells: pa.Array, notation: Notation, _: pa.DataType) -> Parsed:
    return _parsed(numbers_without_units(cells, notation))


def _read_times(cells: pa.Array, notation: Notation, _: pa.DataType) -> Parsed:
    return _parsed(numbers(cells, notation))


def _read_deadlines(cells: pa.Array, notation: Notation, _: pa.DataType) -> Parsed:
    found, specs = deadlines(cells, notation)
    return _parsed(found)._replace(specs=specs)


def _parsed(found: Numbers) -> Parsed:
    return Parsed(found.values, found.reasons, found.units)


def _is_single(kind: pa.DataType) -> bool:
    return not (kinds.is_list(kind) or pa.types.is_nested(kind))


def _is_numeric(kind: pa.DataType) -> bool:
    return _is_single(kind) and kinds.can_be_numbers(kinds.bare_type(kind))


ID = Parser(_id_type, _read_ids, _is_single, "id", "text or integers", is_text=True)
NUMBER = Parser(pa.float64(), _read_numbers, _is_numeric, "number", "numbers or durations")
TIME = NUMBER._replace(read=_read_times)
TIME_OR_SPEC = NUMBER._replace(read=_read_deadlines, has_specs=True)
