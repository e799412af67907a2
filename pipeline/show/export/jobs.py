"""From output rows to one row for each job, a part at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.outputs.dataset import Dataset
from pipeline.show.schedules import schedule_columns, schedules_in
from pipeline.terminal import counted, printable, tell
from uckp_core.arrays import Ints
from workflows.records.kept import IN_LEFT_OUT, PER_INSTANCE, PER_JOB, is_per_job
from workflows.records.results import starts_without_rules

_BY_JOB_INDEX = {"weight": "input_weights", "processing_time": "input_times"}
_JOBS_AT_ONCE = 50_000


class JobRows:
    """The jobs of an output. Those that run come by start time, and then an instance's that are left out.

    Attributes:
        sources: the output's columns that `of` needs.
        schema: the columns that it gives. Weights, times and kept columns are there only `with_input`.
        count: the jobs given so far.
    """

    def __init__(self, dataset: Dataset, with_input: bool) -> None:
        self._manifest = dataset.manifest
        self._with_input = with_input
        own = _own_fields(dataset, with_input)
        kept = [field for field in dataset.schema if with_input and field.metadata in (PER_JOB, PER_INSTANCE)]
        self._kept = dict(zip(_free_names(kept, own), kept, strict=True))
        self.sources = [*schedule_columns(dataset), *(field.name for field in kept)]
        self.schema = pa.schema(own | {name: _cell_type(field) for name, field in self._kept.items()})
        self.count = 0
        self._unsolved = 0
        self._first_unsolved = ""

    def of(self, parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """Yield the jobs of these output rows, in tables of bounded size."""
        for part in parts:
            self._count_unsolved(part)
            solved = part.filter(part["order"].is_valid()).sort_by("input_row").combine_chunks()
            for rows in solved.to_batches():
                for some in _in_groups(rows):
                    jobs = self._jobs(some)
                    self.count += len(jobs)
                    yield jobs

    def tell_notes(self) -> None:
        """Say what the rows lack, and what has another name."""
        if self._unsolved:
            unsolved = counted(self._unsolved, "instance")
            tell(f"note: left out {unsolved} without a schedule, such as {self._first_unsolved}")
        if self._with_input and "input_weights" in self._manifest.absent_columns:
            remedy = "a run with --overwrite stores them"
            tell(f"note: weight and processing_time are empty, since this older output has none; {remedy}")
        for name, field in self._kept.items():
            if name != field.name:
                tell(f"note: the kept column {field.name} is written as {name}, since its name is taken")

    def _count_unsolved(self, part: pa.Table) -> None:
        ids = part["instance_id"].filter(part["order"].is_null())
        if len(ids) and not self._unsolved:
            self._first_unsolved = printable(ids[0].as_py(), 60)
        self._unsolved += len(ids)

    def _jobs(self, rows: pa.RecordBatch) -> pa.Table:
        tables = [self._table(rows, *self._running(rows))]
        if self._manifest.has_rules:
            tables.append(self._table(rows, *self._left_out(rows)))
        # The sort is stable, so each instance's jobs keep their order.
        return pa.concat_tables(tables).sort_by("input_row")

    def _running(self, rows: pa.RecordBatch) -> tuple[Ints, dict[str, pa.Array]]:
        owners, places = _owners_and_places(rows["order"])
        sources = {
            "job_index": "order",
            "job_id": "job_ids",
            "start_time": "start_times",
            "completion_time": "completion_times",
            "on_time_probability": "on_time_probability",
            "machine": "machine",
        }
        sources |= {name: field.name for name, field in self._kept.items() if is_per_job(field)}
        stored = rows.schema.names
        cells = {name: _items(rows[each], owners, places) for name, each in sources.items() if each in stored}
        cells["position"] = pa.array(places + 1)
        if self._manifest.has_rules:
            schedules = schedules_in(pa.table(rows))
            cells["why"] = pa.array([job.why for each in schedules for job in each.jobs()], pa.string())
        else:
            machines = cells["machine"].to_numpy() if self._manifest.has_machines else np.zeros_like(owners)
            cells["start_time"] = pa.array(
                starts_without_rules(owners, machines, cells["completion_time"].to_numpy())
            )
        return owners, cells

    def _left_out(self, rows: pa.RecordBatch) -> tuple[Ints, dict[str, pa.Array]]:
        owners, _ = _owners_and_places(rows["left_out"])
        jobs = rows["left_out"].flatten()
        cells = {
            "job_index": jobs.field("job"),
            "job_id": jobs.field("job_id"),
            "why": pc.binary_join_element_wise("left out: ", jobs.field("reason"), ""),
        }
        for name, field in self._kept.items():
            if is_per_job(field):
                cells[name] = jobs.field(IN_LEFT_OUT).field(field.name)
        return owners, cells

    def _table(self, rows: pa.RecordBatch, owners: Ints, cells: dict[str, pa.Array]) -> pa.Table:
        """Add to the jobs' own cells those that they take from their instances."""
        shared = {name: name for name in ("input_row", "instance_id")}
        shared |= {name: field.name for name, field in self._kept.items() if not is_per_job(field)}
        cells |= {name: rows[source].take(owners) for name, source in shared.items()}
        if self._with_input:
            indices = cells["job_index"].to_numpy()
            cells |= {name: _items(rows[source], owners, indices) for name, source in _BY_JOB_INDEX.items()}
        columns = [cells.get(field.name, pa.nulls(len(owners))).cast(field.type) for field in self.schema]
        return pa.table(columns, schema=self.schema)


def _own_fields(dataset: Dataset, with_input: bool) -> dict[str, pa.DataType]:
    has_rows = bool(dataset.parts)
    job_id = dataset.schema.field("job_ids").type.value_type if has_rows else pa.null()
    fields = {
        "input_row": pa.int64(),
        "instance_id": dataset.schema.field("instance_id").type if has_rows else pa.string(),
        "position": pa.int32(),
        "job_index": pa.int32(),
        "job_id": pa.string() if job_id == pa.null() else job_id,
    }
    if with_input:
        fields |= dict.fromkeys(_BY_JOB_INDEX, pa.float64())
    fields |= dict.fromkeys(("start_time", "completion_time", "on_time_probability"), pa.float64())
    if dataset.manifest.has_machines:
        fields["machine"] = pa.int32()
    if dataset.manifest.has_rules:
        fields["why"] = pa.string()
    return fields


def _cell_type(kept: pa.Field) -> pa.DataType:
    return kept.type.value_type if is_per_job(kept) else kept.type


def _free_names(kept: list[pa.Field], own: dict[str, pa.DataType]) -> Iterator[str]:
    """Yield the name under which each kept column is written."""
    taken = {*own, *(field.name for field in kept)}
    for field in kept:
        name = field.name
        while field.name in own and name in taken:
            name = f"kept_{name}"
        taken.add(name)
        yield name


def _in_groups(rows: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Yield a few instances at a time, since each job gets a copy of its instance's id."""
    jobs_so_far = rows["order"].value_lengths().to_numpy().cumsum()
    firsts = np.unique(jobs_so_far // _JOBS_AT_ONCE, return_index=True)[1].tolist()
    for first, stop in zip(firsts, [*firsts[1:], len(rows)], strict=False):
        yield rows.slice(first, stop - first)


def _owners_and_places(lists: pa.ListArray) -> tuple[Ints, Ints]:
    """Return for each item of some lists which list it is in, and where."""
    lengths = lists.value_lengths().fill_null(0).to_numpy()
    owners = np.arange(len(lists)).repeat(lengths)
    firsts = lengths.cumsum() - lengths
    return owners, np.arange(len(owners)) - firsts[owners]


def _items(lists: pa.ListArray, owners: Ints, places: Ints) -> pa.Array:
    """Return `lists[owner][place]` for each pair, or null where that list is null."""
    is_missing = lists.is_null().to_numpy(False)[owners]
    return lists.values.take(pa.array(lists.offsets.to_numpy()[owners] + places, mask=is_missing))
