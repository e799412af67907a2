"""From an instance's progress to its result: the schedule in the user's terms, its status, and why."""

import sys
import warnings

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.problem.instance import Timeline
from uckp_core.solver.result import Result, Status
from uckp_core.solver.rounds import Progress
from uckp_core.steps.incumbent import OPTIMAL_GAP

OUT_OF_TIME = "the time ran out before the gap closed; allow more time or a larger epsilon"


def report(progress: Progress) -> Result:
    """Return the best schedule so far, with its bound."""
    problem = progress.problem
    best = progress.best
    order, timeline, greedy_value = _best_schedule(progress)
    order, timeline = problem.instance.with_worthless_jobs_placed(order, timeline)
    # The incumbent has dropped any bound that is below its value by more than rounding.
    bound = max(problem.true_bound(best.bound), timeline.value)
    gap = 1 - timeline.value / bound if bound else 0.0
    status = _status(gap, progress.options.epsilon)
    return Result(
        order=order,
        value=timeline.value,
        upper_bound=bound,
        gap=gap,
        status=status,
        greedy_value=greedy_value,
        completion_times=timeline.completion_times,
        on_time_probability=timeline.on_time_probability,
        found_by=best.found_by,
        proved_by=best.proved.step,
        guesses=best.guesses,
        edges=best.edges,
        seconds=progress.seconds,
        message=_message(progress, status, bound),
        _machine=timeline.machine,
        certificate=best.proved.certificate,
    )


def _best_schedule(progress: Progress) -> tuple[Ints, Timeline, float]:
    """Return the order to report, its timeline, and the value of the density order."""
    problem = progress.problem
    greedy = problem.instance.timeline(problem.by_density)
    order = problem.full_order(progress.best.order)
    if progress.options.method != "greedy" and not np.array_equal(order, problem.by_density):
        timeline = problem.instance.timeline(order)
        if timeline.value >= greedy.value:
            return order, timeline, greedy.value
    return problem.by_density, greedy, greedy.value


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
