"""What all formats have in common, as the two layouts see them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells.kinds import bare_type, flags, holds_lists
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.structs import FieldPath, cells_at, paths_in
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.table import WEIGHTS
from pipeline.inputs.finding.files import File
from uckp_core.arrays import Ints

# The column that plays each role.
Columns = Mapping[str, str]

_MOST_NOTES = 20
ROWS_PER_CHUNK = 1 << 15
# What the column is called that labels the rows and has no name in the file.
ROW_LABELS = "index"
# How the roles begin of the columns that together name an instance.
ID_PART = "instance_id "


class Known(dict[str, str]):
    """The role that each known name stands for, the names being `plain`, and what the roles are."""

    def __init__(self, roles: Mapping[str, str], declared: Declared) -> None:
        super().__init__(roles)
        self.declared = declared

    @property
    def number_roles(self) -> set[str]:
        """The known roles whose cells are numbers."""
        return set(self.values()) - self.declared.text_roles


@dataclass
class Chunk:
    """Consecutive rows of one file: cells by role, the rows' numbers there, and faults by position."""

    cells: dict[str, pa.Array]
    row_numbers: Ints
    faults: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    # The columns of text that have no role. They may say that a row is a total.
    other_text: list[pa.Array] = field(default_factory=list)
    # Says where the file is damaged, if these rows lost their cells to that. Each then has a fault.
    damage: str = ""
    # The positions of the lines that are no rows. Each has a fault, which accounts for its empty cells.
    unreadable: frozenset[int] = frozenset()
    # The cells that go on to the output. They stand apart, so that keeping a column changes no instance.
    kept: dict[str, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, role: str) -> pa.Array:
        """Return a role's cells, which are all null if the file has no column for it."""
        return self.cells[role] if role in self.cells else pa.nulls(len(self))

    def fault_column(self) -> pa.Array:
        """Return each row's faults, or null if it has none."""
        kind = pa.list_(pa.string())
        if not self.faults:
            return pa.nulls(len(self), kind)
        return pa.array([self.faults.get(position) for position in range(len(self))], kind)

    def blame(self, rows: pa.Array | np.ndarray, role: str, reason: str) -> None:
        """Note a fault in each of the flagged rows."""
        for position in np.flatnonzero(rows if isinstance(rows, np.ndarray) else flags(rows)).tolist():
            if position not in self.unreadable:
                self.faults[position].append(f"{role}: {reason}")

    def explain(self, role: str, reasons: Mapping[int, str]) -> None:
        """Note a fault of its own at each of some positions."""
        for position, reason in reasons.items():
            if position not in self.unreadable:
                self.faults[position].append(f"{role}: {reason}")


class Table(ABC):
    """A file of rows and named columns.

    Attributes:
        notes: what was left out or assumed, for the user to see.
        remarks: where in the file the rows were found, for the line on what was read.
        constants: values that the file states once for all its rows, by name.
        units: the unit of a column, where the file states it apart from the column.
        usual_columns: the column for a role, where the format itself says which it is.
        row_labels: the column of text that labels the rows, if the writer had no name for it.
        shows_decimal_marks: whether the numbers that come as text are spelled as the file spells them.
        shows_shape_in_schema: whether tables with one schema nest their values alike.
        advice: what to tell a user who has named no columns, where the file's shape suggests some.
    """

    schema: pa.Schema
    format_name: str
    separator = ""
    row_labels: str | None = None
    shows_decimal_marks = True
    shows_shape_in_schema = False
    advice = ""

    def __init__(self, file: File) -> None:
        self.file = file
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.constants: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.usual_columns: dict[str, str] = {}

    @cached_property
    def names_by_plain(self) -> dict[str, list[str]]:
        """The columns' names under their `plain` forms."""
        return _by_plain(tuple(self.schema.names))

    @abstractmethod
    def chunks(self, columns: Columns) -> Iterator[Chunk]:
        """Yield all rows, a bounded number at a time."""

    def count(self, columns: Columns) -> tuple[int, int | None]:
        """Return how many rows `chunks` yields, and how many items their lists of weights hold."""
        rows = jobs = 0
        for chunk in self.chunks({WEIGHTS.name: columns[WEIGHTS.name]}):
            rows += len(chunk)
            jobs += pc.sum(pc.list_value_length(lists(chunk.column(WEIGHTS.name))), min_count=0).as_py()
        return rows, jobs

    def holds_lists(self, name: str) -> bool | None:
        """Return whether a column's cells are lists, or None if nothing tells."""
        return holds_lists(self.schema.field(self.schema.names.index(name)).type)

    def holds_objects(self, name: str) -> bool:
        """Return whether a column's cells hold named values, as structs and JSON's objects do."""
        return pa.types.is_struct(bare_type(self.schema.field(self.schema.names.index(name)).type))

    def nested_paths(self) -> Iterator[FieldPath]:
        """Yield the way to each such value, the column's name first."""
        return ((each.name, *path) for each in self.schema for path in paths_in(each.type) if path)

    def type_at(self, path: FieldPath) -> pa.DataType:
        """Return the type of the values at a path."""
        return cells_at(pa.nulls(0, self.schema.field(path[0]).type), path[1:]).type

    def kept_type_at(self, path: FieldPath) -> pa.DataType:
        """Return the type that the values at a path have when they are read to be kept."""
        return self.type_at(path)

    def spells_values(self, name: str) -> bool:
        """Return whether a column is text only because the format gives it no type."""
        return False

    def chunks_at(self, paths: Mapping[str, FieldPath]) -> Iterator[Chunk]:
        """Yield all rows as `chunks` does, with the values at a path for each role."""
        for chunk in self.chunks({role: path[0] for role, path in paths.items()}):
            chunk.cells = {role: cells_at(cells, paths[role][1:]) for role, cells in chunk.cells.items()}
            yield chunk

    def note(self, text: str) -> None:
        """Keep a note about this file, unless there are many already."""
        if len(self.notes) < _MOST_NOTES and (line := f"in {self.file.name}, {text}") not in self.notes:
            self.notes.append(line)


@lru_cache(maxsize=4)
def _by_plain(names: tuple[str, ...]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name in names:
        found[plain(name)].append(name)
    return dict(found)


class EmptyFileError(UsageError):
    """A file without a header. Among others, it is only an empty part."""

    def __init__(self, file: File) -> None:
        super().__init__(f"{file.name} is empty; give a file with a header and a row for each job")
