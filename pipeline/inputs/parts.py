"""Opening each file of an input, and holding the files against each other."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.rule_options import GROUP_BUDGETS
from pipeline.inputs.columns.table import DEADLINE, INSTANCE_ID
from pipeline.inputs.finding.files import File
from pipeline.inputs.finding.names import is_part_of_a_dataset, some_of
from pipeline.inputs.formats.nested import with_nested_columns
from pipeline.inputs.formats.opening import open_table
from pipeline.inputs.formats.tables import Columns, EmptyFileError, Known, Table
from pipeline.inputs.layouts.id_columns import listed_names
from pipeline.inputs.layouts.part import FILE_NAME, Part
from pipeline.inputs.layouts.unread import doubts_about_columns, doubts_about_roles, doubts_about_units


def open_parts(
    files: Sequence[File],
    renamed: Columns,
    declared: Declared,
    sheet: str | None,
    notes: list[str],
    kept: Sequence[str] = (),
) -> list[Part]:
    """Return the files that are not empty. `kept` holds more names that they may be asked for."""
    by_name = {plain(role): role for role in declared.found_by_name}
    by_option = {plain(name): role for role, name in renamed.items()}
    by_cap = {plain(name): role for role, name in declared.sources.items()}
    by_id = {plain(name): INSTANCE_ID.name for name in listed_names(renamed) if plain(name)}
    others = [*listed_names(renamed), *kept]
    known = Known(by_id | by_cap | by_name | by_option, declared)
    parts: list[Part] = []
    empty = []
    for file in files:
        try:
            table = open_table(file, known, sheet, like=parts[-1].table if parts else None)
            if not table.schema.names:
                raise EmptyFileError(file)
        except EmptyFileError:
            empty.append(file.name)
            if len(empty) == len(files):
                raise
        else:
            table = with_nested_columns(
                table, known, [*declared.sources.values(), *renamed.values(), *others]
            )
            chosen = _chosen_columns(table, renamed, declared, others, len(files) > 1)
            parts.append(Part.of(table, chosen, declared, like=parts[-1] if parts else None))
    if unexpected := [name for name in empty if not is_part_of_a_dataset(name)]:
        notes.append(f"left out as empty: {some_of(unexpected)}")
    _check_layouts(parts)
    # Files of one input mostly share their columns, so each doubt is told of the first file alone.
    alike = {(*part.table.schema.names, part.table.row_labels): part for part in reversed(parts)}.values()
    doubts = {
        doubt: part for part in alike for doubt in (*doubts_about_columns(part), *doubts_about_units(part))
    }
    for doubt, part in doubts.items():
        part.table.note(doubt)
    notes += doubts_about_roles(parts)
    if declared.default_of(DEADLINE) is None and not any(part.has_deadline for part in parts):
        raise UsageError(
            f"{parts[0].table.file.name} has no deadline column; name one with --column deadline=NAME, "
            'or give a deadline such as --deadline 480 or --deadline "normal(mean=480, sd=30)"'
            + "".join(f" ({doubt})" for doubt in doubts if "deadline" in doubt.lower())
        )
    return parts


def _chosen_columns(
    table: Table, renamed: Columns, declared: Declared, others: list[str], among_others: bool
) -> Columns:
    """Return the columns that options or the format name. If one is the file's name, add that."""
    names = {*map(plain, table.schema.names), *map(plain, table.file.partition), *table.constants}
    usual = {
        role: name for role, name in table.usual_columns.items() if name in names or plain(name) in names
    }
    if declared.default_of(DEADLINE) is not None:
        usual.pop(DEADLINE.name, None)
    if usual and among_others:  # Such a format holds one instance in a file.
        usual[INSTANCE_ID.name] = FILE_NAME
    taken = {plain(name) for name in renamed.values()}
    # A column of groups may play another role too, and their budgets still hold.
    shared = {groups.name for groups, _ in GROUP_BUDGETS}
    usual = {role: name for role, name in usual.items() if role in shared or plain(name) not in taken}
    renamed = usual | dict(renamed)
    if FILE_NAME in map(plain, [*renamed.values(), *others]) and FILE_NAME not in names:
        # As a partition's value, the name counts in the fingerprint.
        table.file = replace(table.file, partition=table.file.partition | {FILE_NAME: table.file.name})
    return renamed


def _check_layouts(parts: list[Part]) -> None:
    for part in parts:
        if part.layout is not parts[0].layout:
            layouts = (f"{each.table.file.name} is {each.layout}" for each in (parts[0], part))
            raise UsageError(f"the files have different layouts: {' but '.join(layouts)}; run them apart")
