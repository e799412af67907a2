"""Matching a stored output with its input, row by row and in bounded memory."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.checks.claims import Stored, false_claims
from pipeline.checks.faults import Fault
from pipeline.errors import UsageError, one_line
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.layouts.spill import Spill
from pipeline.inputs.source import Source
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.names import MANIFEST_NAME
from uckp_core.problem.errors import InputError
from uckp_core.solver.options import Options
from workflows.records.cells import cells_of
from workflows.records.instances import rows


class Verification:
    """One pass over an output and its input. `checked` is final once `faults` is exhausted."""

    def __init__(self, source: Source, dataset: Dataset) -> None:
        self._source, self._dataset = source, dataset
        try:
            self._options = Options(dataset.manifest.options.get("epsilon", -1))
        except InputError as error:
            raise UsageError(f"{MANIFEST_NAME} in {dataset.folder.location} is damaged: {error}") from None
        written = source.output_schema
        # As floats, indices are read without a copy, and a null among them becomes a NaN that fails.
        self._schema = pa.schema(
            pa.field(name, pa.list_(pa.float64())) if name in ("order", "machine") else written.field(name)
            for name in Stored._fields
            if name in written.names
        )
        self._by_input_row = Spill()
        self._statuses: Counter[str] = Counter()
        self.checked = 0

    def faults(self) -> Iterator[Fault]:
        """Yield the faults of the output as a whole, and then those of each instance in order."""
        for part in self._dataset.parts:
            yield from self._take_in(part)
        yield from self._manifest_faults()
        for batch in self._source.batches():
            yield from self._batch_faults(batch)

    def _take_in(self, part: str) -> Iterator[Fault]:
        try:
            table = self._dataset.read(part, self._schema.names, whole=True).cast(self._schema)
        except UsageError as error:
            yield Fault(None, None, "part", str(error))
            return
        except (ValueError, pa.ArrowException) as error:
            yield Fault(None, None, "part", f"the types in {part} do not fit the input: {one_line(error)}")
            return
        self._statuses.update(table["status"].to_pylist())
        keys = table["input_row"].fill_null(-1)
        known = pc.and_(pc.greater_equal(keys, 0), pc.less(keys, self._source.count))
        for row in table.select(["input_row", "instance_id"]).filter(pc.invert(known)).to_pylist():
            yield Fault(row["input_row"], row["instance_id"], "row", f"is in {part}, but not in the input")
        for batch in table.append_column("key", keys).filter(known).combine_chunks().to_batches():
            self._by_input_row.add(batch)

    def _manifest_faults(self) -> Iterator[Fault]:
        manifest = self._dataset.manifest
        if not Fingerprint(self._source).matches(manifest):
            yield Fault(None, None, "input", f"differs from {manifest.input} as the run read it")
        if not manifest.complete:
            yield Fault(None, None, "manifest", "the run is not complete; the same run command resumes it")
        elif (stated := {status: n for status, n in manifest.counts.items() if n}) != self._statuses:
            yield Fault(None, None, "manifest", f"counts {stated}, but the parts hold {dict(self._statuses)}")

    def _batch_faults(self, batch: pa.RecordBatch) -> Iterator[Fault]:
        stored_rows = self._stored_rows(batch["input_row"][0].as_py(), len(batch))
        for row in rows(batch, self._options):
            instance_id = row.cells["instance_id"]
            copies = stored_rows[row.input_row]
            findings = []
            if len(copies) != 1:
                findings.append(("row", f"is stored {len(copies)} times" if copies else "is missing"))
            for stored in copies:
                self.checked += 1
                if stored.instance_id != instance_id:
                    findings.append(("instance_id", f"is stored as {stored.instance_id!r}"))
                findings += false_claims(stored, row)
            for field, reason in dict.fromkeys(findings):
                yield Fault(row.input_row, instance_id, field, reason)

    def _stored_rows(self, first: int, count: int) -> defaultdict[int, list[Stored]]:
        by_input_row = defaultdict(list)
        if (found := self._by_input_row.between(first, first + count)) is not None:
            for cells in zip(*(cells_of(found[name]) for name in self._schema.names), strict=True):
                by_input_row[cells[0]].append(Stored(*cells))
        return by_input_row
