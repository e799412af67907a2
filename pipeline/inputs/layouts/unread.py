"""Columns that are not read although their names suggest that they should be."""

import difflib
import re
import shlex
from collections.abc import Iterator

from pipeline.files.headers import plain
from pipeline.inputs.columns.column import Column
from pipeline.inputs.columns.rule_options import GROUP_BUDGETS
from pipeline.inputs.columns.table import (
    DEADLINE,
    DEADLINE_PROBS,
    DEADLINE_VALUES,
    INSTANCE_ID,
    JOB_IDS,
    RULES,
)
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import LONG
from uckp_core.problem.durations import seconds_in


def unread_columns(part: Part) -> list[str]:
    """Return the names of the columns that have no role."""
    read = {*part.columns.values(), *part.id_columns}
    return [name for name in part.table.schema.names if name.strip() and name not in read]


def doubts_about_columns(part: Part) -> Iterator[str]:
    """Yield a note for each column that was likely meant to be read."""
    for name in unread_columns(part):
        if doubt := _doubt_about(name, part):
            yield doubt
    only_if_asked = {plain(role): role for role, column in part.roles.items() if column.only_if_asked}
    for name in part.table.constants | part.table.file.partition:
        role = only_if_asked.get(plain(name))
        if role is not None and role not in part.types:
            yield f"the value of {name!r} was ignored; {_to_read(role, name)}"


def _doubt_about(name: str, part: Part) -> str | None:
    layout = part.layout
    for role, column in layout.other.roles(part.declared).items():
        if plain(role) == plain(name) and role not in part.roles and not _states(part, column):
            twin = layout.role_of(column)
            remedy = _to_read(twin, name) if twin else "it belongs to the wide layout"
            reason = f"there is one row for each {layout.row_scope.value}"
            return f"the column {name!r} was ignored, since {reason}; {remedy}"
    meant = _meant_role(name, part)
    if meant and not _states(part, part.roles[meant]):
        is_rule = meant == plain(name) and part.roles[meant] in RULES
        return f"the column {name!r} was ignored; {_to_read(meant, name)}{', or --rules' * is_rule}"
    if plain(name).endswith("cap") and (uses := part.table.names_by_plain.get(plain(name)[:-3])):
        option = f"--cap {shlex.quote(f'{uses[0]}={name}')}"
        return f"the column {name!r} was ignored; if it limits the sum of {uses[0]!r}, add {option}"
    ids = JOB_IDS if layout is LONG else INSTANCE_ID
    if name == part.table.row_labels and not part.has(ids):
        return f"the rows' labels have no column name and were ignored; {_to_read(layout.role_of(ids), name)}"
    return None


def _states(part: Part, column: Column) -> bool:
    return part.has_deadline if column == DEADLINE else part.has(column)


def _meant_role(name: str, part: Part) -> str | None:
    """Return the role that a column's name is a misspelling or a usual variant of."""
    roles = dict(part.roles)
    if not part.has(DEADLINE_VALUES):
        roles.pop(DEADLINE_PROBS.name, None)
    short = plain(name[:60])
    spellings = {plain(role): role for role, column in roles.items() if not column.only_if_asked}
    for misspelled in difflib.get_close_matches(short, spellings, n=1, cutoff=0.85):
        return spellings[misspelled]
    # The later column is the more special: `deadline_chances` is no deadline.
    for role, column in reversed(roles.items()):
        if column.near_names and re.fullmatch(column.near_names, short):
            return role
    return None


def doubts_about_units(part: Part) -> Iterator[str]:
    """Yield a note if the names of the times and of the deadline state different units."""
    names = [part.names[role] for role, column in part.roles.items() if column.units and role in part.names]
    units = {
        seconds: name
        for name in names
        for word in re.findall(r"[^\W\d_]+", name)[-1:]
        if (seconds := seconds_in(f"1 {word}"))
    }
    if len(units) > 1:
        first, second, *_ = units.values()
        yield f"{first!r} and {second!r} name different units, but nothing was converted; use one unit"


def doubts_about_roles(parts: list[Part]) -> Iterator[str]:
    """Yield a note for each optional column that only some of the files have."""
    firsts: dict[tuple[str, ...], Part] = {}
    for part in parts:
        firsts.setdefault(tuple(part.types), part)
    for column in parts[0].declared:
        if column in (DEADLINE_VALUES, DEADLINE_PROBS):  # They count as a deadline.
            continue
        names = {_states(part, column): part.table.file.name for part in reversed(firsts.values())}
        if len(names) > 1:
            role = column.long_name or column.name
            yield f"{names[True]} has a column for {role}, but {names[False]} has none; check its header"


def doubts_about_rules(parts: list[Part]) -> Iterator[str]:
    """Yield a note if `--rules` has found nothing to read."""
    columns = [*RULES, *(budgets for _, budgets in GROUP_BUDGETS)]
    if not any(part.has(column) for part in parts for column in columns):
        remedy = "name one with --column, as in --column requires=NAME"
        yield f"--rules found no column requires, choice or mandatory; {remedy}"


def _to_read(role: str, name: str) -> str:
    return f"to read it, add --column {shlex.quote(f'{role}={name}')}"
