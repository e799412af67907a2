"""The control flow: screen a batch, take each instance that stays open through the rounds, and report.

The Python API and the cluster both run these functions, over different executors.
"""

import sys
import warnings
from collections.abc import Callable

from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.machines.fast_machine import prove_first_bounds
from uckp_core.machines.instance import ParallelInstance
from uckp_core.machines.problem import ParallelProblem
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.screen.batch import CLOSED_STATUSES, OPEN, OUTCOME, STEP_NAMES, UNFIT, Batch
from uckp_core.screen.passes import run_passes
from uckp_core.solver.machine_methods import METHODS_ON_MACHINES
from uckp_core.solver.methods import METHODS, Method
from uckp_core.solver.options import Options
from uckp_core.solver.result import Result, Status
from uckp_core.solver.rounds import Progress, run_cheap_rounds, search_time
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import OPTIMAL_GAP, Incumbent
from uckp_core.steps.step import Budget

# The kind of problem, its first bound, and the methods.
_Model = tuple[type[Problem], Callable[..., None], dict[str, Method]]
_ON_ONE_MACHINE: _Model = (Problem, prove_fluid_bound, METHODS)
_ON_SEVERAL: _Model = (ParallelProblem, prove_first_bounds, METHODS_ON_MACHINES)


def screen(batch: Batch, method: str) -> None:
    """Run a method's compiled passes over a batch. The scheme on its own has none."""
    if method == "ptas":
        batch.rows["state"] = UNFIT
    else:
        run_passes(batch, method == "greedy")


def screened_result(batch: Batch, index: int, seconds: float) -> Result | None:
    """Return what the screen found for a row, with the status `limit` if it is open, or None if unfit."""
    row = batch.rows.item(index)
    first, stop = row[:2]
    state, value, bound, gap, greedy_value, found_by, proved_by = row[OUTCOME]
    if state == UNFIT:
        return None
    # A frozen dataclass sets its fields one by one, which takes as long as screening 50 jobs.
    result = object.__new__(Result)
    result.__dict__.update(
        order=batch.order[first:stop],
        value=value,
        upper_bound=bound,
        gap=gap,
        status=CLOSED_STATUSES[state] if state < OPEN else "limit",
        greedy_value=greedy_value,
        completion_times=batch.ends[first:stop],
        on_time_probability=batch.chances[first:stop],
        found_by=STEP_NAMES[found_by],
        proved_by=STEP_NAMES[proved_by],
        guesses=0,
        edges=0,
        seconds=seconds,
        message=None,
    )
    return result


def start(
    instance: Instance,
    options: Options,
    memory: int,
    screened: Result | None = None,
    seconds: float = float("inf"),
) -> Progress:
    """Go on from the screen's result, or else from the density order, through the cheap rounds."""
    used = screened.seconds if screened else 0.0
    executor = InlineExecutor(min(search_time(instance, options) - used, seconds), memory)
    problem_type, prove_first, methods = _ON_ONE_MACHINE if instance.machines == 1 else _ON_SEVERAL
    problem, method = problem_type(instance, options.epsilon, executor.expired), methods[options.method]
    progress = Progress(problem, options, method, Incumbent(problem, options.epsilon), list(method.steps))
    best = progress.best
    if screened:
        best.offer(problem, problem.own_order(screened.order), screened.found_by)
        best.adopt(screened.upper_bound * problem.weight_scale - problem.instant_value, screened.proved_by)
    if not screened or best.refuted:
        prove_first(problem, best)
    if method.polish is not None:
        method.polish(problem, progress.best, Budget(0, executor))
    run_cheap_rounds(progress, executor)
    progress.seconds = used + executor.elapsed()
    return progress


def report(progress: Progress) -> Result:
    """Return the best schedule so far in the user's terms, with its status."""
    problem, best, options = progress.problem, progress.best, progress.options
    order, timeline = problem.by_density, problem.instance.timeline(problem.by_density)
    greedy_value = timeline.value
    if options.method != "greedy":
        best_order = problem.full_order(best.order)
        best_timeline = problem.instance.timeline(best_order)
        if best_timeline.value >= greedy_value:
            order, timeline = best_order, best_timeline
    order, timeline = problem.instance.with_worthless_jobs_placed(order, timeline)
    # The incumbent has dropped any bound that is below its value by more than rounding.
    bound = max(problem.true_bound(best.bound), timeline.value)
    gap = 1 - timeline.value / bound if bound else 0.0
    status: Status = (
        "optimal" if gap <= OPTIMAL_GAP else "within_epsilon" if gap <= options.epsilon else "limit"
    )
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
        proved_by=best.proved_by,
        guesses=best.guesses,
        edges=best.edges,
        seconds=progress.seconds,
        message=_message(progress, status, bound),
        _machine=problem.instance.machine_of(order)
        if isinstance(problem.instance, ParallelInstance)
        else None,
    )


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
        f"and the bound from {progress.best.proved_by} stand; please report this instance{unless}"
    )


def _why_open(progress: Progress, bound: float) -> str:
    if bound < sys.float_info.min:
        return "the value is too small for floating-point numbers to hold precisely; scale tiny weights up"
    if progress.options.method == "ptas" and progress.problem.instance.machines > 1:
        return "the gap stayed open: ptas has no guarantee on several machines; use the method auto"
    if progress.steps:
        return "the time ran out before the gap closed; allow more time or a larger epsilon"
    if progress.out_of_memory:
        return "the next search would not fit in memory; allow more memory or a larger epsilon"
    remedy = "allow a larger epsilon" if progress.options.method == "auto" else "try the method auto"
    return f"the method {progress.options.method} can prove no smaller gap within the limits; {remedy}"
