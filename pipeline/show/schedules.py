"""Finding schedules in a stored output."""

import difflib
import unicodedata
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import amount, percent
from pipeline.terminal import printable
from workflows.records.rows import RULE_COLUMNS

_MOST_IDS_COMPARED = 5000
_ROWS_DECODED_AT_ONCE = 100


class Job(NamedTuple):
    """One line of a schedule. `position` counts from 1, and `job_index` is the job's place in the input.

    `why` says which rule, if any, bears on its place.
    """

    position: int
    job_index: int
    job_id: str | int | None
    start_time: float
    completion_time: float
    on_time_probability: float
    machine: int
    why: str = ""

    @property
    def name(self) -> str:
        """The job's id as one safe line, or else its index."""
        return job_name(self.job_index, self.job_id)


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
            yield Job(place + 1, index, job_id, start, end, chance, machine, "; ".join(reasons))
            free_at[machine] = end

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

    def jobs_left_out(self) -> Iterator[tuple[str, str]]:
        """Yield the name of each job that does not run, and the reason, as safe lines."""
        for job in self.left_out or []:
            yield job_name(job["job"], job["job_id"]), printable(job["reason"], 300)

    @property
    def worth(self) -> str:
        """The value, the density order's and the bound, in words."""
        value, greedy_value, bound = map(amount, (self.value, self.greedy_value, self.upper_bound))
        proof = "no order has more"
        if self.status != "optimal":
            proof += f" than {bound} (gap {percent(self.gap)})"
        return f"Expected weight on time {value}; the density order has {greedy_value}, and {proof}."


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


def all_schedules(dataset: Dataset) -> Iterator[Schedule]:
    """Yield every row, holding one part at a time."""
    for table in dataset.tables(_columns(dataset), whole=True):
        yield from _schedules(table)


def chosen_schedules(dataset: Dataset, ids: Collection[str], input_rows: Collection[int]) -> list[Schedule]:
    """Return the rows with one of the ids or row numbers, or raise an error for one that matches none."""
    spellings = pa.array([form for each in ids for form in _spellings(each)], pa.string())
    numbers = pa.array([number for number in input_rows if number < 2**63], pa.int64())
    found: list[Schedule] = []
    some_ids: list[str] = []
    for part in dataset.parts:
        keys = dataset.read(part, ["input_row", "instance_id"])
        names = keys["instance_id"].cast(pa.string())
        some_ids += names[: _MOST_IDS_COMPARED - len(some_ids)].drop_null().to_pylist()
        wanted = pc.or_(pc.is_in(names, spellings), pc.is_in(keys["input_row"], numbers))
        if pc.any(wanted).as_py():
            found += _schedules(dataset.read(part, _columns(dataset), whole=True).filter(wanted))
    lacks = f"{dataset.folder.location}{'' if dataset.manifest.complete else ', which is incomplete,'} has no"
    for each in ids:
        if not any(str(schedule.instance_id) in _spellings(each) for schedule in found):
            raise UsageError(f"{lacks} instance {each!r}; {_suggestion(each, some_ids)}")
    for number in sorted(set(input_rows) - {schedule.input_row for schedule in found}):
        raise UsageError(f"{lacks} row {number}; its {dataset.manifest.instances:,} rows count from 0")
    return sorted(found, key=lambda schedule: schedule.input_row)


def _columns(dataset: Dataset) -> list[str]:
    manifest = dataset.manifest
    absent = [*([] if manifest.has_machines else ["machine"]), *([] if manifest.has_rules else RULE_COLUMNS)]
    return [name for name in Schedule._fields if name not in absent]


def _schedules(table: pa.Table) -> Iterator[Schedule]:
    for batch in table.sort_by("input_row").to_batches(_ROWS_DECODED_AT_ONCE):
        yield from (Schedule(**row) for row in batch.to_pylist())


def _spellings(typed: str) -> set[str]:
    """Return an id with its accents composed and not, since keyboards and files differ in that."""
    text = typed.encode(errors="replace").decode()
    return {text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)}


def _suggestion(typed: str, ids: list[str]) -> str:
    if nearest := difflib.get_close_matches(typed[:200], [each[:200] for each in ids], n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"its ids include {', '.join(repr(each[:60]) for each in ids[:3])}" if ids else "it has no rows"
