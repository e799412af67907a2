"""The line on what was read."""

from pipeline.files.headers import plain
from pipeline.inputs.finding.names import some_of
from pipeline.inputs.layouts.batching import Defaults
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import LONG
from pipeline.inputs.layouts.unread import unread_columns
from pipeline.terminal import counted, printable


def describe(name: str, parts: list[Part], instances: int, jobs: int | None, defaults: Defaults) -> str:
    """Return the files, their layout, what they hold, and which column has which role."""
    tables, layout = [part.table for part in parts], parts[0].layout
    formats = " and ".join(dict.fromkeys(table.format_name for table in tables))
    files = (
        formats if len(parts) == 1 and tables[0].file.name == name else counted(len(parts), f"{formats} file")
    )
    remarks = list(dict.fromkeys(remark for table in tables for remark in table.remarks))[:6]
    found = ", ".join(
        [files, *remarks, f"{layout.name} layout: a row for each {'job' if layout is LONG else 'instance'}"]
    )
    names = {role: name for part in reversed(parts) for role, name in part.names.items()}
    roles = [
        role if plain(names[role]) == plain(role) else f"{role} = {_quoted(names[role])}"
        for role in layout.roles
        if role in names
    ]
    sentences = [
        f"read {name} ({found}): {counted(instances, 'instance')}"
        + ("" if jobs is None else f", {counted(jobs, 'job')}"),
        f"columns {', '.join(roles)}",
    ]
    if defaults.deadline is not None:
        own = " where none is stated" if names.keys() & {"deadline", "deadline_values"} else ""
        sentences.append(f"deadline {printable(defaults.deadline, 60)}{own}")
    if defaults.machines > 1:
        sentences.append(
            f"{defaults.machines:,} machines{' where no count is stated' * ('machines' in names)}"
        )
    if unread := list(dict.fromkeys(name for part in parts for name in unread_columns(part))):
        sentences.append(f"ignored {some_of(list(map(_quoted, unread)), 6)}")
    return "; ".join(sentences)


def _quoted(name: str) -> str:
    return f"'{printable(name, 40)}'"
