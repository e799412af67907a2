"""A random walk over exchanges of jobs, within a machine and between two."""

import math

from uckp_core.arrays import Ints
from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.heuristics.random_numbers import below, uniform
from uckp_core.heuristics.several_machines.exchanges import (
    Lanes,
    Run,
    exchange,
    exchange_gain,
    has_room,
    length,
)
from uckp_core.problem.curve import TABLE, Curve

_WORK_PER_TRIAL = 120
_WORK_PER_JOB, _WORK_PER_COMPUTED_JOB = 5, 20


@kernel
def wander(lanes: Lanes, curve: Curve, floor: float, state: Ints, temperature: float, work: int) -> float:
    """Try random exchanges until the work is spent, and return what they gained."""
    lanes = borrowed(lanes)
    curve = borrowed(curve)
    gained = 0.0
    work_per_job = _WORK_PER_JOB if curve.kind == TABLE else _WORK_PER_COMPUTED_JOB
    while work > 0:
        work -= _WORK_PER_TRIAL
        one = _first_run(lanes, floor, state)
        other = _second_run(lanes, one, state)
        if one.machine == other.machine:
            if other.first < one.first:
                one, other = other, one
            if other.first < one.stop:
                continue
        elif not (has_room(lanes, one, other) and has_room(lanes, other, one)):
            continue
        gain, looked = exchange_gain(lanes, curve, one, other, floor)
        work -= looked * work_per_job
        if gain >= 0 or (gain > -12 * temperature and gain > temperature * math.log(uniform(state))):
            work -= exchange(lanes, curve, one, other) * work_per_job
            gained += gain
    return gained


@helper
def _first_run(lanes: Lanes, floor: float, state: Ints) -> Run:
    """Draw a few jobs that start while they can still earn: by their number, or by their length."""
    machine = below(len(lanes.stops), state)
    start = lanes.firsts[machine]
    stop = lanes.stops[machine]
    live = start
    late = stop - 1
    while live < late:
        middle = (live + late) >> 1
        live, late = (middle + 1, late) if lanes.levels[middle] > floor else (live, middle)
    if below(4, state):
        first = start + below(live - start + 1, state)
    else:
        first = _running_at(lanes, machine, uniform(state) * lanes.ends[min(live, stop - 1)])
    return Run(machine, first, min(first + (1, 1, 1, 1, 1, 1, 2, 2)[below(8, state)], stop))


@helper
def _second_run(lanes: Lanes, one: Run, state: Ints) -> Run:
    """Draw a run that starts near the first or anywhere, and is short or about as long as the first."""
    machine = one.machine if below(3, state) == 0 else below(len(lanes.stops), state)
    start = lanes.firsts[machine]
    stop = lanes.stops[machine]
    if below(3, state):
        reach = 2 << below(1 + below(8, state), state) if stop - start > 16 else 2
        first = _running_at(lanes, machine, lanes.ends[one.first - 1]) + below(2 * reach + 1, state) - reach
        first = min(max(first, start), stop)
    else:
        first = start + below(stop - start + 1, state)
    size = (0, 0, 1, 1, 1, 1, 2, -1)[below(8, state)]
    if size < 0:
        size = (
            _running_at(lanes, machine, lanes.ends[first - 1] + length(lanes, one)) - first + below(2, state)
        )
    return Run(machine, first, min(first + size, stop))


@helper
def _running_at(lanes: Lanes, machine: int, time: float) -> int:
    """Return the position of a machine's first job to end after `time`, or its stop."""
    first = lanes.firsts[machine]
    stop = lanes.stops[machine]
    while first < stop:
        middle = (first + stop) >> 1
        first, stop = (middle + 1, stop) if lanes.ends[middle] <= time else (first, middle)
    return first
