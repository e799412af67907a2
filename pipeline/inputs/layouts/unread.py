"""Columns that are not read although their names suggest that they should be."""

import difflib
import re
import shlex
from collections.abc import Iterator

from pipeline.files.headers import plain
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import LONG, ROLES, WIDE
from uckp_core.problem.durations import seconds_in

_NEAR_NAMES = {
    "deadline_probs": re.compile(r"(deadline)?(probs?|probabilit(y|ies)|chances?)"),
    "deadline": re.compile(r".*deadline(?!values|prob).*"),
    "instance_id": re.compile(r"instance(s|ids|name|no|nr|number)?"),
    "machines": re.compile(r"(n|num|numberof)?machines|machinecount"),
}


def unread_columns(part: Part) -> list[str]:
    """Return the names of the columns that have no role."""
    return [name for name in part.table.schema.names if name.strip() and name not in part.columns.values()]


def doubts_about_columns(part: Part) -> Iterator[str]:
    """Yield a note for each column that was likely meant to be read."""
    other, rows = (WIDE, "job") if part.layout is LONG else (LONG, "instance")
    has = {role.removesuffix("s") for role in part.types} | {
        "deadline" for role in part.types if role == "deadline_values"
    }
    for name in unread_columns(part):
        role = next((role for role in ROLES if plain(role) == plain(name)), None)
        near = _meant_role(name, part)
        if role in other.roles and role not in part.layout.roles and role.removesuffix("s") not in has:
            twin = next((each for each in part.layout.roles if role in (each + "s", each[:-1])), None)
            remedy = _to_read(twin, name) if twin else "it belongs to the wide layout"
            yield f"the column {name!r} was ignored, since there is one row for each {rows}; {remedy}"
        elif near and near.removesuffix("s") not in has:
            yield f"the column {name!r} was ignored; {_to_read(near, name)}"
        elif name == part.table.row_labels:
            wanted = "job_id" if part.layout is LONG else "instance_id"
            if wanted not in has:
                yield f"the rows' labels have no column name and were ignored; {_to_read(wanted, name)}"
    for name in part.table.constants | part.table.file.partition:
        if plain(name) == "machines" and "machines" not in part.types:
            yield f"the value of {name!r} was ignored; {_to_read('machines', name)}"


def _meant_role(name: str, part: Part) -> str | None:
    """Return the role that a column's name is a misspelling or a usual variant of."""
    roles = {
        plain(role): role
        for role in part.layout.roles
        if role != "deadline_probs" or "deadline_values" in part.types
    }
    short = plain(name[:60])
    variants = [plain(role) for role, names in _NEAR_NAMES.items() if names.fullmatch(short)]
    misspelled = difflib.get_close_matches(short, roles.keys() - {"machines"}, cutoff=0.85)
    return next((roles[each] for each in (*misspelled, *variants) if each in roles), None)


def doubts_about_units(part: Part) -> Iterator[str]:
    """Yield a note if the names of the times and of the deadline state different units."""
    roles = ("processing_time", "processing_times", "deadline", "deadline_values")
    names = [part.names[role] for role in roles if role in part.names]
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
    for roles in (
        ("instance_id",),
        ("job_id", "job_ids"),
        ("deadline", "deadline_values"),
        ("epsilon",),
        ("time_limit",),
    ):
        names = {bool(part.types.keys() & roles): part.table.file.name for part in reversed(parts)}
        if len(names) > 1:
            yield f"{names[True]} has a column for {roles[0]}, but {names[False]} has none; check its header"


def _to_read(role: str, name: str) -> str:
    return f"to read it, add --column {shlex.quote(f'{role}={name}')}"
