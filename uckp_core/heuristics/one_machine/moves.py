"""A schedule that kernels change in place, by moving one job or swapping two."""

from typing import NamedTuple

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper
from uckp_core.problem.curve import Curve, discount, discounts
from uckp_core.problem.problem import Problem


class Schedule(NamedTuple):
    """The job at each position, with its weight, processing time, completion time and discount."""

    order: Ints
    weights: Floats
    times: Floats
    ends: Floats
    levels: Floats


def lay_out(problem: Problem, order: Ints, curve: Curve) -> Schedule:
    """Return a copy of `order` that kernels may change."""
    times = problem.times[order]
    ends = times.cumsum()
    return Schedule(order.copy(), problem.weights[order], times, ends, discounts(curve, ends))


@helper
def start_of(schedule: Schedule, position: int) -> float:
    """Return the time at which the job at `position` starts."""
    return schedule.ends[position - 1] if position else 0.0


@helper
def gain_at(schedule: Schedule, curve: Curve, position: int, end: float) -> float:
    """Return what the job at `position` would gain by ending at `end`."""
    return schedule.weights[position] * (discount(curve, max(end, 0.0)) - schedule.levels[position])


@helper
def shift_gain(schedule: Schedule, curve: Curve, first: int, stop: int, delay: float) -> float:
    """Return what the jobs in `range(first, stop)` would gain by all ending `delay` later."""
    gain = 0.0
    for position in range(first, stop):
        gain += gain_at(schedule, curve, position, schedule.ends[position] + delay)
    return gain


@helper
def exchange_gain(schedule: Schedule, curve: Curve, early: int, late: int) -> float:
    """Return what two jobs would themselves gain by trading places."""
    delayed = schedule.weights[early] * (schedule.levels[late] - schedule.levels[early])
    return delayed + gain_at(schedule, curve, late, start_of(schedule, early) + schedule.times[late])


@helper
def change(schedule: Schedule, curve: Curve, source: int, target: int, is_swap: bool) -> None:
    """Take the job at `source` to `target`, trading places with the job there or pushing past it."""
    stride = target - source if is_swap else 1 if target > source else -1
    order = schedule.order
    weights = schedule.weights
    times = schedule.times
    here = source
    while here != target:
        there = here + stride
        order[here], order[there] = order[there], order[here]
        weights[here], weights[there] = weights[there], weights[here]
        times[here], times[there] = times[there], times[here]
        here = there
    for position in range(min(source, target), max(source, target)):
        schedule.ends[position] = start_of(schedule, position) + times[position]
        schedule.levels[position] = discount(curve, schedule.ends[position])
