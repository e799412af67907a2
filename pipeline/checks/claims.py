"""What one stored row claims, held against its instance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import Instance, Timeline
from uckp_core.screen.digests import digest_of
from uckp_core.solver.options import Options
from uckp_core.steps.incumbent import OPTIMAL_GAP
from workflows.records.explanations import Explanation, explain
from workflows.records.instances import Row
from workflows.records.rows import STATUSES

# Another machine's mathematics library may round differently.
_ROUNDING = 1e-9

# A field, and what is wrong with it.
Finding = tuple[str, str]


class Stored(NamedTuple):
    """The columns of an output row that can be checked.

    A field that may be () is so if the output has no such column.
    """

    input_row: int
    instance_id: str | int | None
    status: str | None
    value: float | None
    upper_bound: float | None
    gap: float | None
    greedy_value: float | None
    order: Floats | None
    job_ids: list | None
    completion_times: Floats | None
    on_time_probability: Floats | None
    message: str | None
    machine: Floats | tuple[()] | None = ()
    certificate: bytes | None = None
    start_times: Floats | tuple[()] | None = ()
    last_prerequisite: list | None = None
    mandatory: list | None = None
    left_out: list | None = None
    cap_use: list | None = None
    baseline_value: float | tuple[()] | None = ()
    input_weights: Floats | tuple[()] | None = ()
    input_times: Floats | tuple[()] | None = ()
    digest: bytes | tuple[()] | None = ()


def false_claims(stored: Stored, row: Row) -> Iterator[Finding]:
    """Yield whatever the input contradicts. A row that is rightly marked `invalid` has nothing."""
    if stored.status not in STATUSES:
        yield "status", f"is {stored.status!r}, which is none of {', '.join(STATUSES)}"
    elif stored.status == "failed":
        yield "status", f"is failed, so there is no schedule: {stored.message}"
    elif row.instance is None:
        if stored.status != "invalid":
            yield "status", f"is {stored.status}, but the instance is invalid: {row.message}"
    elif stored.status == "invalid":
        yield "status", "is invalid, but the instance can be solved"
    else:
        yield from _schedule_claims(stored, row.instance, row.cells["job_ids"])
        yield from _proof_claims(stored, row.instance, row.options.epsilon)
        yield from _baseline_claims(stored, row.instance, row.options)
        yield from _input_claims(stored, row, row.instance)


def _schedule_claims(stored: Stored, instance: Instance, job_ids: list | None) -> Iterator[Finding]:
    try:
        order = instance.checked_order([-1] if stored.order is None else stored.order)
    except InputError as error:
        has_rules = instance.rules is not None or instance.stated.may_leave_out
        incomplete = f"does not list each of the {len(instance.weights):,} jobs once"
        yield "order", error.reason.partition("; give an order")[0] if has_rules else incomplete
        return
    try:
        timeline = _played(stored, instance, order)
    except InputError:
        yield "machine", f"does not give each job a machine from 0 to {instance.machines - 1:,}"
        return
    starts = timeline.completion_times - instance.times[order]
    if (np.diff(starts) < -_ROUNDING * timeline.completion_times.max(initial=0)).any():
        yield "order", "does not list the jobs by their start times"
    if not _is_close(stored.value, timeline.value):
        yield "value", f"is {stored.value}, but the order is worth {timeline.value}"
    for field, found, right, slack in (
        ("completion_times", stored.completion_times, timeline.completion_times, 0),
        ("on_time_probability", stored.on_time_probability, timeline.on_time_probability, 1e-15),
    ):
        if found is None or len(found) != len(right):
            yield field, "does not have one entry for each job"
        elif not (agree := np.abs(found - right) <= _ROUNDING * right + slack).all():
            at = agree.argmin()
            yield field, f"is {found[at]} at position {at}, but the order gives {right[at]}"
    if (stored.job_ids or None) != _in_order(job_ids, order):
        yield "job_ids", "are not the input's ids in the order of the schedule"
    if not isinstance(stored.start_times, tuple):
        for field in _false_explanations(stored, explain(instance, order, timeline.completion_times)):
            yield field, "does not follow from the order and the rules"


def _false_explanations(stored: Stored, right: Explanation) -> Iterator[str]:
    """Yield the columns of a run with rules that are wrong. The wording of a reason is not compared."""
    slack = _ROUNDING * right.start_times.max(initial=0)
    starts = np.asarray([] if stored.start_times is None else stored.start_times)
    if starts.shape != right.start_times.shape or not (np.abs(starts - right.start_times) <= slack).all():
        yield "start_times"
    for field in ("last_prerequisite", "mandatory"):
        entries = getattr(right, field)
        if getattr(stored, field) != (None if entries is None else entries.tolist()):
            yield field
    if _fields(stored.left_out, "job", "job_id") != _fields(right.left_out, "job", "job_id"):
        yield "left_out"
    if _fields(stored.cap_use, "name", "cap") != _fields(right.cap_use, "name", "cap") or not all(
        _is_close(found["used"], cap["used"])
        for found, cap in zip(stored.cap_use or [], right.cap_use, strict=True)
    ):
        yield "cap_use"


def _fields(entries: list | None, *names: str) -> list:
    return [entry and [entry[name] for name in names] for entry in entries or []]


def _played(stored: Stored, instance: Instance, order: Ints) -> Timeline:
    if isinstance(stored.machine, tuple):
        return instance.timeline(order)
    return instance.timeline(
        order, instance.checked_machine([-1] if stored.machine is None else stored.machine, len(order))
    )


def _proof_claims(stored: Stored, instance: Instance, epsilon: float) -> Iterator[Finding]:
    greedy_value = instance.plain_orders.greedy.value
    if not _is_close(stored.greedy_value, greedy_value):
        yield "greedy_value", f"is {stored.greedy_value}, but the density order is worth {greedy_value}"
    value, bound = stored.value or 0.0, stored.upper_bound
    reached = max(value, instance.plain_orders.least_value * (1 - _ROUNDING))
    if bound is None or not bound >= reached:
        yield "upper_bound", f"is {bound}, but a schedule is worth {reached:.9g}"
        return
    gap = 1 - value / bound if bound else 0.0
    if stored.gap is None or not abs(stored.gap - gap) <= OPTIMAL_GAP:
        yield "gap", f"is {stored.gap}, but the value and the bound give {gap}"
    promised = {"optimal": OPTIMAL_GAP, "within_epsilon": max(epsilon, OPTIMAL_GAP)}.get(
        stored.status or "", 1
    )
    if gap > promised + 1e-15:
        yield "status", f"is {stored.status}, but the gap of {gap:.6g} is above {promised:g}"


def _baseline_claims(stored: Stored, instance: Instance, options: Options) -> Iterator[Finding]:
    """Outputs from before the baseline never promised to reach it."""
    if isinstance(stored.baseline_value, tuple):
        return
    baseline = instance.plain_orders.baseline.value
    if not _is_close(stored.baseline_value, baseline):
        yield "baseline_value", f"is {stored.baseline_value}, but the baseline is worth {baseline}"
    if options.method != "greedy" and (stored.value or 0.0) < baseline * (1 - _ROUNDING):
        yield "value", f"is {stored.value}, which is below the baseline's {baseline}"


def _input_claims(stored: Stored, row: Row, instance: Instance) -> Iterator[Finding]:
    for field, column in (("input_weights", "weights"), ("input_times", "processing_times")):
        found = getattr(stored, field)
        if not isinstance(found, tuple) and not np.array_equal(found, row.cells[column]):
            yield field, f"are not the input's {column}"
    if not isinstance(stored.digest, tuple) and stored.digest != digest_of(instance):
        yield "digest", "is not that of this instance"


def _in_order(job_ids: list | None, order: Ints) -> list | None:
    return [job_ids[job] for job in order.tolist()] if job_ids else None


def _is_close(found: float | None, right: float) -> bool:
    return found is not None and math.isclose(found, right, rel_tol=_ROUNDING, abs_tol=1e-300)
