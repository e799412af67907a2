"""Cells of any type as a type that the output can store, with the same values."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from pipeline.inputs.cells.ids import identifiers
from pipeline.inputs.cells.kinds import is_list, unwrapped
from pipeline.inputs.cells.lists import as_lists

_SAME_VALUES = {
    pa.large_string(): pa.string(),
    pa.string_view(): pa.string(),
    pa.large_binary(): pa.binary(),
    pa.binary_view(): pa.binary(),
    pa.date64(): pa.date32(),
    pa.time32("s"): pa.time32("ms"),
}

# Arrow cannot build lists of its extension types everywhere, so a UUID becomes its usual text.
_EXTENSIONS = {"arrow.bool8": pa.bool_(), "arrow.uuid": pa.string()}


def is_sequence(kind: pa.DataType) -> bool:
    """Return whether a type is a list. To Arrow, a map is one too."""
    return is_list(kind) and not types.is_map(kind)


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Return the type as parquet gives it back, without what only concerns its layout in memory."""
    if isinstance(kind, pa.BaseExtensionType):
        return _EXTENSIONS.get(kind.extension_name) or plain_type(kind.storage_type)
    if types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if types.is_map(kind):
        return pa.map_(plain_type(kind.key_type), plain_type(kind.item_type))
    if is_list(kind):
        return pa.list_(plain_type(kind.value_type))
    if types.is_struct(kind):
        return pa.struct([(field.name, plain_type(field.type)) for field in kind])
    if types.is_timestamp(kind) and kind.unit == "s":
        return pa.timestamp("ms", kind.tz)
    return _SAME_VALUES.get(kind, kind)


def can_be_stored(kind: pa.DataType) -> bool:
    """Return whether parquet has a form for a type."""
    try:
        pq.write_table(pa.table({"cells": pa.nulls(1, kind)}), pa.BufferOutputStream())
    except pa.ArrowException:
        return False
    return True


def common_type(kinds: Collection[pa.DataType]) -> pa.DataType | None:
    """Return a type that holds the values of all these as what they are, if there is one."""
    try:
        schemas = [pa.schema({"cells": kind}) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None


def copied(cells: pa.Array, kind: pa.DataType) -> tuple[pa.Array, dict[int, str]]:
    """Return the cells as a type, with null and a reason for each whose value that would change."""
    try:
        return _as_type(cells, kind), {}
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if len(cells) == 1:
            reason = f"{str(cells[0])[:40]} does not fit the column's type {kind}"
            return pa.nulls(1, kind), {0: f"{reason}; give the column one type in all files"}
    middle = len(cells) // 2
    first, reasons = copied(cells[:middle], kind)
    second, later = copied(cells[middle:], kind)
    return pa.concat_arrays([first, second]), reasons | {middle + at: why for at, why in later.items()}


def _as_type(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    if cells.type == kind:
        return cells
    if cells.null_count == len(cells):
        return pa.nulls(len(cells), kind)
    cells = unwrapped(cells)
    if is_sequence(kind):
        return as_lists(pc.list_value_length(cells), _as_type(cells.flatten(), kind.value_type))
    if types.is_struct(kind):
        fields = dict(zip(cells.type.names, cells.flatten(), strict=True))
        inner = [_as_type(fields.get(field.name, pa.nulls(len(cells))), field.type) for field in kind]
        return pa.StructArray.from_arrays(inner, fields=list(kind), mask=cells.is_null())
    if kind != pa.string():
        return cells.cast(kind)
    if types.is_duration(cells.type):  # Arrow would write its ticks, without their unit.
        return pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], kind)
    return identifiers(cells, kind)
