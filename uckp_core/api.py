"""The public functions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import psutil
from numpy.typing import ArrayLike

from uckp_core.checker.checking import checked_bound
from uckp_core.explaining.explanation import TIME_LIMIT, Explanation, checked_jobs, explanation_of
from uckp_core.problem.arguments import instance_from, plain_arguments
from uckp_core.problem.instance import DeadlineLike
from uckp_core.problem.machines import MOST_MACHINES
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.solver.flow import solve_here, solve_instance
from uckp_core.solver.options import checked_options
from uckp_core.solver.result import Result
from uckp_core.steps.clock import Clock


def solve(
    weights: ArrayLike,
    processing_times: ArrayLike,
    deadline: DeadlineLike,
    epsilon: float = 0.01,
    time_limit: float = 60,
    method: str = "auto",
    machines: int = 1,
    *,
    certify: bool = False,
    requires: Sequence[Sequence[int]] | None = None,
    choice: Sequence[Any] | None = None,
    mandatory: ArrayLike | None = None,
    caps: Mapping[str, tuple[ArrayLike, float]] | None = None,
) -> Result:
    """Order jobs to maximise the sum of `w_j * f(C_j)`, and prove how near the best the order is.

    `C_j` is job j's completion time and `f(t) = Pr[deadline >= t]`.

    Args:
        weights: what each job is worth if it ends on time.
        processing_times: how long each job takes, as numbers or as timedeltas.
        deadline: a number or timedelta, a list of past deadlines, a spec such as `"normal(480, 30)"`, a
            `scipy.stats` distribution, or any non-increasing function f(t) with values between 0 and 1.
        epsilon: the gap to prove; 0 asks for the optimum.
        time_limit: wall seconds, not counting the compilation of kernels on first use.
        method: `auto` uses every step, `ptas` only the scheme of Dabney (2010), and `greedy` only
            the order by `w / p` and the fluid bound.
        machines: how many identical machines share the jobs and the deadline.
        certify: take the bound only from a proof that `proved_bound` can check, and return its certificate.
        requires: for each job, the indices of the jobs that must end before it starts.
        choice: a label for each job, or None. At most one job with a label runs.
        mandatory: for each job, whether it must run. Such jobs and their prerequisites start before any
            other.
        caps: for each name, how much each job uses, and the most that the jobs that run may use together.

    Raises:
        ValueError: for bad input, naming the field.

    >>> result = solve([6, 5, 5], [5.5, 5, 5], 10, epsilon=0)
    >>> result.status, result.value, result.greedy_value
    ('optimal', 10.0, 6.0)
    >>> solve([6, 5, 5], [5.5, 5, 5], 10, machines=2).machine.tolist()
    [0, 1, 1]
    >>> solve([6, 5, 5], [5.5, 5, 5], 11, requires=[[], [0], []], choice=[None, "a", "a"]).value
    11.0
    """
    clock = Clock(time_limit)
    options = checked_options(epsilon, time_limit, method, certify)
    stated = _stated(requires, choice, mandatory, caps)
    make_instance = partial(instance_from, weights, processing_times, deadline, machines, stated)
    is_simple = stated is None and type(machines) is int and 1 <= machines <= MOST_MACHINES
    if is_simple and (plain := plain_arguments(weights, processing_times, deadline)):
        return solve_here((*plain, machines), make_instance, options, default_memory(), clock)
    return solve_instance(make_instance(), options, default_memory(), clock)


def evaluate(
    weights: ArrayLike,
    processing_times: ArrayLike,
    deadline: DeadlineLike,
    order: ArrayLike,
    machine: ArrayLike | None = None,
    machines: int | None = None,
    *,
    requires: Sequence[Sequence[int]] | None = None,
    choice: Sequence[Any] | None = None,
    mandatory: ArrayLike | None = None,
    caps: Mapping[str, tuple[ArrayLike, float]] | None = None,
) -> float:
    """Return the expected weight finished on time when the jobs run in `order`, indices from 0.

    `machine` names the machine of each job of `order`. Without it, each job goes to whichever of
    `machines` machines frees first; by default there is one. The rules are those of `solve`, and an order
    that breaks one raises a `ValueError`.

    >>> evaluate([6, 5, 5], [5.5, 5, 5], "discrete(6: 0.5, 10: 0.5)", [1, 2, 0])
    7.5
    >>> evaluate([6, 5, 5], [5.5, 5, 5], 10, [1, 0, 2], machine=[0, 1, 0])
    16.0
    """
    if machines is None:
        machines = 1 if machine is None else MOST_MACHINES
    stated = _stated(requires, choice, mandatory, caps)
    instance = instance_from(weights, processing_times, deadline, machines, stated)
    order = instance.checked_order(order)
    places = None if machine is None else instance.checked_machine(machine, len(order))
    return instance.timeline(order, places).value


def explain(
    weights: ArrayLike,
    processing_times: ArrayLike,
    deadline: DeadlineLike,
    epsilon: float = 0.01,
    time_limit: float = TIME_LIMIT,
    machines: int = 1,
    *,
    order: ArrayLike | None = None,
    target: float | None = None,
    jobs: Iterable[int] = (),
    requires: Sequence[Sequence[int]] | None = None,
    choice: Sequence[Any] | None = None,
    mandatory: ArrayLike | None = None,
    caps: Mapping[str, tuple[ArrayLike, float]] | None = None,
) -> Explanation:
    """Solve an instance, and say how sure the schedule is and what a change would bring.

    The answer is a dict that is ready for JSON, and `str` gives it in sentences. A figure that rests on
    another solve is a range `[low, high]`, from a schedule's value to a proved bound. The other arguments
    are those of `solve`.

    Args:
        epsilon: the gap that each range aims at.
        time_limit: wall seconds for all the solves together. Less time leaves wider ranges, never false ones.
        order: a schedule to explain in place of the solver's.
        target: a weight, for the chance of finishing at least that much.
        jobs: the indices of jobs, for what forcing each in or dropping it costs.

    Raises:
        ValueError: for bad input, naming the field.

    >>> answer = explain([6, 5, 5], [5.5, 5, 5], [6, 10, 10, 10], epsilon=0, target=10, jobs=[0])
    >>> answer["value"], answer["target_chance"], answer["quantiles"]
    (8.75, 0.75, {'0.05': 5.0, '0.5': 10.0, '0.95': 10.0})
    >>> answer["known_deadline"], round(answer["jobs"][0]["forced"][1], 9)
    ([9.0, 9.0], 6.0)
    """
    options = checked_options(epsilon, time_limit, "auto", False)
    stated = _stated(requires, choice, mandatory, caps)
    instance = instance_from(weights, processing_times, deadline, machines, stated)
    given = None if order is None else instance.checked_order(order)
    asked = checked_jobs(jobs, len(instance.times))
    return explanation_of(instance, options, default_memory(), given, target=target, jobs=asked)


def proved_bound(
    weights: ArrayLike,
    processing_times: ArrayLike,
    deadline: DeadlineLike,
    certificate: bytes,
    machines: int = 1,
    *,
    requires: Sequence[Sequence[int]] | None = None,
    choice: Sequence[Any] | None = None,
    mandatory: ArrayLike | None = None,
    caps: Mapping[str, tuple[ArrayLike, float]] | None = None,
) -> float:
    """Return the bound that a certificate proves for an instance: no schedule of it is worth more.

    Nothing in the bytes is trusted. Those of another instance give a true bound too, though a loose one.

    Raises:
        ValueError: for bad input, or for bytes that are no certificate or would take too long to check.

    >>> result = solve([6, 5, 5], [5.5, 5, 5], 10, certify=True)
    >>> proved_bound([6, 5, 5], [5.5, 5, 5], 10, result.certificate)
    10.0
    """
    stated = _stated(requires, choice, mandatory, caps)
    return checked_bound(instance_from(weights, processing_times, deadline, machines, stated), certificate)


def _stated(requires: Any, choice: Any, mandatory: Any, caps: Any) -> StatedRules | None:
    if requires is None and choice is None and mandatory is None and caps is None:
        return None
    return StatedRules(requires, choice, mandatory, caps)


@cache
def default_memory() -> int:
    """Return the bytes that a solve in this process may use."""
    return psutil.virtual_memory().total // 4
