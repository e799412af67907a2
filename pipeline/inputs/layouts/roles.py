"""Which column plays which role. Letter case and spacing do not matter; other names are never guessed."""

import difflib
import shlex
from collections.abc import Iterable
from enum import Enum
from itertools import islice

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.columns.column import Column, Declared, Scope
from pipeline.inputs.columns.table import COLUMNS, WEIGHTS
from pipeline.inputs.formats.nested import dotted
from pipeline.inputs.formats.tables import Columns, Table


class Layout(Enum):
    """A way to lay instances out in rows."""

    WIDE = Scope.INSTANCE
    LONG = Scope.JOB

    def __str__(self) -> str:
        return self.name.lower()

    @property
    def row_scope(self) -> Scope:
        """What one row stands for."""
        return self.value

    @property
    def other(self) -> "Layout":
        """The layout that this is not."""
        return LONG if self is WIDE else WIDE

    def role_of(self, column: Column) -> str:
        """Return a column's name in this layout, which is empty if the layout has no such column."""
        return column.name if self is WIDE else column.long_name or ""

    def roles(self, declared: Iterable[Column]) -> dict[str, Column]:
        """Return those of some columns that this layout has, by their names in it."""
        return {role: column for column in declared if (role := self.role_of(column))}


WIDE = Layout.WIDE
LONG = Layout.LONG
_REQUIRED = [column for column in COLUMNS if column.is_required]
_MOST_NAMES_LISTED = 30


def checked_roles(renamed: Columns, declared: Declared) -> dict[str, str]:
    """Return `--column` choices under the roles' own spellings, or raise an error for an unknown role."""
    roles = list(declared.by_role)
    known = {plain(role): role for role in roles}
    for role in renamed:
        if plain(role) not in known:
            nearest = difflib.get_close_matches(role.lower(), roles, n=1)
            remedy = f"did you mean {nearest[0]}?" if nearest else f"the roles are {', '.join(roles)}."
            raise UsageError(f"--column: {role!r} is not a role; {remedy} Write ROLE=NAME, the role first")
    return {known[plain(role)]: str(name) for role, name in renamed.items()}


def assign_roles(table: Table, renamed: Columns, declared: Declared) -> tuple[Layout, dict[str, str]]:
    """Return a table's layout and the column for each role that it has."""
    for role, name in renamed.items():
        if find_column(table, name, declared) is None:
            advice = f". {table.advice}" if table.advice else ""
            raise UsageError(
                f"--column {role}={name}: {table.file.name} has no such column; {_listing(table)}{advice}"
            )
    # Text such as `1 200` could be a list or a number. Then the singular in `--column weight=` decides.
    layouts = (LONG, WIDE) if renamed.keys() & LONG.roles(_REQUIRED).keys() else (WIDE, LONG)
    found = {layout: _columns(table, layout, renamed, declared) for layout in layouts}
    for layout, columns in found.items():
        if _missing(layout, columns):
            continue
        _check_not_nested(table, layout, columns)
        holds_lists = table.holds_lists(columns[layout.role_of(WEIGHTS)])
        if holds_lists in (None, layout is WIDE):
            _check_all_used(layout, renamed, declared)
            return layout, columns
    raise _no_layout(table, found)


def missing_source(table: Table, column: Column) -> UsageError:
    """Return the error for a file that lacks a column that `--cap` names."""
    wanted = "a column of numbers" if column.cap else "a number such as 12.5, or a column of amounts"
    lacks = f"{table.file.name} has no column {column.source!r}"
    return UsageError(f"--cap: {lacks}; the {column.name} must be {wanted}, and {_listing(table)}")


def no_such_column(table: Table, name: str) -> str:
    """Return the words for a name that a file lacks, with the nearest that it has."""
    names = [*table.schema.names, *table.file.partition, *table.constants]
    names += map(dotted, islice(table.nested_paths(), _MOST_NAMES_LISTED))
    forms = {plain(each): each for each in names}
    nearest = [repr(forms[form]) for form in difflib.get_close_matches(plain(name[:60]), forms)]
    remedy = f"did you mean {' or '.join(nearest)}?" if nearest else _listing(table)
    return f"{table.file.name} has no column {name!r}; {remedy}"


def find_column(table: Table, wanted: str, declared: Declared) -> str | None:
    """Return the column that a name stands for, if there is one."""
    matches = table.names_by_plain.get(plain(wanted), [])
    if len(matches) > 1 and (wanted in declared.by_role or matches.count(wanted) != 1):
        raise UsageError(
            f"{table.file.name} has the columns {_quoted(matches)}; rename or remove all but one"
        )
    return wanted if wanted in matches else next(iter(matches), None)


def _columns(table: Table, layout: Layout, renamed: Columns, declared: Declared) -> dict[str, str]:
    # Whoever names a column has said what it means, so its role in either layout serves.
    chosen = {
        declared.by_role[role].name: find_column(table, name, declared) for role, name in renamed.items()
    }
    columns = {}
    for role, column in layout.roles(declared).items():
        if (choice := chosen.get(column.name)) is not None:
            columns[role] = choice
        elif column.source:
            if name := find_column(table, column.source, declared):
                columns[role] = name
        elif not column.only_if_asked:
            name = find_column(table, role, declared)
            if name and name not in chosen.values():
                columns[role] = name
    return columns


def _missing(layout: Layout, columns: Columns) -> list[str]:
    return [role for role in layout.roles(_REQUIRED) if role not in columns]


def _check_not_nested(table: Table, layout: Layout, columns: Columns) -> None:
    for role in layout.roles(_REQUIRED):
        if table.holds_objects(name := columns[role]):
            inner = _first_of(dotted(path) for path in table.nested_paths() if path[0] == name)
            wanted = "lists of numbers" if layout is WIDE else "numbers"
            raise UsageError(
                f"the column {name!r} of {table.file.name} holds nested values ({inner or 'none'}); "
                f"name one with --column {role}=NAME, or give {role} as {wanted}"
            )


def _check_all_used(layout: Layout, renamed: Columns, declared: Declared) -> None:
    for role in renamed:
        if not layout.role_of(declared.by_role[role]):
            raise UsageError(
                f"--column {role}: a file with one row for each job has no such role; leave it out"
            )


def _no_layout(table: Table, found: dict[Layout, dict[str, str]]) -> UsageError:
    has_lists = any(map(table.holds_lists, table.schema.names))
    layout = WIDE if has_lists else LONG
    missing = _missing(layout, found[layout])
    if not missing:
        name = found[layout][layout.role_of(WEIGHTS)]
        return UsageError(
            f"the column {name!r} of {table.file.name} holds no lists; give a list for each instance"
        )
    wanted = []
    options = []
    for role in missing:
        column = COLUMNS.by_role[role]
        name = found[layout.other].get(layout.other.role_of(column), "NAME")
        wanted.append(f"{role} ({column.required_as})")
        options.append(f"--column {shlex.quote(f'{role}={name}')}")
    if layout is LONG and not _missing(WIDE, found[WIDE]):
        return UsageError(
            f"the column {found[WIDE][WEIGHTS.name]!r} of {table.file.name} holds no lists such as [1, 2]; "
            f"if each row is one job, add {' '.join(options)}"
        )
    advice = table.advice or f"Say which to read with {' '.join(options)}"
    return UsageError(f"{table.file.name} has no column {' or '.join(wanted)}; {_listing(table)}. {advice}")


def _listing(table: Table) -> str:
    names = _first_of(name for name in table.schema.names if name.strip())
    nested = _first_of(map(dotted, table.nested_paths()))
    return f"its columns are {names or 'unnamed'}" + (
        f", and its nested values are {nested}" if nested else ""
    )


def _first_of(names: Iterable[str]) -> str:
    first = list(islice(names, _MOST_NAMES_LISTED + 1))
    more = ", ..." if len(first) > _MOST_NAMES_LISTED else ""
    return _quoted(first[:_MOST_NAMES_LISTED]) + more


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names)
