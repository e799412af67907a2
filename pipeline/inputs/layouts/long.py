"""The long layout: one row for each job, in any order. Memory grows with the instances, not the rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags
from pipeline.inputs.cells.lists import as_lists
from pipeline.inputs.columns.column import Column, Scope
from pipeline.inputs.columns.table import INSTANCE_ID, JOB_IDS, TIME_UNITS, WEIGHTS
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.grouping import doubts_about_files, doubts_about_ids, doubts_about_jobs
from pipeline.inputs.layouts.jobs import JobRows
from pipeline.inputs.layouts.keeping import Kept
from pipeline.inputs.layouts.kept_long import gathered, long_fields
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.spill import Spill
from pipeline.inputs.layouts.units import joined_units
from pipeline.inputs.rules.prerequisites import link_prerequisites
from uckp_core.arrays import Ints
from uckp_core.problem.instance import MOST_JOBS

_BYTES_PER_RUN = 1 << 25
_JOBS_PER_CHUNK = 1 << 18
_JOBS_SAMPLED = 1 << 15
_MOST_FAULTY_ROWS_LISTED = 20


class LongInstances:
    """Instances gathered from their rows, and numbered in the order of their first rows.

    Making one reads the files through and sorts their rows by instance.
    """

    def __init__(self, parts: list[Part], schema: pa.Schema, kept: list[Kept], notes: list[str]) -> None:
        self._parts = parts
        self._kept = kept
        self._declared = parts[0].declared
        self._stated = [column for column in self._declared if any(part.has(column) for part in parts)]
        self._named = INSTANCE_ID in self._stated
        self._ids = pa.array([], schema.field(INSTANCE_ID.name).type)
        self._sizes = np.zeros(0, np.int64)
        self._spill = Spill()
        self._first_parts = np.zeros(0, np.int32)
        self._spanning: tuple[int, int, int] | None = None
        self.time_units = 0
        for run in self._runs(schema):
            self._store(run)
            if not self._named and self._sizes[0] > MOST_JOBS:
                break
        self.count = len(self._ids)
        self.jobs = int(self._sizes.sum())
        notes += self._doubts()
        sorted_jobs = (jobs for _, _, jobs in self._ranges() if jobs is not None)
        self.kept_fields = long_fields(kept, sorted_jobs, notes)

    def _runs(self, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        # Rows are told apart by their ids, which are null if no file has them.
        columns = [each for each in self._declared if each in (*self._stated, INSTANCE_ID, JOB_IDS)]
        held: list[pa.RecordBatch] = []
        size = 0
        for rows in JobRows(self._parts, columns, schema, self._named, self._kept).batches():
            held.append(rows)
            size += rows.nbytes
            # Each run looks up all the ids so far, so runs grow with those to keep the time linear.
            if size >= max(_BYTES_PER_RUN, 2 * self._ids.nbytes):
                yield pa.concat_batches(held)
                held, size = [], 0
        if held:
            yield pa.concat_batches(held)

    def _store(self, run: pa.RecordBatch) -> None:
        encoded = run[INSTANCE_ID.name].dictionary_encode(null_encoding="encode")
        known = pc.index_in(encoded.dictionary, self._ids, skip_nulls=False).fill_null(-1).to_numpy().copy()
        new = known < 0
        known[new] = len(self._ids) + np.arange(new.sum())
        self._ids = pa.concat_arrays([self._ids, encoded.dictionary.filter(new)])
        keys = known[encoded.indices.to_numpy()]
        self._sizes = np.pad(self._sizes, (0, new.sum())) + np.bincount(keys, minlength=len(self._ids))
        self.time_units |= int(np.bitwise_or.reduce(run[TIME_UNITS].to_numpy()))
        if len(self._parts) > 1 and not self._spanning:
            self._find_spanning(keys, run["part"].to_numpy())
        run = run.drop_columns(INSTANCE_ID.name).append_column("key", pa.array(keys))
        if self._sizes.max() > MOST_JOBS:
            run = run.filter(self._sizes[keys] <= MOST_JOBS)
        self._spill.add(run)

    def _find_spanning(self, keys: Ints, parts: np.ndarray) -> None:
        """Remember the first instance whose rows lie in more than one file, and two of those."""
        missing = len(self._ids) - len(self._first_parts)
        self._first_parts = np.pad(self._first_parts, (0, missing), constant_values=len(self._parts))
        np.minimum.at(self._first_parts, keys, parts)
        for row in np.flatnonzero(parts != self._first_parts[keys])[:1]:
            self._spanning = int(keys[row]), int(self._first_parts[keys[row]]), int(parts[row])

    def _doubts(self) -> Iterator[str]:
        yield from doubts_about_ids(self._ids)
        # Only the first instance that spans files is looked at, with a few after it.
        first, of_files = 0, []
        if not self._named:
            of_files = list(doubts_about_files(self._parts))
        elif self._spanning:
            first, *numbers = self._spanning
            of_files = list(
                doubts_about_files([self._parts[each] for each in numbers], self._ids[first].as_py())
            )
        else:
            return
        yield from of_files
        has_job_ids = JOB_IDS in self._stated
        if has_job_ids and not of_files and self.count and self._sizes[first] <= _JOBS_PER_CHUNK:
            after = int(self._sizes[first:].cumsum().searchsorted(_JOBS_SAMPLED))
            if (jobs := self._spill.between(first, first + max(after, 1))) is not None:
                yield from doubts_about_jobs(jobs, self._ids, self._parts)

    def chunks(self) -> Iterator[Chunk]:
        """Yield the instances in order, their cells in the types of a batch."""
        for start, stop, jobs in self._ranges():
            chunk = Chunk({INSTANCE_ID.name: self._ids[start:stop]}, np.arange(start, stop))
            chunk.cells |= {field.name: pa.nulls(len(chunk), field.type) for field in self.kept_fields}
            if self._sizes[start] > MOST_JOBS:
                chunk.faults[0].append(f"{WEIGHTS.long_name}: {self._declared.too_long(WEIGHTS.name)}")
            elif jobs is not None:
                self._fill(chunk, jobs)
            yield chunk

    def _ranges(self) -> Iterator[tuple[int, int, pa.RecordBatch | None]]:
        """Yield consecutive instances by their numbers, with their jobs unless those are past the limit."""
        ends = np.concatenate(([0], self._sizes.cumsum()))
        start = 0
        while start < self.count:
            stop = max(start + 1, int(ends.searchsorted(ends[start] + _JOBS_PER_CHUNK, "right")) - 1)
            yield start, stop, None if self._sizes[start] > MOST_JOBS else self._spill.between(start, stop)
            start = stop

    def _fill(self, chunk: Chunk, jobs: pa.RecordBatch) -> None:
        lengths = pa.array(self._sizes[chunk.row_numbers])
        owners = jobs["key"].to_numpy() - chunk.row_numbers[0]
        self._list_faults(chunk, jobs, owners)
        for column in self._stated:
            if column.scope is Scope.JOB:
                chunk.cells[column.name] = as_lists(lengths, jobs[column.name])
                if column.units is not None:
                    units = joined_units(jobs[column.units].to_numpy(), lengths.to_numpy())
                    chunk.cells[column.units] = pa.array(units)
            elif column != INSTANCE_ID:
                self._agree_on(column, chunk, jobs, owners)
        for field in self.kept_fields:
            chunk.cells[field.name] = gathered(field, jobs, owners, lengths)

        def place(instance: int, job: int) -> str:
            return f"in {self._place(jobs, int(owners.searchsorted(instance)) + job)}"

        link_prerequisites(chunk, place, self._parts[0].table.note, takes_indices=False)

    def _list_faults(self, chunk: Chunk, jobs: pa.RecordBatch, owners: Ints) -> None:
        faulty = _valid_positions(jobs["faults"].is_valid())
        ranks = np.arange(len(faulty)) - owners[faulty].searchsorted(owners[faulty])
        for job in faulty[ranks < _MOST_FAULTY_ROWS_LISTED].tolist():
            for fault in jobs["faults"][job].as_py():
                chunk.faults[int(owners[job])].append(
                    fault.replace(": ", f": in {self._place(jobs, job)}, ", 1)
                )
        unlisted = np.bincount(owners[faulty[ranks >= _MOST_FAULTY_ROWS_LISTED]])
        for owner in np.flatnonzero(unlisted).tolist():
            chunk.faults[owner].append(f"rows: another {unlisted[owner]:,} have faults too; mend these first")

    def _agree_on(self, column: Column, chunk: Chunk, jobs: pa.RecordBatch, owners: Ints) -> None:
        """Give each instance the first value that it states, and blame it if a later one differs."""
        values = jobs[column.name]
        specs = jobs[column.spec_name] if column.parser.has_specs else pa.nulls(len(jobs), pa.string())
        stating = _valid_positions(pc.or_(values.is_valid(), specs.is_valid()))
        firsts = stating[np.diff(owners[stating], prepend=-1) > 0]
        first_job = np.full(len(chunk), -1)
        first_job[owners[firsts]] = firsts
        chosen = pa.array(first_job, mask=first_job < 0)
        for name in jobs.schema.names:
            if name in (column.name, column.spec_name, column.units):
                chunk.cells[name] = jobs[name].take(chosen)

        repeats = (
            pc.equal(each, each.take(chosen.take(owners)))
            for each in (values, specs)
            if each.null_count < len(each)
        )
        if sum(each.true_count for each in repeats) == len(stating):
            return
        forms = _forms(values, specs)
        differing = stating[forms[stating] != forms[first_job[owners[stating]]]]
        for job in differing[np.unique(owners[differing], return_index=True)[1]].tolist():
            both = " but ".join(
                f"{_shown(values[at].as_py(), specs[at].as_py())} in {self._place(jobs, at)}"
                for at in (first_job[owners[job]], job)
            )
            chunk.faults[int(owners[job])].append(
                f"{column.long_name}: is {both}; give it on one row, or the same on all"
            )

    def _place(self, jobs: pa.RecordBatch, job: int) -> str:
        file = self._parts[jobs["part"][job].as_py()].table.file
        return f"row {jobs['row'][job].as_py():,}" + (f" of {file.name}" if len(self._parts) > 1 else "")


def _shown(value: object, spec: str | None) -> str:
    return f"{value:.15g}" if isinstance(value, float) else repr(str(spec or value)[:60])


def _valid_positions(truths: pa.Array) -> Ints:
    return np.flatnonzero(flags(truths))


def _forms(values: pa.Array, specs: pa.Array) -> Ints:
    """Return a code for each value, the same for specs that differ only in case or spacing."""
    spellings = specs.dictionary_encode()
    plain = pc.replace_substring_regex(pc.utf8_lower(spellings.dictionary), r"[\s\p{Z}]", "")
    spec_codes = plain.dictionary_encode().indices.take(spellings.indices)
    return pc.coalesce(pc.subtract(-1, spec_codes), values.dictionary_encode().indices, 0).to_numpy()
