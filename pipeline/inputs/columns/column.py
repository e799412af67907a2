"""The declaration of a column, and of all the columns that one reading of an input knows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum

from pipeline.files.headers import plain
from pipeline.inputs.columns.parsers import Parser
from uckp_core.problem.instance import MOST_JOBS


class Scope(Enum):
    """What a column has a value for."""

    INSTANCE = "instance"
    JOB = "job"


@dataclass(frozen=True)
class Column:
    """One thing that an input can state. Its name in a layout is a role, which `--column` can assign.

    Attributes:
        name: its role in the wide layout, and its name in a batch.
        long_name: its role in the long layout, if it has one there.
        scope: a job's values become a list for each instance. In the long layout, an instance's value
            stands on one of its rows, or is the same on all.
        required_as: if no input can do without it, what it means, for the message that asks for it.
        only_if_asked: whether a file's column of this name is ignored unless an option names it.
        default: the value of an instance that states none.
        most_values: if an instance's value is a list, how long it may be.
        units: the name under which the units of its times are gathered, to be held against the others'.
        near_names: a pattern of the `plain` names that people give it, which earn a note.
        most_items: if each job's value is a list, how many items those of one instance may hold.
        source: the file's column that an option gives it. That column keeps any other role.
        cap: the cap of which it holds each job's use.
    """

    name: str
    long_name: str | None
    scope: Scope
    parser: Parser
    required_as: str = ""
    only_if_asked: bool = False
    default: float | str | None = field(default=None, compare=False)
    most_values: int | None = None
    units: str | None = None
    near_names: str | None = None
    most_items: int = 0
    source: str | None = None
    cap: str | None = None

    @property
    def roles(self) -> tuple[str, ...]:
        """Its names in the layouts."""
        return (self.name,) if self.long_name is None else (self.name, self.long_name)

    @property
    def is_required(self) -> bool:
        """Whether every input must have it."""
        return bool(self.required_as)

    @property
    def is_list(self) -> bool:
        """Whether it is a list for each instance, in a batch and in the wide layout."""
        return self.scope is Scope.JOB or self.most_values is not None

    @property
    def spec_name(self) -> str:
        """The name in a batch of its cells that are specs."""
        return f"{self.name}_spec"


class Declared:
    """Some columns, in the order in which messages list them. Options may add to those of the table.

    Attributes:
        by_role: the column that each role of either layout stands for.
        text_roles: the roles whose cells are taken as typed.
        columns_of_jobs: those of jobs that are found by name, under their `plain` roles in the long layout.
        list_limits: how long the lists of each role of the wide layout may be.
        sources: the file's column for each role that has a `source`.
    """

    def __init__(self, *columns: Column) -> None:
        self._columns = columns
        self.by_role = {column.name: column for column in columns}
        self.by_role |= {column.long_name: column for column in columns if column.long_name}
        self.text_roles = {role for role, column in self.by_role.items() if column.parser.is_text}
        self.columns_of_jobs = {
            plain(column.long_name): column
            for column in columns
            if column.long_name and column.scope is Scope.JOB and not column.only_if_asked
        }
        # Parquet counts a job's empty list as a value too.
        self.list_limits = {
            column.name: (column.most_values or MOST_JOBS) + column.most_items
            for column in self
            if column.is_list
        }
        self.sources = {column.name: column.source for column in self if column.source}

    def __iter__(self) -> Iterator[Column]:
        return iter(self._columns)

    @property
    def found_by_name(self) -> list[str]:
        """The roles that a column takes by its name alone."""
        return [role for role, column in self.by_role.items() if not column.only_if_asked]

    def default_of(self, column: Column) -> float | str | None:
        """Return the value of the instances that state none, if an option gave one."""
        return self.by_role[column.name].default

    def with_default(self, column: Column, value: float | str) -> "Declared":
        """Return the same columns, one of them with a value for the instances that state none."""
        changed = replace(self.by_role[column.name], default=value)
        return Declared(*(changed if each.name == column.name else each for each in self))

    def too_long(self, role: str) -> str:
        """Return the reason for refusing a list past its limit."""
        limit = self.by_role[role].most_items or self.list_limits[role]
        return f"holds more than the limit of {limit:,} values in one instance; give fewer"
