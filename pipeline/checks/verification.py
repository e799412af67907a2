"""Matching a stored output with its input, row by row and in bounded memory."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.checks.bounds import Verdict
from pipeline.checks.claims import Stored
from pipeline.checks.faults import Fault
from pipeline.checks.pieces import Piece, Tally
from pipeline.checks.placing import checked_pieces
from pipeline.checks.sorted_rows import SortedRows
from pipeline.checks.sound_rows import INSTANCES_AT_ONCE
from pipeline.errors import UsageError, one_line
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.source import Source
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.names import MANIFEST_NAME
from uckp_core.problem.errors import InputError
from uckp_core.solver.options import Options
from workflows.cluster.workers import Placement
from workflows.records.kept import PREFIX, kept_fields
from workflows.records.rows import RULE_COLUMNS, output_schema
from workflows.records.rules import reads_rules

_FIRST_PIECE = 4
"""A small first piece shows the pace, by which the others are sized."""
_PIECE_SECONDS = 0.5
_SAMPLE_SECONDS = 0.5
_LARGE_SECONDS = 10.0
"""With more work left than this, workers are worth their start."""


class Verification:
    """One pass over an output and its input. `tally` is final once `faults` is exhausted.

    Without a `placement`, all is checked in this process.
    """

    def __init__(self, source: Source, dataset: Dataset, placement: Placement | None = None) -> None:
        self._source = source
        self._dataset = dataset
        self._placement = placement
        is_certified = dataset.manifest.is_certified
        of_run = dataset.manifest.options
        try:
            self._options = Options(
                of_run.get("epsilon", -1), method=of_run.get("method", "auto"), certify=is_certified
            )
        except InputError as error:
            raise UsageError(f"{MANIFEST_NAME} in {dataset.folder.location} is damaged: {error}") from None
        written = output_schema(source.schema, is_certified)
        absent = set(dataset.manifest.absent_columns)
        if reads_rules(source.schema) and not dataset.manifest.has_rules:
            absent |= {*RULE_COLUMNS, "digest"}  # An output without rules can still be held against some.
        # As floats, indices are read without a copy, and a null among them becomes a NaN that fails.
        claims = pa.schema(
            pa.field(name, pa.list_(pa.float64())) if name in ("order", "machine") else written.field(name)
            for name in Stored._fields
            if name in written.names and name not in absent
        )
        kept = kept_fields(source.schema)
        self._schema = pa.schema([*claims, *kept])
        # A kept column may have any name, also one that is used while the rows are sorted.
        self._names = claims.names + [PREFIX + field.name for field in kept]
        self._stored = SortedRows(source.count, is_certified)
        self._statuses: Counter[str] = Counter()
        self.tally = Tally()

    def faults(self) -> Generator[Fault, None, None]:
        """Yield the faults of the output as a whole, and then those of each instance in order."""
        for part in self._dataset.parts:
            yield from self._take_in(part)
        yield from self._manifest_faults()
        with closing(checked_pieces(self._pieces(), self._placement, self._is_large)) as checked:
            for faults, tally in checked:
                self.tally.add(tally)
                yield from faults

    def _take_in(self, part: str) -> Iterator[Fault]:
        try:
            table = self._dataset.read(part, self._schema.names, whole=True).cast(self._schema)
        except UsageError as error:
            yield Fault(None, None, "part", str(error))
            return
        except (ValueError, pa.ArrowException) as error:
            yield Fault(None, None, "part", f"the types in {part} do not fit the input: {one_line(error)}")
            return
        for entry in pc.value_counts(table["status"]).to_pylist():
            self._statuses[entry["values"]] += entry["counts"]
        keys = table["input_row"].fill_null(-1)
        known = pc.and_(pc.greater_equal(keys, 0), pc.less(keys, self._source.count))
        strangers = table.select(["input_row", "instance_id", "upper_bound"]).filter(pc.invert(known))
        for row in strangers.to_pylist():
            self.tally.verdicts[Verdict.NO_INSTANCE] += row["upper_bound"] is not None
            yield Fault(row["input_row"], row["instance_id"], "row", f"is in {part}, but not in the input")
        self._stored.add((table.filter(known) if len(strangers) else table).rename_columns(self._names))

    def _manifest_faults(self) -> Iterator[Fault]:
        manifest = self._dataset.manifest
        if not Fingerprint(self._source).matches(manifest):
            yield Fault(None, None, "input", f"differs from {manifest.input} as the run read it")
        if not manifest.complete:
            yield Fault(None, None, "manifest", "the run is not complete; the same run command resumes it")
        elif (stated := {status: n for status, n in manifest.counts.items() if n}) != self._statuses:
            yield Fault(None, None, "manifest", f"counts {stated}, but the parts hold {dict(self._statuses)}")

    def _pieces(self) -> Iterator[Piece]:
        for batch in self._source.batches(INSTANCES_AT_ONCE):
            while len(batch):
                first = batch["input_row"][0].as_py()
                count = self._stored.fitting(first, min(self._instances_for_a_piece(), len(batch)))
                instances = pa.concat_batches([batch[:count]])  # A slice would travel with all of its batch.
                yield Piece(instances, self._stored.of(first, count), self._options)
                batch = batch[count:]

    def _instances_for_a_piece(self) -> int:
        """Return how many take a moment at the pace so far. One certificate can take seconds."""
        done = self.tally.instances
        if not done:
            return _FIRST_PIECE
        at_this_pace = int(done * _PIECE_SECONDS / max(self.tally.seconds, 1e-6))
        return max(min(at_this_pace, 4 * done), 1)

    def _is_large(self) -> bool:
        """Return whether the instances that are left would take long at the pace so far."""
        tally = self.tally
        seconds_left = tally.seconds * (self._source.count - tally.instances) / tally.instances
        return tally.seconds >= _SAMPLE_SECONDS and seconds_left > _LARGE_SECONDS
