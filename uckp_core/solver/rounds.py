"""The steps of a method, run in rounds of growing work until the gap closes.

The rounds aim at 1% first, then at 0.1%, and only then at a smaller epsilon. The cheap gains thus come first,
and are kept if the time runs out.
"""

from dataclasses import dataclass, field

from uckp_core.problem.problem import Problem
from uckp_core.solver.methods import Method
from uckp_core.solver.options import Options
from uckp_core.solver.reusing import Plan
from uckp_core.steps.executor import Executor, InlineExecutor
from uckp_core.steps.incumbent import LOOSER_AIMS, Incumbent
from uckp_core.steps.notes import Notes
from uckp_core.steps.step import (
    ENDLESS_WORK,
    FIRST_ROUND_WORK,
    MOST_SHARED_WORK,
    WORK_GROWTH,
    Budget,
    Improve,
    Outlook,
    Step,
)

_SECONDS_TO_FINISH_A_JOB = 4e-7
_MOST_WORK_TO_KEEP_A_PLAN = 1 << 26


@dataclass
class Progress:
    """An instance on its way through the steps. It can be pickled and carried on elsewhere."""

    problem: Problem
    options: Options
    method: Method
    best: Incumbent
    steps: list[Step]
    seconds: float = 0.0
    out_of_memory: bool = False
    work: int = FIRST_ROUND_WORK
    """What each step may spend in the next round."""
    later_aims: list[float] = field(default_factory=list)
    """The gaps to prove after the one that `best` aims at."""
    plan: Plan | None = None
    """An earlier answer, to be kept if it can be proved good enough."""
    aims_to_keep_plan: bool = False
    """Whether epsilon is proved, and the rounds only go on for the plan's sake."""

    @property
    def seconds_left(self) -> float:
        """What remains of the instance's time limit."""
        return search_time(len(self.problem.instance.times), self.options) - self.seconds

    @property
    def settled(self) -> bool:
        """Whether `refine` has nothing to do."""
        return self.best.closed or not self.steps or self.seconds_left <= 0


def search_time(jobs: int, options: Options) -> float:
    """Return the time limit less what it takes, on a huge instance, to play out the last schedule."""
    return options.time_limit - jobs * _SECONDS_TO_FINISH_A_JOB


def run_cheap_rounds(progress: Progress, executor: Executor) -> None:
    """Start on the rounds, and run those that are small enough for many instances to share a task."""
    epsilon = progress.options.epsilon
    first_aim, *progress.later_aims = [*(aim for aim in LOOSER_AIMS if aim > epsilon), epsilon]
    progress.best.aim_at(first_aim)
    _run_rounds(progress, MOST_SHARED_WORK, executor, progress.problem)


def refine(progress: Progress, executor: Executor) -> None:
    """Run ever larger rounds as tasks, until the gap closes or the executor's time or the steps run out."""
    _run_rounds(progress, ENDLESS_WORK, executor, executor.share(progress.problem))
    if progress.work > ENDLESS_WORK:
        progress.steps.clear()
    progress.seconds += executor.elapsed()


def _run_rounds(progress: Progress, most_work: int, executor: Executor, shared_problem: object) -> None:
    while _has_an_aim(progress) and progress.work <= most_work and executor.left() > 0:
        _run_round(progress, executor, shared_problem)
        progress.work *= WORK_GROWTH


def _has_an_aim(progress: Progress) -> bool:
    """Pass on from each aim that is met or beyond the steps, and return whether work remains."""
    best = progress.best
    if progress.aims_to_keep_plan:
        return _aim_to_keep_plan(progress)
    while best.closed or not progress.steps or progress.work > ENDLESS_WORK:
        if progress.later_aims:
            best.aim_at(progress.later_aims.pop(0))
        elif progress.plan and best.closed:
            progress.aims_to_keep_plan = True
        else:
            return False
        # What a step has noted or given up holds only for the gap that it was asked to prove.
        best.notes = Notes()
        progress.steps = progress.method.steps_for(progress.problem)
        progress.work = FIRST_ROUND_WORK
        progress.out_of_memory = False
        if progress.aims_to_keep_plan:
            return _aim_to_keep_plan(progress)
    return True


def _aim_to_keep_plan(progress: Progress) -> bool:
    """Aim at a bound low enough to keep the plan, while that is in reach. Return whether work remains."""
    plan = progress.plan
    assert plan is not None
    best = progress.best
    problem = progress.problem
    epsilon = progress.options.epsilon
    gap = plan.gap_to_prove(problem.true_bound(best.value), epsilon)
    is_allowed = plan.timeline.value >= problem.instance.plain_orders.least_value
    has_work = bool(progress.steps) and progress.work <= _MOST_WORK_TO_KEEP_A_PLAN
    aim_before = best.epsilon
    best.aim_at(gap if gap is not None and is_allowed and has_work else epsilon)
    if best.epsilon != aim_before:
        best.notes = Notes()
    return not best.closed


def _run_round(progress: Progress, executor: Executor, shared_problem: object) -> None:
    """Give each remaining step its turn."""
    polish = progress.method.polish_for(progress.problem)
    for step in list(progress.steps):
        if progress.best.closed or executor.left() <= 0:
            return
        if FIRST_ROUND_WORK < progress.work <= step.head_start:
            continue
        work = max(progress.work, step.head_start)
        value_before = progress.best.value
        if step.fans_out:
            outlook = step.improve(progress.problem, progress.best, Budget(work, executor))
        else:
            outlook = _run_as_task(step.improve, progress, work, executor, shared_problem)
        if polish is not None and progress.best.value > value_before:
            _run_as_task(polish, progress, 0, executor, shared_problem)
        if outlook is not Outlook.MORE_WORK_MAY_HELP and executor.left() > 0:
            progress.steps.remove(step)
            progress.out_of_memory |= outlook is Outlook.OUT_OF_MEMORY


def _run_as_task(
    improve: Improve, progress: Progress, work: int, executor: Executor, problem: object
) -> Outlook:
    task = executor.submit(
        "search", _search, improve, problem, progress.best, work, executor.left(), executor.memory
    )
    progress.best, outlook = executor.result(task)
    return outlook


def _search(
    improve: Improve, problem: Problem, best: Incumbent, work: int, seconds: float, memory: int
) -> tuple[Incumbent, Outlook]:
    return best, improve(problem, best, Budget(work, InlineExecutor(seconds, memory)))
