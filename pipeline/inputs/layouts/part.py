"""One file of an input, with its roles assigned and its column types checked."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.columns.column import Column, Declared
from pipeline.inputs.columns.table import DEADLINE, DEADLINE_VALUES
from pipeline.inputs.formats.tables import Chunk, Columns, Table
from pipeline.inputs.layouts.roles import WIDE, assign_roles, missing_source

# `--column` can ask for the file's name as if it were a column.
FILE_NAME = "filename"


class Part:
    """A file's rows by role, whatever its format.

    Attributes:
        roles: the declaration of each role of the file's layout.
        columns: the stored column for each role that has one.
        names: those, and the names of the values that stand for a column, such as a folder's.
        types: the type of each role's cells.
    """

    def __init__(self, table: Table, renamed: Columns, declared: Declared) -> None:
        self.table = table
        self.renamed = dict(renamed)
        self.declared = declared
        values = table.constants | table.file.partition
        constant = self._names_of_constants(values)
        of_stored = {role: name for role, name in renamed.items() if role not in constant}
        self.layout, self.columns = assign_roles(table, of_stored, declared)
        self.roles = self.layout.roles(declared)
        self._constants = {role: values[name] for role, name in constant.items() if role in self.roles}
        self.names = self.columns | {role: constant[role] for role in self._constants}
        self.types = {role: table.schema.field(name).type for role, name in self.columns.items()}
        self.types |= dict.fromkeys(self._constants, pa.string())
        self.notation = Notation(self._number_cells, table.separator, table.note)
        for role, name in self.columns.items():
            self._check_type(role, name)
        for role in declared.sources:
            if role not in self.types:
                raise missing_source(table, declared.by_role[role])

    def has(self, column: Column) -> bool:
        """Return whether the file states a column, in its rows or once for all of them."""
        return self.layout.role_of(column) in self.types

    @property
    def has_deadline(self) -> bool:
        """Whether the file has a column for either form of deadline."""
        return self.has(DEADLINE) or self.has(DEADLINE_VALUES)

    def chunks(self, stored: Iterator[Chunk] | None = None) -> Iterator[Chunk]:
        """Yield all rows, or those of some chunks of the table, a bounded number at a time."""
        for chunk in stored or self.table.chunks(self.columns):
            for role, value in self._constants.items():
                chunk.cells[role] = pa.repeat(pa.scalar(value, pa.string()), len(chunk))
            yield chunk

    def _names_of_constants(self, names: Iterable[str]) -> dict[str, str]:
        """Return which of the values that hold for the whole file each role takes."""
        stored = set(map(plain, self.table.schema.names))
        offered = {plain(name): name for name in names if plain(name) not in stored}
        named = self.declared.sources | self.renamed
        asked = {
            role: plain(named.get(role, role))
            for role in (*self.declared.found_by_name, *named)
            if role not in self.declared.list_limits
        }
        return {role: offered[name] for role, name in asked.items() if name in offered}

    def _holds_lists(self, role: str) -> bool:
        return self.layout is WIDE and self.roles[role].is_list

    def _check_type(self, role: str, name: str) -> None:
        parser = self.roles[role].parser
        kind = getattr(self.types[role], "storage_type", self.types[role])
        bare = kinds.bare_type(kind)
        if not self._holds_lists(role):
            is_readable = parser.accepts(kind)
        elif kinds.is_list(kind):
            is_readable = parser.accepts(kind.value_type)
        else:
            is_readable = pa.types.is_null(kind) or kinds.is_text(bare)
        if is_readable:
            return
        wanted = f"lists of {parser.wanted}" if self._holds_lists(role) else parser.wanted
        if pa.types.is_timestamp(bare) or pa.types.is_date(bare) or pa.types.is_time(bare):
            wanted += ", counted from the start of the work"
            if pa.types.is_time(bare):
                wanted += " (for pandas' timedeltas, write with engine='pyarrow')"
        elif role == DEADLINE.name:
            wanted += f", or lists as {DEADLINE_VALUES.name}"
        raise UsageError(
            f"the column {name!r} of {self.table.file.name} has the type {kind}; give {role} as {wanted}"
        )

    def _number_cells(self) -> Iterator[list[pa.Array]]:
        """Yield the numbers that are written as text, which show the file's notation."""
        typed = {
            role: name
            for role, name in self.columns.items()
            if not self.roles[role].parser.is_text and kinds.is_text(kinds.bare_type(self.types[role]))
        }
        if typed and self.table.shows_decimal_marks:
            for chunk in self.table.chunks(typed):
                items = (
                    lists(cells).flatten() if self._holds_lists(role) else cells
                    for role, cells in chunk.cells.items()
                )
                yield [kinds.stated_text(kinds.unwrapped(column)) for column in items]
