"""From an instance's progress to its result: the schedule in the user's terms, its status, and why."""

import dataclasses
import sys
import warnings

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.problem.instance import Instance, Timeline
from uckp_core.solver.options import Options
from uckp_core.solver.result import Result, Reuse, Status
from uckp_core.solver.reusing import Plan
from uckp_core.solver.rounds import Progress
from uckp_core.steps.incumbent import FALSE_BELOW, OPTIMAL_GAP, Proved

OUT_OF_TIME = "the time ran out before the gap closed; allow more time or a larger epsilon"


def report(progress: Progress) -> Result:
    """Return the best schedule so far, with its bound."""
    problem = progress.problem
    best = progress.best
    plan = progress.plan
    order, timeline = problem.instance.with_worthless_jobs_placed(*_best_schedule(progress))
    proved = best.proved._replace(bound=problem.true_bound(best.bound))
    if plan and plan.proved and plan.proved.bound < proved.bound and not best.refuted:
        proved = plan.proved  # It has only been rounded up on its way through the problem's unit.
    found_by = best.found_by
    reuse: Reuse = "changed" if plan else "new"
    least_value = problem.instance.plain_orders.least_value
    if plan and plan.is_kept(timeline.value, least_value, proved.bound, progress.options.epsilon):
        order, timeline, found_by, reuse = plan.order, plan.timeline, plan.found_by, "kept"
    result = _result(problem.instance, progress.options, order, timeline, found_by, proved)
    return dataclasses.replace(
        result,
        guesses=best.guesses,
        edges=best.edges,
        seconds=progress.seconds,
        message=_message(progress, result.status, result.upper_bound),
        _reuse=reuse,
    )


def report_plan(instance: Instance, options: Options, plan: Plan, screened: Result | None) -> Result | None:
    """Return an earlier plan if its own bound or the screen's proves it good enough, with no search."""
    proved = plan.proved
    least_value = instance.plain_orders.least_value
    if screened is not None and not options.certify and screened.upper_bound >= screened.value:
        proved = Proved(screened.upper_bound, screened.proved_by)
    if proved is None or not least_value <= plan.timeline.value <= proved.bound / FALSE_BELOW:
        return None
    result = _result(instance, options, plan.order, plan.timeline, plan.found_by, proved)
    if result.status == "limit":
        return None
    return dataclasses.replace(result, _reuse="reused" if proved is plan.proved else "kept")


def _result(
    instance: Instance, options: Options, order: Ints, timeline: Timeline, found_by: str, proved: Proved
) -> Result:
    # Any bound that is below a value by more than rounding has been dropped.
    bound = max(proved.bound, timeline.value)
    gap = 1 - timeline.value / bound if bound else 0.0
    return Result(
        order=order,
        value=timeline.value,
        upper_bound=bound,
        gap=gap,
        status=_status(gap, options.epsilon),
        greedy_value=instance.plain_orders.greedy.value,
        baseline_value=instance.plain_orders.baseline.value,
        completion_times=timeline.completion_times,
        on_time_probability=timeline.on_time_probability,
        found_by=found_by,
        proved_by=proved.step,
        guesses=0,
        edges=0,
        seconds=0.0,
        message=None,
        _machine=timeline.machine,
        certificate=proved.certificate,
    )


def _best_schedule(progress: Progress) -> tuple[Ints, Timeline]:
    """Return the incumbent's order and its timeline, unless rounding puts a plain order ahead of it."""
    problem = progress.problem
    plain = problem.instance.plain_orders
    schedules = [(plain.greedy_order, plain.greedy)]
    if progress.options.method != "greedy":
        schedules.append((plain.baseline_order, plain.baseline))
        order = problem.full_order(progress.best.order)
        if not np.array_equal(order, plain.greedy_order):
            schedules.insert(0, (order, problem.instance.timeline(order)))
    return max(schedules, key=lambda schedule: schedule[1].value)


def _status(gap: float, epsilon: float) -> Status:
    if gap <= OPTIMAL_GAP:
        return "optimal"
    return "within_epsilon" if gap <= epsilon else "limit"


def _message(progress: Progress, status: Status, bound: float) -> str | None:
    sentences = [_why_open(progress, bound)] if status == "limit" else []
    if progress.best.refuted:
        sentences.insert(0, _internal_error(progress))
        warnings.warn(sentences[0], RuntimeWarning, stacklevel=2)
    return ". Also, ".join(sentences) or None


def _internal_error(progress: Progress) -> str:
    steps = " and ".join(progress.best.refuted)
    unless = "" if progress.problem.instance.curve else ", unless your function f rises somewhere"
    return (
        f"internal error: a schedule beat the bound from {steps}, so that bound was dropped. The schedule "
        f"and the bound from {progress.best.proved.step} stand; please report this instance{unless}"
    )


def _why_open(progress: Progress, bound: float) -> str:
    options = progress.options
    if bound < sys.float_info.min:
        return "the value is too small for floating-point numbers to hold precisely; scale tiny weights up"
    if options.method == "ptas" and options.certify:
        return "the gap stayed open: the bounds of ptas have no certificate; use the method auto"
    if options.method == "ptas" and progress.problem.rules is not None:
        return "the gap stayed open: ptas has no guarantee under rules; use the method auto"
    if options.method == "ptas" and progress.problem.machines > 1:
        return "the gap stayed open: ptas has no guarantee on several machines; use the method auto"
    if progress.steps:
        return OUT_OF_TIME
    if progress.out_of_memory:
        return "the next search would not fit in memory; allow more memory or a larger epsilon"
    remedy = "allow a larger epsilon" if options.method == "auto" else "try the method auto"
    return f"the method {options.method} can prove no smaller gap within the limits; {remedy}"
