"""One file of an input, with its roles assigned and its column types checked."""

from collections.abc import Iterator

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.formats.tables import ID_ROLES, LIST_LIMITS, Chunk, Columns, Table
from pipeline.inputs.layouts.roles import FOUND_BY_NAME, assign_roles

# `--column` can ask for the file's name as if it were a column.
FILE_NAME = "filename"


class Part:
    """A file's rows by role, whatever its format.

    Attributes:
        columns: the stored column for each role that has one.
        names: those, and the names of the values that stand for a column, such as a folder's.
        types: the type of each role's cells.
    """

    def __init__(self, table: Table, renamed: Columns) -> None:
        self.table, self.renamed = table, dict(renamed)
        stored = set(map(plain, table.schema.names))
        values = table.constants | table.file.partition
        offered = {plain(name): name for name in values if plain(name) not in stored}
        asked = {
            role: plain(renamed.get(role, role))
            for role in (*FOUND_BY_NAME, *renamed)
            if role not in LIST_LIMITS
        }
        constant = {role: offered[name] for role, name in asked.items() if name in offered}
        renamed = {role: name for role, name in renamed.items() if role not in constant}
        self.layout, self.columns = assign_roles(table, renamed)
        self._constants = {role: values[name] for role, name in constant.items() if role in self.layout.roles}
        self.names = self.columns | {role: constant[role] for role in self._constants}
        self.types = {role: table.schema.field(name).type for role, name in self.columns.items()}
        self.types |= dict.fromkeys(self._constants, pa.string())
        self.notation = Notation(self._number_cells, table.separator, table.note)
        for role, name in self.columns.items():
            self._check_type(role, name)

    def chunks(self, stored: Iterator[Chunk] | None = None) -> Iterator[Chunk]:
        """Yield all rows, or those of some chunks of the table, a bounded number at a time."""
        for chunk in stored or self.table.chunks(self.columns):
            for role, value in self._constants.items():
                chunk.cells[role] = pa.repeat(pa.scalar(value, pa.string()), len(chunk))
            yield chunk

    def _check_type(self, role: str, name: str) -> None:
        kind = getattr(self.types[role], "storage_type", self.types[role])
        item, bare = kind.value_type if kinds.is_list(kind) else kind, kinds.bare_type(kind)
        if role in LIST_LIMITS:
            shaped = kinds.is_list(kind) or pa.types.is_null(kind) or kinds.is_text(bare)
        else:
            shaped = not kinds.is_list(kind)
        if shaped and (role in ID_ROLES or kinds.can_be_numbers(bare)) and not pa.types.is_nested(item):
            return
        wanted = "text or integers" if role in ID_ROLES else "numbers or durations"
        if pa.types.is_timestamp(bare) or pa.types.is_date(bare) or pa.types.is_time(bare):
            wanted += ", counted from the start of the work"
            wanted += " (for pandas' timedeltas, write with engine='pyarrow')" * pa.types.is_time(bare)
        elif role == "deadline":
            wanted += ", or lists as deadline_values"
        raise UsageError(
            f"the column {name!r} of {self.table.file.name} has the type {kind}; "
            f"give {role} as {'lists of ' * (role in LIST_LIMITS)}{wanted}"
        )

    def _number_cells(self) -> Iterator[list[pa.Array]]:
        """Yield the numbers that are written as text, which show the file's notation."""
        typed = {
            role: name
            for role, name in self.columns.items()
            if role not in ID_ROLES and kinds.is_text(kinds.bare_type(self.types[role]))
        }
        if typed and self.table.shows_decimal_marks:
            for chunk in self.table.chunks(typed):
                items = (
                    lists(cells).flatten() if role in LIST_LIMITS else cells
                    for role, cells in chunk.cells.items()
                )
                yield [kinds.stated_text(kinds.unwrapped(column)) for column in items]
