"""The stages of an instance: the screen, the cheap rounds, the costly rounds, and the report.

`solve_here` runs them one after another. A cluster calls the same functions, but screens many instances at
once, and gives the costly rounds a task and an executor of their own.
"""

import dataclasses
import math
from collections.abc import Callable

from uckp_core.arrays import Floats
from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.problem.deadlines import Formula, Oracle, Scenarios
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.screen.batch import CLOSED_STATUSES, OPEN, OUTCOME, STEP_NAMES, UNFIT, Batch, batch_of_one
from uckp_core.screen.passes import run_passes
from uckp_core.solver.methods import METHODS
from uckp_core.solver.options import Options
from uckp_core.solver.report import OUT_OF_TIME, report
from uckp_core.solver.result import Result
from uckp_core.solver.reusing import Plan
from uckp_core.solver.rounds import Progress, refine, run_cheap_rounds, search_time
from uckp_core.steps.clock import Clock
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent, Proved
from uckp_core.steps.step import Budget

Screenable = tuple[Floats, Floats, Formula | Scenarios, int]
"""Weights, times, a deadline and a checked count of machines. The screen checks the numbers itself."""


def solve_here(
    screenable: Screenable | None,
    instance: Callable[[], Instance],
    options: Options,
    memory: int,
    clock: Clock,
    refines: bool = True,
) -> Result:
    """Solve one instance in this thread. Most end in the screen, so `instance` is made only if needed."""
    screened = None
    if screenable:
        batch = batch_of_one(*screenable, options.epsilon)
        screen(batch, options)
        screened = screened_result(batch, 0, clock.elapsed())
    if result := as_final(screened, options):
        return result
    progress = start(instance(), options, memory, screened)
    if refines and not progress.settled:
        refine(progress, InlineExecutor(progress.seconds_left, memory))
    return report(progress)


def solve_instance(
    instance: Instance, options: Options, memory: int, clock: Clock, refines: bool = True
) -> Result:
    """Solve a checked instance in this thread. Unless it `refines`, leave out the costly rounds."""
    screenable = None
    if instance.rules is None and not isinstance(instance.deadline, Oracle):
        screenable = instance.weights, instance.times, instance.deadline, instance.machines
    return solve_here(screenable, lambda: instance, options, memory, clock, refines)


def screen(batch: Batch, options: Options) -> None:
    """Run the compiled passes over a batch. The scheme on its own has none."""
    if options.method == "ptas":
        batch.rows["state"] = UNFIT
        return
    run_passes(batch, options.method == "greedy")
    if options.certify:  # The passes write no certificates, so they only give the rounds a start.
        batch.rows["state"] = batch.rows["state"].clip(min=OPEN)


def screened_result(batch: Batch, index: int, seconds: float) -> Result | None:
    """Return what the screen found for a row, with the status `limit` if it is open, or None if unfit."""
    row = batch.rows.item(index)
    first, stop = row[:2]
    state, value, bound, gap, greedy_value, baseline_value, found_by, proved_by = row[OUTCOME]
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
        baseline_value=baseline_value,
        completion_times=batch.ends[first:stop],
        on_time_probability=batch.chances[first:stop],
        found_by=STEP_NAMES[found_by],
        proved_by=STEP_NAMES[proved_by],
        guesses=0,
        edges=0,
        seconds=seconds,
        message=None,
        _machine=batch.machine[first:stop],
    )
    return result


def as_final(screened: Result | None, options: Options) -> Result | None:
    """Return the screen's result if it closed the gap, or left too little time to set up the rounds."""
    if screened is None or screened.status != "limit":
        return screened
    is_sound = screened.upper_bound >= screened.value
    is_out_of_time = screened.seconds >= search_time(len(screened.order), options)
    if is_sound and is_out_of_time and options.method == "auto" and not options.certify:
        return dataclasses.replace(screened, message=OUT_OF_TIME)
    return None


def start(
    instance: Instance,
    options: Options,
    memory: int,
    screened: Result | None = None,
    seconds: float = math.inf,
    plan: Plan | None = None,
) -> Progress:
    """Go through the cheap rounds, from the best of the baseline, the screen's result and an earlier plan."""
    used = screened.seconds if screened else 0.0
    executor = InlineExecutor(min(search_time(len(instance.times), options) - used, seconds), memory)
    problem = Problem(instance, options.epsilon, executor.expired, options.certify)
    best = Incumbent(problem, options.epsilon)
    plain = instance.plain_orders
    if plain.baseline.value > plain.greedy.value and options.method != "greedy":
        best.offer(problem, problem.own_order(plain.baseline_order), "baseline_order")
    if plan:
        best.offer(problem, problem.own_order(plan.order), plan.found_by)
        if plan.proved:
            best.adopt(plan.proved._replace(bound=problem.own_bound(plan.proved.bound)))
    if screened:
        best.offer(problem, problem.own_order(screened.order), screened.found_by)
        if options.certify:
            best.uncertified = problem.own_bound(screened.upper_bound)
        else:
            best.adopt(Proved(problem.own_bound(screened.upper_bound), screened.proved_by))
    prove_fluid_bound(problem, best)
    method = METHODS[options.method]
    polish = method.polish_for(problem)
    if polish and not executor.expired():
        polish(problem, best, Budget(0, executor))
    progress = Progress(problem, options, method, best, method.steps_for(problem), plan=plan)
    run_cheap_rounds(progress, executor)
    progress.seconds = used + executor.elapsed()
    return progress
