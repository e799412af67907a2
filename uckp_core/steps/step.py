"""The interface that every step of the solver shares."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import Executor
from uckp_core.steps.incumbent import Incumbent

FIRST_ROUND_WORK = 1 << 16
WORK_GROWTH = 4
"""Each round gives a step this many times the work of the round before."""
MOST_SHARED_WORK = 1 << 24
"""Up to here an instance shares a task with its batch."""
ENDLESS_WORK = 1 << 60
SLICE_WORK = 1 << 26
"""The most work that a step does between two looks at the clock."""


class Budget(NamedTuple):
    """What one call of a step may spend.

    `work` counts inner-loop operations of roughly a nanosecond each, so results repeat on any
    machine. The executor holds the user's limits on time and memory.
    """

    work: int
    executor: Executor

    @property
    def memory(self) -> int:
        """The bytes that the step may use."""
        return self.executor.memory

    def expired(self) -> bool:
        """Return whether the user's time limit has struck. Ask after each `SLICE_WORK`."""
        return self.executor.left() <= 0


class Outlook(Enum):
    """What a step says of its prospects when it returns."""

    MORE_WORK_MAY_HELP = auto()
    EXHAUSTED = auto()
    OUT_OF_MEMORY = auto()


Improve = Callable[[Problem, Incumbent, Budget], Outlook]


class Step(NamedTuple):
    """A function that may improve the schedule, the bound, or both.

    Attributes:
        supports: all that must hold of a problem for the step to be given it.
        checkable: whether every proof that it gives has a certificate. Where certificates are asked for,
            any other step only looks for schedules.
        fans_out: whether it submits its own tasks. If not, it is itself run as one `search` task.
        head_start: for a step that does far better than the others wherever it applies. It gets that much
            work in the first round, and then waits until the rounds have caught up.
    """

    improve: Improve
    supports: tuple[Callable[[Problem], bool], ...] = ()
    checkable: bool = False
    fans_out: bool = False
    head_start: int = 0

    def is_for(self, problem: Problem) -> bool:
        """Return whether the step supports a problem. None supports one without jobs."""
        return problem.size > 0 and all(holds(problem) for holds in self.supports)
