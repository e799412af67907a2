"""Which column plays which role. Letter case and spacing do not matter; other names are never guessed."""

import difflib
import shlex
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.formats.nested import dotted
from pipeline.inputs.formats.tables import Columns, Table


class Layout(NamedTuple):
    """A way to lay instances out in rows. The first two roles are required."""

    name: str
    roles: tuple[str, ...]


WIDE = Layout(
    "wide",
    (
        *("weights", "processing_times", "instance_id", "job_ids"),
        *("deadline", "deadline_values", "deadline_probs", "epsilon", "time_limit", "machines"),
    ),
)
LONG = Layout("long", ("weight", "processing_time", "instance_id", "job_id", "deadline", "machines"))
ROLES = tuple(dict.fromkeys(WIDE.roles + LONG.roles))
FOUND_BY_NAME = tuple(role for role in ROLES if role != "machines")
"""Release 1 ignored a column named `machines`, so only `--column` makes it count."""
_MEANINGS = ("what a job is worth", "how long a job takes")
_MOST_NAMES_LISTED = 30


def checked_roles(renamed: Columns) -> dict[str, str]:
    """Return `--column` choices under the roles' own spellings, or raise an error for an unknown role."""
    known = {plain(role): role for role in ROLES}
    for role in renamed:
        if plain(role) not in known:
            nearest = difflib.get_close_matches(role.lower(), ROLES, n=1)
            remedy = f"did you mean {nearest[0]}?" if nearest else f"the roles are {', '.join(ROLES)}."
            raise UsageError(f"--column: {role!r} is not a role; {remedy} Write ROLE=NAME, the role first")
    return {known[plain(role)]: str(name) for role, name in renamed.items()}


def assign_roles(table: Table, renamed: Columns) -> tuple[Layout, dict[str, str]]:
    """Return a table's layout and the column for each role that it has."""
    for role, name in renamed.items():
        if _find(table, name) is None:
            advice = f". {table.advice}" if table.advice else ""
            raise UsageError(
                f"--column {role}={name}: {table.file.name} has no such column; {_listing(table)}{advice}"
            )
    # Text such as `1 200` could be a list or a number. Then the singular in `--column weight=` decides.
    layouts = (LONG, WIDE) if renamed.keys() & set(LONG.roles[:2]) else (WIDE, LONG)
    found = {layout: _columns(table, layout, renamed) for layout in layouts}
    for layout, columns in found.items():
        if not _missing(layout, columns):
            _check_not_nested(table, layout, columns)
        if not _missing(layout, columns) and table.holds_lists(columns[layout.roles[0]]) != (layout is LONG):
            _check_all_used(layout, renamed)
            return layout, columns
    raise _no_layout(table, found)


def _columns(table: Table, layout: Layout, renamed: Columns) -> dict[str, str]:
    # Whoever names a column has said what it means, so the role's singular and plural both serve.
    chosen = {role.removesuffix("s"): _find(table, name) for role, name in renamed.items()}
    columns = {}
    for role in layout.roles:
        if (choice := chosen.get(role.removesuffix("s"))) is not None:
            columns[role] = choice
        elif role in FOUND_BY_NAME and (name := _find(table, role)) and name not in chosen.values():
            columns[role] = name
    return columns


def _find(table: Table, wanted: str) -> str | None:
    matches = table.names_by_plain.get(plain(wanted), [])
    if len(matches) > 1 and (wanted in ROLES or matches.count(wanted) != 1):
        raise UsageError(
            f"{table.file.name} has the columns {_quoted(matches)}; rename or remove all but one"
        )
    return wanted if wanted in matches else next(iter(matches), None)


def _missing(layout: Layout, columns: Columns) -> list[str]:
    return [role for role in layout.roles[:2] if role not in columns]


def _check_not_nested(table: Table, layout: Layout, columns: Columns) -> None:
    for role in layout.roles[:2]:
        if table.holds_objects(name := columns[role]):
            inner = _first_of(dotted(path) for path in table.nested_paths() if path[0] == name)
            wanted = "lists of numbers" if layout is WIDE else "numbers"
            raise UsageError(
                f"the column {name!r} of {table.file.name} holds nested values ({inner or 'none'}); "
                f"name one with --column {role}=NAME, or give {role} as {wanted}"
            )


def _check_all_used(layout: Layout, renamed: Columns) -> None:
    for role in renamed:
        if not {role, role + "s", role.removesuffix("s")} & set(layout.roles):
            raise UsageError(
                f"--column {role}: a file with one row for each job has no such role; leave it out"
            )


def _no_layout(table: Table, found: dict[Layout, dict[str, str]]) -> UsageError:
    has_lists = any(map(table.holds_lists, table.schema.names))
    layout, other = (WIDE, LONG) if has_lists else (LONG, WIDE)
    missing = _missing(layout, found[layout])
    if not missing:
        name = found[layout][layout.roles[0]]
        return UsageError(
            f"the column {name!r} of {table.file.name} holds no lists; give a list for each instance"
        )
    wanted, options = [], []
    for role, twin, meaning in zip(layout.roles, other.roles, _MEANINGS, strict=False):
        if role in missing:
            wanted.append(f"{role} ({meaning})")
            options.append(f"--column {shlex.quote(role + '=' + found[other].get(twin, 'NAME'))}")
    if other is WIDE and not _missing(WIDE, found[WIDE]):
        return UsageError(
            f"the column {found[WIDE]['weights']!r} of {table.file.name} holds no lists such as [1, 2]; "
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
