"""Turning the solver's results into output rows, on the worker, so that the driver only moves buffers."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.instance import Instance
from uckp_core.screen.batch import STEP_NAMES, Batch
from uckp_core.screen.digests import digest_of
from uckp_core.solver.result import Result
from uckp_core.steps.incumbent import OPTIMAL_GAP
from workflows.records.cells import lengths_of
from workflows.records.digests import digest_column
from workflows.records.earlier import EARLIER
from workflows.records.explanations import explain
from workflows.records.kept import PREFIX, is_kept, is_per_job, kept_fields, with_kept_values
from workflows.records.rows import RULE_COLUMNS, output_schema
from workflows.records.rules import reads_rules

_CARRIED = ("input_row", "instance_id", "job_ids", "weights", "processing_times", "machines", "caps", EARLIER)
_FROM_IDS = ("input_row", "instance_id", "job_ids", "input_weights", "input_times")
_SCHEDULE_COLUMNS = ("order", "completion_times", "on_time_probability")
_LEFT_OUT = RULE_COLUMNS["left_out"].value_type
_STEP_NAMES = pa.array(STEP_NAMES)
_SOLVED_STATUSES = pa.array(["optimal", "within_epsilon", "limit"])
_LONGEST_MESSAGE = 300
_CUT_SHORT = "--max-runtime ended the search before the gap closed; allow more time or a larger epsilon"


class Fault(NamedTuple):
    """Why an instance has no schedule."""

    status: str
    message: str


def failure(error: BaseException) -> Fault:
    """Return the outcome of an instance on which we or the machine broke down."""
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_MESSAGE].rstrip(":")
    return Fault("failed", f"solving it raised {cause}; run the same command again to retry it")


def ids_of(instances: pa.RecordBatch) -> pa.RecordBatch:
    """Return the columns that the output rows take from their instances."""
    return instances.select([name for name in instances.schema.names if name in _CARRIED or is_kept(name)])


def result_rows(
    ids: pa.RecordBatch,
    outcomes: Sequence[Result | Fault],
    certify: bool,
    instances: Sequence[Instance | None] = (),
) -> pa.Table:
    """Return one output row for each outcome. `ids` are the `ids_of` their instances.

    A result needs its entry of `instances`, for its digest and to explain its rules.
    """
    schema = output_schema(ids.schema, certify)
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    lengths = np.array([len(each.order) if isinstance(each, Result) else -1 for each in outcomes], np.int64)
    columns = {}
    for field in schema:
        if field.name in (*_SCHEDULE_COLUMNS, "machine"):
            items = np.concatenate([np.empty(0, np.int32), *(getattr(each, field.name) for each in results)])
            columns[field.name] = _lists(pa.array(items, field.type.value_type), lengths)
        elif field.name == "digest":
            digests = [
                digest_of(instance) if instance and isinstance(each, Result) else None
                for each, instance in zip_longest(outcomes, instances)
            ]
            columns["digest"] = pa.array(digests, field.type)
        elif field.name == "reuse":
            columns["reuse"] = pa.array([getattr(each, "_reuse", None) for each in outcomes], field.type)
        elif field.name == "left_out":
            columns["left_out"] = _lists(pa.array([], _LEFT_OUT), np.full(len(outcomes), -1))
        elif field.name not in _FROM_IDS and not field.metadata:
            columns[field.name] = pa.array([getattr(each, field.name, None) for each in outcomes], field.type)
    if reads_rules(ids.schema) and results:
        columns |= _explanations(outcomes, instances)
    return _with_ids(ids, columns, schema)


def closed_rows(
    ids: pa.RecordBatch, batch: Batch, closed: Flags, seconds: Floats, epsilons: Floats
) -> pa.Table:
    """Return the output rows of the instances that the screen has closed, straight from its arrays.

    The status goes by the `epsilons` that were asked for, which may be smaller than the screen's aims.
    The screen writes no certificates, so it closes nothing in a run that wants them.
    """
    rows, sizes = batch.rows[closed], batch.rows["stop"] - batch.rows["first"]
    jobs = slice(None) if len(rows) == len(closed) else closed.repeat(sizes)
    schedules = batch.order[jobs].astype(np.int32), batch.ends[jobs], batch.chances[jobs]
    columns = {
        name: _lists(pa.array(items), sizes[closed])
        for name, items in zip(_SCHEDULE_COLUMNS, schedules, strict=True)
    }
    if ids["machines"].type != pa.null():
        columns["machine"] = _lists(pa.array(batch.machine[jobs].astype(np.int32)), sizes[closed])
    columns |= {name: rows[name] for name in ("value", "gap", "greedy_value", "baseline_value")}
    columns["digest"] = digest_column(batch).filter(closed)
    if EARLIER in ids.schema.names:
        columns["reuse"] = pa.repeat("new", len(rows))
    columns |= {name: _STEP_NAMES.take(rows[name]) for name in ("found_by", "proved_by")}
    columns |= {name: np.zeros(len(rows), np.int64) for name in ("guesses", "edges")}
    columns |= {"status": _statuses(rows["gap"], epsilons[closed]), "upper_bound": rows["bound"]}
    columns |= {"seconds": seconds[closed], "message": pa.nulls(len(rows), pa.string())}
    if reads_rules(ids.schema):
        columns |= _without_rules(schedules[1], batch.machine[jobs], sizes[closed])
    closed_ids = ids if len(rows) == len(closed) else ids.filter(closed)
    return _with_ids(closed_ids, columns, output_schema(ids.schema, certify=False))


def as_drafts(rows: pa.Table) -> pa.Table:
    """Return rows with the messages that they need if the run gives them no more time."""
    reports_a_fault = pc.starts_with(rows["message"], "internal error").fill_null(False)
    is_cut_short = pc.and_not(pc.equal(rows["status"], "limit"), reports_a_fault)
    messages = pc.if_else(is_cut_short, _CUT_SHORT, rows["message"])
    return rows.set_column(rows.schema.get_field_index("message"), "message", messages)


def _explanations(outcomes: Sequence[Result | Fault], instances: Sequence[Instance | None]) -> dict[str, Any]:
    explained = [
        explain(instance, each.order, each.completion_times)
        if instance and isinstance(each, Result)
        else None
        for each, instance in zip(outcomes, instances, strict=True)
    ]
    columns = {}
    for name, kind in RULE_COLUMNS.items():
        cells = [getattr(each, name, None) for each in explained]
        lengths = np.array([-1 if cell is None else len(cell) for cell in cells])
        items = [pa.array([] if cell is None else cell, kind.value_type) for cell in cells]
        columns[name] = _lists(pa.concat_arrays(items), lengths)
    return columns


def starts_without_rules(owners: Ints, machines: Ints, ends: Floats) -> Floats:
    """Return when the jobs of some instances start: each as the one before it on its machine ends."""
    by_machine = np.lexsort((machines, owners))
    earlier = by_machine[:-1]
    later = by_machine[1:]
    follows = (owners[earlier] == owners[later]) & (machines[earlier] == machines[later])
    starts = np.zeros(len(ends))
    starts[later[follows]] = ends[earlier[follows]]
    return starts


def _without_rules(ends: Floats, machine: Ints, sizes: Ints) -> dict[str, Any]:
    """Return the `RULE_COLUMNS` of schedules that no rule touches."""
    starts = starts_without_rules(np.arange(len(sizes)).repeat(sizes), machine, ends)
    columns = {name: pa.nulls(len(sizes), kind) for name, kind in RULE_COLUMNS.items()}
    columns["start_times"] = _lists(pa.array(starts), sizes)
    for name in ("left_out", "cap_use"):
        columns[name] = _lists(pa.array([], RULE_COLUMNS[name].value_type), np.zeros_like(sizes))
    return columns


def _statuses(gaps: Floats, epsilons: Floats) -> pa.Array:
    return _SOLVED_STATUSES.take(np.select([gaps <= OPTIMAL_GAP, gaps <= epsilons], [0, 1], default=2))


def _with_ids(ids: pa.RecordBatch, columns: dict[str, Any], schema: pa.Schema) -> pa.Table:
    columns |= {name: ids[name] for name in ("input_row", "instance_id")}
    columns["job_ids"] = in_schedule_order(ids["job_ids"], columns["order"])
    for name, source in (("input_weights", "weights"), ("input_times", "processing_times")):
        columns[name] = _where_solved(ids[source], columns["order"])
    for field in kept_fields(ids.schema):
        cells = ids[PREFIX + field.name]
        columns[field.name] = in_schedule_order(cells, columns["order"]) if is_per_job(field) else cells
    if "left_out" in columns:
        columns["left_out"] = with_kept_values(columns["left_out"], ids)
    return pa.table(columns, schema)


def _where_solved(column: pa.Array, orders: pa.ListArray) -> pa.Array:
    if not orders.null_count:
        return column
    return column.take(pa.array(np.arange(len(column)), mask=orders.is_null().to_numpy(False)))


def _lists(items: pa.Array, lengths: np.ndarray) -> pa.ListArray:
    """Cut items into lists. A negative length stands for null."""
    offsets = np.concatenate(([0], lengths.clip(min=0).cumsum()))
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), items, mask=pa.array(lengths < 0))


def in_schedule_order(of_jobs: pa.ListArray, orders: pa.ListArray) -> pa.Array:
    """Return lists with a value for each job, each in the order of its schedule."""
    if of_jobs.null_count == len(of_jobs):
        return pa.nulls(len(of_jobs), of_jobs.type)
    counts = lengths_of(orders)
    stated = of_jobs.is_valid().to_numpy(False) & orders.is_valid().to_numpy(False)
    positions = orders.flatten().to_numpy() + of_jobs.offsets.to_numpy()[:-1].repeat(counts)
    return _lists(of_jobs.values.take(positions[stated.repeat(counts)]), np.where(stated, counts, -1))
