"""Values inside Arrow's structs. A path names the fields that lead to one, and passes through lists."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import bare_type, is_list, unwrapped
from pipeline.inputs.cells.lists import as_lists

FieldPath = tuple[str, ...]


def paths_in(kind: pa.DataType) -> Iterator[FieldPath]:
    """Yield the paths to the innermost fields of a type. A type without structs has the empty one."""
    bare = bare_type(kind)
    if pa.types.is_struct(bare):
        yield from ((field.name, *path) for field in bare for path in paths_in(field.type))
    else:
        yield ()


def cells_at(cells: pa.Array, path: FieldPath) -> pa.Array:
    """Return the values at a path. A list of structs gives a list of values."""
    if not path:
        return cells
    cells = unwrapped(cells)
    if is_list(cells.type):
        return as_lists(pc.list_value_length(cells), cells_at(cells.flatten(), path))
    return cells_at(pc.struct_field(cells, cells.type.get_field_index(path[0])), path[1:])
