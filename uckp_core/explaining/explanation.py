"""All the figures about one schedule."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.explaining import variants
from uckp_core.explaining.known_deadline import known_deadline_range
from uckp_core.explaining.sentences import Wording, as_text, sections
from uckp_core.explaining.solving import Range, Solver, aim_for
from uckp_core.explaining.spread import Spread
from uckp_core.explaining.standing import standing
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import Instance
from uckp_core.solver.options import Options

TIME_LIMIT = 10.0
"""The default seconds for all the solves of an explanation together."""
_FACTORS = ("0.9", "1.1")
_SHARES_OF_KNOWN_DEADLINE = 2


class Explanation(dict[str, Any]):
    """The figures about a schedule, ready for `json.dumps`. `str` gives them in plain sentences."""

    def __str__(self) -> str:
        return as_text(sections(self, Wording()))


class _ByJob(dict[str, Any]):
    """Keys are text, as in JSON. A job's index finds it too."""

    def __missing__(self, job: object) -> Any:
        if str(job) not in self:
            raise KeyError(job)
        return self[str(job)]


def explanation_of(
    instance: Instance,
    options: Options,
    memory: int,
    order: Ints | None = None,
    bound: float | None = None,
    target: float | None = None,
    jobs: Mapping[str, int] | None = None,
) -> Explanation:
    """Explain an order that keeps the rules, or else the one that is found.

    `bound` is one that has been proved for this very instance. `jobs` has the index of each job to ask about.
    """
    target = checked_target(target)
    jobs = jobs or {}
    questions = 1 + len(_FACTORS) + 1 + 2 * len(jobs)
    aim = aim_for(instance, options.epsilon)
    solver = Solver(aim, options.time_limit, memory, questions + _SHARES_OF_KNOWN_DEADLINE)
    seconds = solver.next_share()
    if order is None:  # The plan is the one that `solve` gives.
        result = solver.solve(instance, options.epsilon, seconds)
        order = result.order
        bound = result.upper_bound
    orders = [order]
    if bound is None or aim < options.epsilon:
        result = solver.solve(instance, aim, seconds)
        orders.append(result.order)
        bound = min(result.upper_bound, math.inf if bound is None else bound)
    timeline = instance.timeline(order)
    spread = Spread(instance.weights[order], timeline.on_time_probability)
    asker = _Asker(instance, orders, bound, solver)
    # The known deadline comes last, since it takes all the time that is left.
    scaled = {factor: list(asker.deadline_scaled(Decimal(factor))) for factor in _FACTORS}
    one_more_machine = asker.range_of(variants.with_one_more_machine(instance))
    by_job = {name: standing(instance, order, timeline, job) | asker.about(job) for name, job in jobs.items()}
    return Explanation(
        value=timeline.value,
        best=list(asker.best),
        quantiles=spread.quantiles(),
        target=target,
        target_chance=None if target is None else spread.chance_of(target),
        deadline_scaled=scaled,
        one_more_machine=list(one_more_machine),
        known_deadline=list(asker.known_deadline()),
        jobs=_ByJob(by_job),
        machines=instance.machines,
        job_count=len(instance.times),
        order=order.tolist(),
    )


def checked_target(target: Any) -> float | None:
    """Return a target as a float, or raise an error unless it is a finite number or None."""
    if target is None:
        return None
    if isinstance(target, bool) or not isinstance(target, Real | Decimal) or not math.isfinite(target):
        raise InputError("target", f"is {target!r}; give a finite number, in the unit of the weights")
    return float(target)


def checked_jobs(jobs: Any, count: int) -> dict[str, int]:
    """Return some of so many jobs by their indices as text, or raise an error if one is no index."""
    if isinstance(jobs, str) or not np.iterable(jobs):
        raise InputError("jobs", f"is {jobs!r}; give a list of indices, such as [0, 2]")
    indices = list(jobs)
    for job in indices:
        if isinstance(job, bool) or not isinstance(job, int | np.integer) or not 0 <= job < count:
            raise InputError("jobs", f"{job!r} is none of the {count:,} jobs; give indices from 0")
    return {str(job): int(job) for job in indices}


class _Asker:
    """Asks what the optimum of an instance would be after a change."""

    def __init__(self, instance: Instance, orders: list[Ints], bound: float, solver: Solver) -> None:
        self._instance = instance
        self._orders = orders
        self._solver = solver
        value = max(instance.timeline(order).value for order in orders)
        self.best = Range(value, max(value, bound))

    def range_of(self, variant: variants.Variant) -> Range:
        return self._solver.range_of(variant, self._orders, self.best.high)

    def deadline_scaled(self, factor: Decimal) -> Range:
        try:
            return self.range_of(variants.with_deadline_scaled(self._instance, factor))
        except (ValueError, ArithmeticError, LookupError):
            if not isinstance(self._instance.deadline, Oracle):
                raise
        # A user's function need only be defined where jobs can end, and scaling asks it beyond that.
        if factor < 1:
            return Range(0.0, self.best.high)
        return Range(self.best.low, max(math.fsum(self._instance.weights), self.best.low))

    def about(self, job: int) -> dict[str, Any]:
        answers: dict[str, Any] = {"dropped_with_it": 0}
        for name, change in (("forced", variants.with_job_forced), ("dropped", variants.with_job_dropped)):
            try:
                variant = change(self._instance, job)
            except variants.ImpossibleError as error:
                answers |= {name: None, f"{name}_reason": str(error)}
                continue
            answers |= {name: list(self.range_of(variant)), f"{name}_reason": None}
            if variant.absent is not None:
                answers["dropped_with_it"] = int(variant.absent.sum()) - 1
        return answers

    def known_deadline(self) -> Range:
        if self._instance.is_certain:
            return self.best
        low, high = known_deadline_range(self._instance, self._orders, self._solver)
        # Its sum is made in another order, and must not fall below the plan's by rounding.
        return Range(max(low, self.best.low), max(high, self.best.low))
