"""An input of any format and layout, as a stream of record batches."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.passwords import without_password
from pipeline.inputs.cells.kinds import bare_type
from pipeline.inputs.cells.notation import Unit
from pipeline.inputs.description import describe
from pipeline.inputs.finding.files import File, digest
from pipeline.inputs.finding.locations import find_files, stem_of
from pipeline.inputs.formats.arrow import held_table
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.tables import Columns
from pipeline.inputs.layouts.batching import Defaults, finished, recut
from pipeline.inputs.layouts.long import LongInstances
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import WIDE, checked_roles
from pipeline.inputs.layouts.units import WITHOUT_UNIT
from pipeline.inputs.layouts.wide import WideInstances
from pipeline.inputs.parts import open_parts
from pipeline.inputs.row_groups import RowGroupReader, WideParquet
from pipeline.terminal import tell
from uckp_core.machines.instance import checked_count
from uckp_core.problem.errors import InputError
from uckp_core.problem.specs import has_units, parse_spec
from workflows.records.instances import batch_schema
from workflows.records.rows import output_schema

_MOST_NOTES_TOLD = 50


class Source:
    """An opened input.

    Attributes:
        name: what messages and the manifest call it.
        stem: the name that the default output is called after.
        count: how many instances there are.
        jobs: how many they have in all, or None if counting them would take a reading.
        schema: that of every batch; see `workflows.records.instances.batch_schema`.
        output_schema: that of the rows that a run on it writes.
    """

    def __init__(self, name: str, stem: str, parts: list[Part], defaults: Defaults, notes: list[str]) -> None:
        self._parts, self._defaults, self._notes = parts, defaults, notes
        self.name, self.stem = name, stem
        self.files = [part.table.file for part in parts]
        id_types = _id_type(parts, "instance_id"), _id_type(parts, "job_id", "job_ids")
        self.schema = batch_schema(*id_types, defaults.machines > 1 or "machines" in parts[0].types)
        self.output_schema = output_schema(self.schema)
        self._instances: WideInstances | LongInstances
        self._instances = (
            WideInstances(parts, self.schema)
            if parts[0].layout is WIDE
            else LongInstances(parts, self.schema, notes)
        )
        self.count, self.jobs = self._instances.count, self._instances.jobs
        self._told: set[str] = set()
        if defaults.deadline is not None and has_units(defaults.deadline) and self._needs_plain_deadline():
            raise UsageError(f"--deadline {defaults.deadline} {WITHOUT_UNIT}")

    def _needs_plain_deadline(self) -> bool:
        """Return whether it is known by now that the default deadline meets nothing but plain numbers."""
        if any({"deadline", "deadline_values"} & part.types.keys() for part in self._parts):
            return False
        if isinstance(self._instances, LongInstances):
            return self._instances.time_units == Unit.PLAIN
        kinds = (bare_type(part.types["processing_times"]) for part in self._parts)
        return all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds)

    @property
    def description(self) -> str:
        """One line on what was read."""
        return describe(self.name, self._parts, self.count, self.jobs, self._defaults)

    @property
    def notes(self) -> list[str]:
        """What was left out or assumed in order to read the files. Reading the batches may add some."""
        return [*self._notes, *(note for part in self._parts for note in part.table.notes)]

    def tell_notes(self, from_workers: Iterable[str] = ()) -> None:
        """Print each note that has not been printed yet."""
        for note in (*self.notes, *from_workers):
            if note not in self._told:
                self._told.add(note)
                if len(self._told) <= _MOST_NOTES_TOLD:
                    tell(f"note: {note}")
                elif len(self._told) == _MOST_NOTES_TOLD + 1:
                    tell("note: there are more notes; `pipeline validate` lists those of a single file")

    def fingerprint(self) -> str:
        """Return a hash of the files' content, which reads them through. Names and dates do not count."""
        return hashlib.sha256(b"".join(map(digest, self.files))).hexdigest()

    def batches(self, most_instances: int = 1000, most_jobs: int = 1 << 18) -> Iterator[pa.RecordBatch]:
        """Yield every instance in order, from the start at each call. A larger instance comes alone."""
        whole = finished(self._instances.chunks(), 0, self.schema, self._defaults, self._notes)
        return recut(whole, most_instances, most_jobs)

    def read_through(self) -> None:
        """Raise a `UsageError` if reading stops before the end, or if damage has left no row at all."""
        damages = [chunk.damage for chunk in self._instances.chunks()]
        if damages and all(damages):
            raise UsageError(f"cannot read any row: {damages[0]}; restore the file, or write it again")

    def wide_parquet(self, self_contained: bool = False) -> list[WideParquet] | None:
        """Return the files in order if all are wide parquet, whose rows are then the instances.

        A text cell such as `1,234` makes a reader look at its file's first rows. With `self_contained`
        those are read here, and a reader needs only the footer and its own row groups.
        """
        files = []
        for part in self._parts:
            table, file = part.table, part.table.file
            if part.layout is not WIDE or not isinstance(table, ParquetTable):
                return None
            marks = part.notation.marks if self_contained else None
            reader = RowGroupReader(
                file.name, file.partition, part.renamed, self._defaults, self.schema, marks
            )
            files.append(WideParquet(file, table.footer, table.leaves(part.columns), reader))
        return files


def open_input(
    location: object,
    columns: Columns | None = None,
    default_deadline: str | None = None,
    sheet: str | None = None,
    machines: int = 1,
) -> Source:
    """Open a file, directory, glob, URL or table, or raise a `UsageError` that says why it is unusable.

    `columns` names the column for some roles; `default_deadline` and `machines` serve where none is stated.
    """
    renamed = checked_roles(columns or {})
    try:
        defaults = Defaults(default_deadline, checked_count(machines))
    except InputError as error:
        raise UsageError(f"--machines {error.reason}") from None
    if default_deadline is not None:
        try:
            parse_spec(default_deadline)
        except InputError as error:
            raise UsageError(f"--deadline: {error.reason}") from None
    notes: list[str] = []
    files: Sequence[File]
    if isinstance(location, str):
        files, name, stem = find_files(location, notes), without_password(location), stem_of(location)
    else:
        files, name, stem = [held_table(location)], "the table", "table"
    parts = open_parts(files, renamed, sheet, default_deadline is not None, notes)
    return Source(name, stem, parts, defaults, notes)


def _id_type(parts: list[Part], *roles: str) -> pa.DataType:
    """Return a 64-bit integer type if every file's ids are integers or absent, and otherwise text."""
    kinds = {bare_type(part.types[role]) for part in parts for role in roles if role in part.types}
    kinds.discard(pa.null())
    if pa.uint64() in kinds:
        return pa.uint64() if all(map(pa.types.is_unsigned_integer, kinds)) else pa.string()
    return pa.int64() if all(map(pa.types.is_integer, kinds)) else pa.string()
