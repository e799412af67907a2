"""Finding schedules in a stored output."""

import unicodedata
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import percent
from pipeline.show.nearest import suggestion
from pipeline.show.words import Words
from pipeline.terminal import printable
from workflows.records.rows import RULE_COLUMNS

_ROWS_DECODED_AT_ONCE = 100


class Choice(NamedTuple):
    """The instances that `--instance` and `--row` name."""

    ids: Collection[str]
    input_rows: Collection[int]


class Job(NamedTuple):
    """One line of a schedule. `position` counts from 1, and `job_index` is the job's place in the input.

    `why` says which rule, if any, bears on its place. An older output has no weights and times.
    """

    position: int
    job_index: int
    job_id: str | int | None
    weight: float | None
    time: float | None
    start_time: float
    completion_time: float
    on_time_probability: float
    machine: int
    why: str = ""

    @property
    def name(self) -> str:
        """The job's id as one safe line, or else its index."""
        return job_name(self.job_index, self.job_id)


class LeftOut(NamedTuple):
    """A job that a rule keeps from running. Its name and the reason are safe lines."""

    job_index: int
    job_id: str | None
    name: str
    weight: float | None
    time: float | None
    why: str


class Schedule(NamedTuple):
    """An output row. One that is `invalid` or `failed` has a message, and None for its figures."""

    input_row: int
    instance_id: str | int
    status: str
    message: str | None
    value: float
    upper_bound: float
    gap: float
    greedy_value: float
    order: list[int] | None
    job_ids: list | None
    completion_times: list[float] | None
    on_time_probability: list[float] | None
    machine: list[int] | None = None
    start_times: list[float] | None = None
    last_prerequisite: list[int | None] | None = None
    mandatory: list[bool] | None = None
    left_out: list[dict[str, Any]] | None = None
    cap_use: list[dict[str, Any]] | None = None
    baseline_value: float | None = None
    input_weights: list[float] | None = None
    input_times: list[float] | None = None

    @property
    def machines_used(self) -> int:
        """How many machines have a job."""
        return len(set(self.machine or [0]))

    def jobs(self) -> Iterator[Job]:
        """Yield the jobs in the order in which they start."""
        free_at: dict[int, float] = {}
        places = (
            {index: place for place, index in enumerate(self.order or [])} if self.last_prerequisite else {}
        )
        columns = self.order or [], self.completion_times or [], self.on_time_probability or []
        for place, (index, end, chance) in enumerate(zip(*columns, strict=False)):
            job_id = self.job_ids[place] if self.job_ids else None
            machine = self.machine[place] if self.machine else 0
            start = self.start_times[place] if self.start_times else free_at.get(machine, 0.0)
            reasons = self._reasons(place, start, free_at.get(machine, 0.0), places)
            weight, time = self._weight_and_time(index)
            yield Job(place + 1, index, job_id, weight, time, start, end, chance, machine, "; ".join(reasons))
            free_at[machine] = end

    def _weight_and_time(self, index: int) -> tuple[float | None, float | None]:
        if self.input_weights is None or self.input_times is None:
            return None, None
        return self.input_weights[index], self.input_times[index]

    def _reasons(self, place: int, start: float, free_at: float, places: dict[int, int]) -> Iterator[str]:
        """Yield what the rules have to do with a job's start. `places` has the place of each job."""
        if self.mandatory and self.mandatory[place]:
            yield "must run first"
        elif self.mandatory and self.mandatory[place - 1] and start > 0:
            yield "follows the mandatory jobs"
        before = self.last_prerequisite[place] if self.last_prerequisite else None
        if before is not None:
            at = places[before]
            name = job_name(before, self.job_ids[at] if self.job_ids else None)
            if (self.completion_times or [])[at] == start:
                yield f"waits for {name}"
                return
            yield f"requires {name}"
        if start > free_at:
            yield f"starts no earlier than job {place} of the order"

    def jobs_left_out(self) -> Iterator[LeftOut]:
        """Yield the jobs that do not run."""
        for job in self.left_out or []:
            index = job["job"]
            name = job_name(index, job["job_id"])
            weight, time = self._weight_and_time(index)
            yield LeftOut(index, job["job_id"], name, weight, time, printable(job["reason"], 300))

    @property
    def baseline(self) -> tuple[str, float]:
        """The name and the value of the order that the gain is stated against."""
        if self.baseline_value is None:
            return "the density order", self.greedy_value
        return "the baseline", self.baseline_value

    def worth(self, words: Words) -> str:
        """Return the value, the baseline's and the bound, in words."""
        name, baseline = self.baseline
        expected = f"Expected {words.expected_weight} {words.on_time} {words.weighed(self.value)}"
        proof = "no order has more"
        if self.status != "optimal":
            proof += f" than {words.weighed(self.upper_bound)} (gap {percent(self.gap)})"
        return f"{expected}; {name} has {words.weighed(baseline)}, and {proof}."


def job_name(index: int, job_id: str | int | None) -> str:
    """Return a job's id as one safe line, or else its index."""
    return f"#{index}" if job_id is None else printable(job_id, 80)


def chance(probability: float) -> str:
    """Return a probability that reads as 0% or 100% only if it is exactly that.

    >>> chance(1), chance(0.99999), chance(0.5), chance(1e-9), chance(0)
    ('100%', '>99.9%', '50.0%', '<0.1%', '0%')
    """
    if probability in (0, 1):
        return f"{probability:.0%}"
    return "<0.1%" if probability < 0.001 else ">99.9%" if probability > 0.999 else f"{probability:.1%}"


def chosen_schedules(dataset: Dataset, ids: Collection[str], input_rows: Collection[int]) -> list[Schedule]:
    """Return the rows with one of the ids or row numbers, or raise an error for one that matches none."""
    tables = chosen_rows(dataset, ids, input_rows, schedule_columns(dataset))
    return [schedule for table in tables for schedule in schedules_in(table)]


def chosen_rows(
    dataset: Dataset, ids: Collection[str], input_rows: Collection[int], columns: list[str]
) -> list[pa.Table]:
    """Return the same rows in Arrow: one table with these columns, or none if nothing was chosen."""
    spellings = pa.array([form for each in ids for form in _spellings(each)], pa.string())
    numbers = pa.array([number for number in input_rows if number < 2**63], pa.int64())
    found: list[pa.Table] = []
    found_ids: set[str] = set()
    found_rows: set[int] = set()
    for part in dataset.parts:
        keys = dataset.read(part, ["input_row", "instance_id"])
        names = keys["instance_id"].cast(pa.string())
        wanted = pc.or_(pc.is_in(names, spellings), pc.is_in(keys["input_row"], numbers))
        if pc.any(wanted).as_py():
            found.append(dataset.read(part, columns, whole=True).filter(wanted))
            found_ids.update(names.filter(wanted).to_pylist())
            found_rows.update(keys["input_row"].filter(wanted).to_pylist())
    lacks = f"{dataset.folder.location}{'' if dataset.manifest.complete else ', which is incomplete,'} has no"
    for each in ids:
        if found_ids.isdisjoint(_spellings(each)):
            all_ids = (table["instance_id"] for table in dataset.tables(["instance_id"]))
            raise UsageError(f"{lacks} instance {each!r}; {suggestion(each, all_ids) or 'it has no rows'}")
    for number in sorted(set(input_rows) - found_rows):
        raise UsageError(f"{lacks} row {number}; its {dataset.manifest.instances:,} rows count from 0")
    return [pa.concat_tables(found)] if found else []


def schedule_columns(dataset: Dataset) -> list[str]:
    """Return the fields of a `Schedule` that this output has."""
    manifest = dataset.manifest
    absent = [*([] if manifest.has_machines else ["machine"]), *([] if manifest.has_rules else RULE_COLUMNS)]
    return [name for name in Schedule._fields if name not in absent]


def schedules_in(table: pa.Table) -> Iterator[Schedule]:
    """Yield output rows in the order of the input."""
    known = table.select([name for name in Schedule._fields if name in table.column_names])
    for batch in known.sort_by("input_row").to_batches(_ROWS_DECODED_AT_ONCE):
        yield from (Schedule(**row) for row in batch.to_pylist())


def _spellings(typed: str) -> set[str]:
    """Return an id with its accents composed and not, since keyboards and files differ in that."""
    text = typed.encode(errors="replace").decode()
    return {text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)}
