"""One file of an input, with its roles assigned and its column types checked."""

import copy
from collections.abc import Iterable, Iterator

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.columns.column import Column, Declared
from pipeline.inputs.columns.table import DEADLINE, DEADLINE_VALUES, INSTANCE_ID, WEIGHTS
from pipeline.inputs.formats.tables import ID_PART, Chunk, Columns, Table
from pipeline.inputs.layouts.id_columns import joined_ids, listed_names
from pipeline.inputs.layouts.roles import WIDE, assign_roles, find_column, missing_source, no_such_column

# `--column` can ask for the file's name as if it were a column.
FILE_NAME = "filename"


class Part:
    """A file's rows by role, whatever its format.

    Attributes:
        roles: the declaration of each role of the file's layout.
        columns: the stored column for each role that has one.
        names: those, and the names of the values that stand for a column, such as a folder's.
        types: the type of each role's cells.
        id_columns: the columns that together name an instance, if several do.
        kept: the column for each role that only goes on to the output.
    """

    def __init__(self, table: Table, renamed: Columns, declared: Declared) -> None:
        self.renamed = dict(renamed)
        self.declared = declared
        self._take(table)
        self.id_columns = self._several_ids()
        constant = self._names_of_constants(self._values)
        of_stored = {role: name for role, name in renamed.items() if role not in constant}
        if self.id_columns:
            del of_stored[INSTANCE_ID.name]
        self.layout, self.columns = assign_roles(table, of_stored, declared)
        if self.id_columns:
            self.columns.pop(INSTANCE_ID.name, None)
        self.roles = self.layout.roles(declared)
        self._constants = {role: name for role, name in constant.items() if role in self.roles}
        self.names = self.columns | self._constants
        self.types = {role: table.schema.field(name).type for role, name in self.columns.items()}
        self.types |= dict.fromkeys(self._constants, pa.string())
        if self.id_columns:
            self.names[INSTANCE_ID.name] = ",".join(self.id_columns)
            self.types[INSTANCE_ID.name] = pa.string()
        for role, name in self.columns.items():
            self._check_type(role, name)
        for role in declared.sources:
            if role not in self.types:
                raise missing_source(table, declared.by_role[role])

    @classmethod
    def of(cls, table: Table, renamed: Columns, declared: Declared, like: "Part | None") -> "Part":
        """Return a file's part. It takes the roles of another of the same input, if they must be the same."""
        if like is None or like.renamed != renamed or not like._has_shape_of(table):
            return cls(table, renamed, declared)
        part = copy.copy(like)
        part._take(table)
        return part

    def _take(self, table: Table) -> None:
        """Set all that differs between files of one shape."""
        self.table = table
        self.kept: dict[str, str] = {}
        self.notation = Notation(self._number_cells, table.separator, table.note)
        self._values = table.constants | table.file.partition

    def _has_shape_of(self, table: Table) -> bool:
        """Return whether a table agrees with this one in all that assigning the roles looks at."""
        own = self.table
        if not own.shows_shape_in_schema or type(table) is not type(own) or table.schema != own.schema:
            return False
        if list(table.constants | table.file.partition) != list(self._values):
            return False
        weights = self.columns[self.layout.role_of(WEIGHTS)]
        if not own.spells_values(weights):
            return True
        # In text, only the cells show whether they are lists.
        others = (name for role in WEIGHTS.roles for name in own.names_by_plain.get(plain(role), ()))
        return all(table.holds_lists(name) == own.holds_lists(name) for name in {weights, *others})

    def has(self, column: Column) -> bool:
        """Return whether the file states a column, in its rows or once for all of them."""
        return self.layout.role_of(column) in self.types

    @property
    def has_deadline(self) -> bool:
        """Whether the file has a column for either form of deadline."""
        return self.has(DEADLINE) or self.has(DEADLINE_VALUES)

    @property
    def read_columns(self) -> dict[str, str]:
        """The stored columns to read: those of roles, of the id and to keep."""
        others = self._id_roles | self.kept
        return self.columns | {role: name for role, name in others.items() if self._is_stored(name)}

    @property
    def points_may_group(self) -> bool:
        """Whether the file may write a thousand as 1.000."""
        return self.table.separator == ";" or "," in self.notation.marks

    def own_name(self, name: str) -> str | None:
        """Return how the file spells a column, or a value that stands for one, if it has it."""
        values = (each for each in self._values if plain(each) == plain(name))
        return find_column(self.table, name, self.declared) or next(values, None)

    def column_in(self, name: str) -> Column | None:
        """Return what one of the file's columns is read as, if it has a role."""
        return next((self.roles[role] for role, own in self.names.items() if own == name), None)

    def kept_type(self, role: str) -> pa.DataType:
        """Return the type of a kept column's cells."""
        name = self.kept[role]
        return self.table.kept_type_at((name,)) if self._is_stored(name) else pa.string()

    def chunks(self, stored: Iterator[Chunk] | None = None) -> Iterator[Chunk]:
        """Yield all rows, or those of some chunks of the table, a bounded number at a time."""
        for chunk in stored or self.table.chunks(self.read_columns):
            for role, name in self._constants.items():
                chunk.cells[role] = pa.repeat(pa.scalar(self._values[name], pa.string()), len(chunk))
            chunk.kept = {role: self._taken(chunk, role, name) for role, name in self.kept.items()}
            if self.id_columns:
                self._join_ids(chunk)
            yield chunk

    @property
    def _id_roles(self) -> dict[str, str]:
        return {f"{ID_PART}{number}": name for number, name in enumerate(self.id_columns)}

    def _is_stored(self, name: str) -> bool:
        return plain(name) in self.table.names_by_plain

    def _taken(self, chunk: Chunk, role: str, name: str) -> pa.Array:
        if self._is_stored(name):
            return chunk.cells.pop(role, pa.nulls(len(chunk)))
        return pa.repeat(pa.scalar(self._values[name], pa.string()), len(chunk))

    def _join_ids(self, chunk: Chunk) -> None:
        """A job without all its id belongs to no instance, while a row of the wide layout is one anyway."""
        is_lost = any(
            self._is_stored(name) and role not in chunk.cells for role, name in self._id_roles.items()
        )
        columns = [self._taken(chunk, role, name) for role, name in self._id_roles.items()]
        if not is_lost:
            chunk.cells[INSTANCE_ID.name] = joined_ids(columns, needs_all=self.layout is not WIDE)
            chunk.other_text += [cells for cells in columns if cells.type == pa.string()]

    def _several_ids(self) -> list[str]:
        """Return the columns that the choice for `instance_id` lists, unless one has that very name."""
        names = listed_names(self.renamed)
        if not names or self.own_name(asked := self.renamed[INSTANCE_ID.name]):
            return []
        found = []
        for name in names:
            own = self.own_name(name)
            if own is None:
                raise UsageError(f"--column {INSTANCE_ID.name}={asked}: {no_such_column(self.table, name)}")
            if self._is_stored(own) and not INSTANCE_ID.parser.accepts(self.table.schema.field(own).type):
                raise UsageError(
                    f"the column {own!r} of {self.table.file.name} holds lists or nested values; "
                    "name instances by columns of text, numbers or dates"
                )
            found.append(own)
        return found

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
