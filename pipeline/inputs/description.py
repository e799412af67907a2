"""The line on what was read."""

import pyarrow as pa

from pipeline.files.headers import plain
from pipeline.inputs.columns.rule_options import amount_role
from pipeline.inputs.columns.table import DEADLINE, MACHINES
from pipeline.inputs.finding.names import some_of
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.unread import unread_columns
from pipeline.terminal import counted, printable
from workflows.records.kept import is_per_job


def describe(name: str, parts: list[Part], instances: int, jobs: int | None, kept: list[pa.Field]) -> str:
    """Return the files, their layout, what they hold, and which column has which role."""
    tables = [part.table for part in parts]
    layout = parts[0].layout
    formats = " and ".join(dict.fromkeys(table.format_name for table in tables))
    files = (
        formats if len(parts) == 1 and tables[0].file.name == name else counted(len(parts), f"{formats} file")
    )
    remarks = list(dict.fromkeys(remark for table in tables for remark in table.remarks))[:6]
    found = ", ".join([files, *remarks, f"{layout} layout: a row for each {layout.row_scope.value}"])
    names = {role: name for part in reversed(parts) for role, name in part.names.items()}
    roles = [
        printable(role)
        if plain(names[role]) == plain(role)
        else f"{printable(role)} = {_quoted(names[role])}"
        for role in parts[0].roles
        if role in names
    ]
    sentences = [
        f"read {name} ({found}): {counted(instances, 'instance')}"
        + ("" if jobs is None else f", {counted(jobs, 'job')}"),
        f"columns {', '.join(roles)}",
    ]
    if (deadline := parts[0].declared.default_of(DEADLINE)) is not None:
        own = " where none is stated" if any(part.has_deadline for part in parts) else ""
        sentences.append(f"deadline {printable(deadline, 60)}{own}")
    if (machines := parts[0].declared.default_of(MACHINES)) is not None:
        own = " where no count is stated" if MACHINES.name in names else ""
        sentences.append(f"{machines:,} machines{own}")
    for column in parts[0].declared:
        if column.cap and (amount := parts[0].declared.by_role[amount_role(column.cap)].default) is not None:
            sentences.append(f"cap of {amount:,.15g} on {_quoted(column.cap)}")
    for scope, per_job in (("instance", False), ("job", True)):
        if of_scope := [_quoted(field.name) for field in kept if is_per_job(field) == per_job]:
            sentences.append(f"kept {some_of(of_scope, 6)} for each {scope}")
    ignored = (name for part in parts for name in unread_columns(part) if name not in part.kept.values())
    if unread := list(dict.fromkeys(ignored)):
        sentences.append(f"ignored {some_of(list(map(_quoted, unread)), 6)}")
    return "; ".join(sentences)


def _quoted(name: str) -> str:
    return f"'{printable(name, 40)}'"
