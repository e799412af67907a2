"""An input of any format and layout, as a stream of record batches."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from pipeline.caps import Caps
from pipeline.errors import UsageError
from pipeline.files.passwords import without_password
from pipeline.inputs.cells.kinds import bare_type
from pipeline.inputs.cells.notation import Unit
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.rule_options import with_caps, with_rules
from pipeline.inputs.columns.table import COLUMNS, DEADLINE, MACHINES, TIMES
from pipeline.inputs.description import describe
from pipeline.inputs.finding.files import File, digest
from pipeline.inputs.finding.locations import find_files, stem_of
from pipeline.inputs.formats.arrow import held_table
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.tables import Columns
from pipeline.inputs.layouts.batching import finished, recut
from pipeline.inputs.layouts.keeping import Kept, choose_kept, possible_names
from pipeline.inputs.layouts.kept_wide import wide_fields
from pipeline.inputs.layouts.labels import labels_of
from pipeline.inputs.layouts.long import LongInstances
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import WIDE, checked_roles
from pipeline.inputs.layouts.schema import batch_schema
from pipeline.inputs.layouts.units import WITHOUT_UNIT
from pipeline.inputs.layouts.unread import doubts_about_rules
from pipeline.inputs.layouts.wide import WideInstances
from pipeline.inputs.parts import open_parts
from pipeline.inputs.row_groups import RowGroupReader, WideParquet
from pipeline.terminal import tell
from uckp_core.problem.errors import InputError
from uckp_core.problem.machines import checked_count
from uckp_core.problem.rules.stated import MOST_CAPS
from uckp_core.problem.specs import has_units, parse_spec
from workflows.records.kept import kept_fields

_MOST_NOTES_TOLD = 50


class Source:
    """An opened input.

    Attributes:
        name: what messages and the manifest call it.
        stem: the name that the default output is called after.
        count: how many instances there are.
        jobs: how many they have in all, or None if counting them would take a reading.
        schema: that of every batch.
    """

    def __init__(
        self, name: str, stem: str, parts: list[Part], declared: Declared, kept: list[Kept], notes: list[str]
    ) -> None:
        self._parts = parts
        self._declared = declared
        self._notes = notes
        self.name = name
        self.stem = stem
        self.files = [part.table.file for part in parts]
        schema = batch_schema(declared, parts)
        self._instances: WideInstances | LongInstances
        if parts[0].layout is WIDE:
            self.schema = pa.schema([*schema, *wide_fields(kept, notes)])
            self._instances = WideInstances(parts, self.schema)
        else:
            self._instances = LongInstances(parts, schema, kept, notes)
            self.schema = pa.schema([*schema, *self._instances.kept_fields])
        self.count, self.jobs = self._instances.count, self._instances.jobs
        self._told: set[str] = set()
        deadline = declared.default_of(DEADLINE)
        if isinstance(deadline, str) and has_units(deadline) and self._needs_plain_deadline():
            raise UsageError(f"--deadline {deadline} {WITHOUT_UNIT}")

    def _needs_plain_deadline(self) -> bool:
        """Return whether it is known by now that the default deadline meets nothing but plain numbers."""
        if any(part.has_deadline for part in self._parts):
            return False
        if isinstance(self._instances, LongInstances):
            return self._instances.time_units == Unit.PLAIN
        kinds = (bare_type(part.types[TIMES.name]) for part in self._parts)
        return all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds)

    @property
    def description(self) -> str:
        """One line on what was read."""
        return describe(self.name, self._parts, self.count, self.jobs, kept_fields(self.schema))

    @property
    def labels(self) -> dict[str, str | None]:
        """The first file's own names for the weight, the time and the ids, and the units that it states."""
        return labels_of(self._parts[0])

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
        whole = finished(self._instances.chunks(), 0, self.schema, self._declared, self._notes)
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
                file.name, file.partition, part.renamed, self._declared, self.schema, marks, part.kept
            )
            files.append(WideParquet(file, table.footer, table.leaves(part.read_columns), reader))
        return files


def open_input(
    location: object,
    columns: Columns | None = None,
    default_deadline: str | None = None,
    sheet: str | None = None,
    machines: int = 1,
    declared: Declared = COLUMNS,
    rules: bool = False,
    caps: Caps | None = None,
    keep: Sequence[str] = (),
) -> Source:
    """Open a file, directory, glob, URL or table, or raise a `UsageError` that says why it is unusable.

    `columns` names the column for some roles; `default_deadline` and `machines` serve where none is stated.
    `declared` holds the columns that there are to read. `rules` and `caps` are the options that add to them.
    `keep` names the columns that go on to the output.
    """
    renamed = checked_roles(columns or {}, declared)
    declared = _with_defaults(declared, default_deadline, machines)
    if rules:
        declared = with_rules(declared)
    if caps:
        if len(caps) > MOST_CAPS:
            raise UsageError(
                f"--cap is given {len(caps):,} times, and the limit is {MOST_CAPS:,}; give fewer"
            )
        declared = with_caps(declared, caps)
    notes: list[str] = []
    files: Sequence[File]
    if isinstance(location, str):
        files, name, stem = find_files(location, notes), without_password(location), stem_of(location)
    else:
        files, name, stem = [held_table(location)], "the table", "table"
    keep = [keep] if isinstance(keep, str) else list(map(str, keep))
    parts = open_parts(files, renamed, declared, sheet, notes, possible_names(keep))
    if rules:
        notes += doubts_about_rules(parts)
    return Source(name, stem, parts, declared, choose_kept(keep, parts, notes), notes)


def _with_defaults(declared: Declared, deadline: str | None, machines: int) -> Declared:
    """Return the columns with what the options give to the instances that state nothing else."""
    try:
        machines = checked_count(machines)
    except InputError as error:
        raise UsageError(f"--machines {error.reason}") from None
    if machines > 1:
        declared = declared.with_default(MACHINES, machines)
    if deadline is not None:
        try:
            parse_spec(deadline)
        except InputError as error:
            raise UsageError(f"--deadline: {error.reason}") from None
        declared = declared.with_default(DEADLINE, deadline)
    return declared
