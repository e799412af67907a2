"""Values inside a table's structs or objects, as columns with names such as `fields.points`."""

from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa

from pipeline.files.headers import plain
from pipeline.inputs.cells.structs import FieldPath
from pipeline.inputs.formats.tables import Chunk, Columns, Known, Table

# What BigQuery, Hive and older writers of parquet put between a list's name and its items.
_LIST_WRAPPERS = {"list", "element", "item", "bag", "array", "array_element"}


def with_nested_columns(table: Table, known: Known, asked: Iterable[str]) -> Table:
    """Return the table with the nested values that were `asked` for as columns, and wrapped lists bare."""
    paths = _asked_paths(table, asked) | _wrapped_lists(table, known)
    return _NestedTable(table, paths) if paths else table


def dotted(path: FieldPath) -> str:
    """Return the name of a nested value."""
    return ".".join(path)


def _asked_paths(table: Table, asked: Iterable[str]) -> dict[str, FieldPath]:
    missing = {plain(name) for name in asked if "." in name} - table.names_by_plain.keys()
    found = {}
    for path in table.nested_paths() if missing else []:
        for name in (dotted(path), dotted(_without_wrappers(path))):
            if plain(name) in missing:
                missing.remove(plain(name))
                found[name] = path
        if not missing:
            break
    return found


def _wrapped_lists(table: Table, known: Known) -> dict[str, FieldPath]:
    found = {}
    for form, names in table.names_by_plain.items():
        column = known.declared.by_role.get(known.get(form, ""))
        for name in filter(table.holds_objects, names if column is not None and column.is_list else ()):
            paths = [path for path in table.nested_paths() if path[0] == name]
            # The outer wrapper alone shows where a list is empty.
            if paths and all(_without_wrappers(path) == (name,) for path in paths):
                found[name] = max(paths, key=len)
    return found


def _without_wrappers(path: FieldPath) -> FieldPath:
    while len(path) > 1 and path[-1] in _LIST_WRAPPERS:
        path = path[:-1]
    return path


class _NestedTable(Table):
    """Another table, in which some nested values take the place of the columns that hold them."""

    def __init__(self, stored: Table, paths: Mapping[str, FieldPath]) -> None:
        super().__init__(stored.file)
        self._stored, self._paths = stored, paths
        self.notes, self.remarks = stored.notes, stored.remarks
        self.format_name = stored.format_name
        self.row_labels = stored.row_labels
        self.shows_decimal_marks = stored.shows_decimal_marks
        holders = {path[0] for path in paths.values()}
        kept = [field for field in stored.schema if field.name not in holders]
        self.schema = pa.schema([*kept, *((name, stored.type_at(path)) for name, path in paths.items())])

    def chunks(self, columns: Columns) -> Iterator[Chunk]:
        return self._stored.chunks_at(
            {role: self._paths.get(name, (name,)) for role, name in columns.items()}
        )

    def kept_type_at(self, path: FieldPath) -> pa.DataType:
        return self._stored.kept_type_at(self._paths.get(path[0], path))

    def nested_paths(self) -> Iterator[FieldPath]:
        return (path for path in self._stored.nested_paths() if path not in self._paths.values())

    def holds_objects(self, name: str) -> bool:
        return name not in self._paths and self._stored.holds_objects(name)
