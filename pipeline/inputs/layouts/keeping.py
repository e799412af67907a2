"""Which columns `--keep` asks for, and what the files' headers say of them."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells.copies import can_be_stored, common_type, is_sequence, plain_type
from pipeline.inputs.cells.spelled import Spelled
from pipeline.inputs.columns.column import Scope
from pipeline.inputs.columns.table import INSTANCE_ID, JOB_IDS
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import no_such_column
from workflows.records.kept import PREFIX
from workflows.records.rows import output_names

FOR_EACH_JOB = "[]"


@dataclass(frozen=True)
class Kept:
    """A column to keep.

    Attributes:
        name: what the output calls it.
        source: what the first file that has it calls it.
        parts: the files that have it.
        type: one that holds the cells of them all.
        scope: what it has a value for, if the option or the column's role says so.
    """

    name: str
    source: str
    parts: list[Part]
    type: pa.DataType
    scope: Scope | None

    @property
    def role(self) -> str:
        """Its name in a chunk and in a batch."""
        return PREFIX + self.name

    @property
    def remedy(self) -> str:
        """How to have it kept for each job."""
        asked = self.source if self.name == self.source else f"{self.name}={self.source}"
        return f"if it belongs to the jobs, write --keep {shlex.quote(asked + FOR_EACH_JOB)}"

    def spelled(self) -> Spelled | None:
        """Return what finds the column's type, if no file could state one. Ids stay as they are typed."""
        for part in self.parts:
            name = part.kept[self.role]
            is_id = name in part.id_columns or part.column_in(name) in (INSTANCE_ID, JOB_IDS)
            if is_id or name not in part.table.schema.names or not part.table.spells_values(name):
                return None
        return Spelled(any(part.points_may_group for part in self.parts))


def possible_names(keep: Sequence[str]) -> list[str]:
    """Return all that the options could mean by a column, before any file is open."""
    return [source for option in keep for _, source, _ in _readings(option)]


def choose_kept(keep: Sequence[str], parts: list[Part], notes: list[str]) -> list[Kept]:
    """Tell each file which of its columns to keep, and return those."""
    chosen = [_understood(option, parts) for option in keep]
    renamed = {plain(source) for _, source, _ in chosen}
    id_columns = {plain(name): name for part in reversed(parts) for name in part.id_columns}
    chosen[:0] = [(name, name, False) for form, name in id_columns.items() if form not in renamed]
    chosen = list(dict.fromkeys(chosen))
    _check_names([(name, source) for name, source, _ in chosen])
    return [_kept(name, source, per_job, parts, notes) for name, source, per_job in chosen]


def _readings(option: str) -> Iterator[tuple[str, str, bool]]:
    """Yield a new name, a column and whether it is for each job. A column of that very name comes first."""
    texts = {option.strip(): False}
    texts.setdefault(option.strip().removesuffix(FOR_EACH_JOB), True)
    for text, per_job in texts.items():
        yield "", text, per_job
    for text, per_job in texts.items():
        name, _, source = text.partition("=")
        if name.strip() and source.strip():
            yield name.strip(), source.strip(), per_job


def _understood(option: str, parts: list[Part]) -> tuple[str, str, bool]:
    readings = list(_readings(option))
    for name, source, per_job in readings:
        if own := next(filter(None, (part.own_name(source) for part in parts)), None):
            return name or own, own, per_job
    for name, source, per_job in readings:
        if own := _name_in_role(source, parts[0]):
            return name or source, own, per_job
    raise UsageError(f"--keep {option}: {no_such_column(parts[0].table, readings[-1][1])}")


def _name_in_role(role: str, part: Part) -> str | None:
    """Return the column that plays a role. JSON's jobs have a `weight`, which is read as `weights`."""
    column = part.declared.by_role.get(role)
    name = part.names.get(part.layout.role_of(column)) if column else None
    return name and part.own_name(name)


def _check_names(names: list[tuple[str, str]]) -> None:
    """SQL engines ignore case, so they could not read an output with both `status` and `Status`."""
    owners = dict.fromkeys(output_names(), "the output has a column")
    for name, source in names:
        if owner := owners.get(name.lower()):
            option = shlex.quote(f"my_{name}={source}")
            raise UsageError(
                f"cannot keep {source!r}, since {owner} {name.lower()!r} already; "
                f"give it another name, as in --keep {option}"
            )
        owners[name.lower()] = "another kept column is called"


def _kept(name: str, source: str, per_job: bool, parts: list[Part], notes: list[str]) -> Kept:
    role = PREFIX + name
    for part in parts:
        if own := part.own_name(source):
            part.kept[role] = own
    having = [part for part in parts if role in part.kept]
    for lacking in [part for part in parts if role not in part.kept][:1]:
        notes.append(f"{lacking.table.file.name} has no column {source!r} to keep, so its rows have no value")
    scope = Scope.JOB if per_job else _scope_of_role(having[0], having[0].kept[role])
    return Kept(name, source, having, _type_in(having, role, notes), scope)


def _scope_of_role(part: Part, name: str) -> Scope | None:
    if name in part.id_columns:
        return Scope.INSTANCE
    column = part.column_in(name)
    return column.scope if column else None


def _type_in(parts: list[Part], role: str, notes: list[str]) -> pa.DataType:
    files = {plain_type(part.kept_type(role)): part.table.file.name for part in reversed(parts)}
    column = f"the kept column {parts[0].kept[role]!r}"
    for kind, file in files.items():
        if not can_be_stored(kind):
            raise UsageError(f"{column} of {file} has the type {kind}, which parquet lacks; store it as text")
    if (kind := common_type(files)) is not None:
        return kind
    files.pop(pa.null(), None)
    found = " but ".join(f"{kind} in {file}" for kind, file in list(files.items())[:3])
    are_lists = all(map(is_sequence, files))
    if any(pa.types.is_nested(kind.value_type if are_lists else kind) for kind in files):
        raise UsageError(f"{column} is {found}; give it one type in all files")
    notes.append(f"{column} is {found}, so it was kept as text")
    return pa.list_(pa.string()) if are_lists else pa.string()
