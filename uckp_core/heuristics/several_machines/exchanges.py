"""A schedule of several machines that kernels change in place, by exchanging two runs of jobs."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.compiling.vectors import bits
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.schedule import play_out
from uckp_core.problem.sorting import sort_by_key

_EMPTY = -1


class Lanes(NamedTuple):
    """The machines' sequences, one after another in the same arrays, with room for each to grow.

    Machine k has the positions `firsts[k]` to `stops[k] - 1`. The position before its first is empty and
    ends at 0, so every job starts at the end of the position before it.
    """

    firsts: Ints
    stops: Ints
    jobs: Ints
    weights: Floats
    times: Floats
    ends: Floats
    levels: Floats
    scratch: Ints


class Run(NamedTuple):
    """The positions `first` to `stop - 1` of a machine. An empty run is a place to put jobs."""

    machine: int
    first: int
    stop: int


@kernel
def lay_out(weights: Floats, times: Floats, curve: Curve, machines: int, order: Ints) -> Lanes:
    """Return the schedule that an order stands for."""
    size = len(order)
    places = np.empty(size, np.int64)
    lengths = np.empty(size)
    for position in range(size):
        lengths[position] = times[order[position]]
    job_ends = play_out(lengths, True, machines, places, None)
    firsts = np.empty(machines + 1, np.int64)
    stops = np.empty(machines, np.int64)
    for machine in range(machines):
        stops[machine] = 0
    for place in places:
        stops[place] += 1
    firsts[0] = 1
    for machine in range(machines):
        firsts[machine + 1] = firsts[machine] + 2 * stops[machine] + size // machines + 8
        stops[machine] = firsts[machine]
    room = firsts[machines]
    jobs = np.empty(room, np.int64)
    lanes = Lanes(
        firsts, stops, jobs, weights, times, np.empty(room), np.empty(room), np.empty(room, np.int64)
    )
    for position in range(room):
        jobs[position] = _EMPTY
        lanes.ends[position] = lanes.levels[position] = 0.0
    for index in range(size):
        position = stops[places[index]]
        stops[places[index]] += 1
        jobs[position] = order[index]
        lanes.ends[position] = job_ends[index]
        lanes.levels[position] = discount(curve, job_ends[index])
    return lanes


@kernel
def order_of(jobs: Ints, ends: Floats) -> Ints:
    """Return the order that stands for lanes with these `jobs` and `ends`."""
    order = np.empty(len(jobs), np.int64)
    starts = np.empty(len(jobs), np.int64)
    size = 0
    for position in range(1, len(jobs)):
        order[size] = jobs[position]
        starts[size] = bits(ends[position - 1])
        size += jobs[position] != _EMPTY
    sort_by_key(starts[:size], order[:size])
    return order[:size]


@helper
def length(lanes: Lanes, run: Run) -> float:
    """Return the time that a run takes."""
    return lanes.ends[run.stop - 1] - lanes.ends[run.first - 1]


@helper
def has_room(lanes: Lanes, run: Run, other: Run) -> bool:
    """Return whether `other` fits into the place of `run`."""
    growth = (other.stop - other.first) - (run.stop - run.first)
    return lanes.stops[run.machine] + growth < lanes.firsts[run.machine + 1]


@helper
def exchange_gain(lanes: Lanes, curve: Curve, one: Run, other: Run, floor: float) -> tuple[float, int]:
    """Return what trading two runs gains, and the jobs looked at. On one machine, `one` is the earlier."""
    apart = lanes.ends[other.first - 1] - lanes.ends[one.first - 1]
    growth = length(lanes, other) - length(lanes, one)
    together = one.machine == other.machine
    gain = 0.0
    looked = 0
    for first, stop, delay in (
        (one.first, one.stop, apart + growth if together else apart),
        (other.first, other.stop, -apart),
        (one.stop, other.first if together else lanes.stops[one.machine], growth),
        (other.stop, other.stop if together else lanes.stops[other.machine], -growth),
    ):
        for position in range(first, stop if delay else first):
            level = discount(curve, max(lanes.ends[position] + delay, 0.0))
            looked += 1
            if max(level, lanes.levels[position]) <= floor:
                break
            gain += lanes.weights[lanes.jobs[position]] * (level - lanes.levels[position])
    return gain, looked


@helper
def exchange(lanes: Lanes, curve: Curve, one: Run, other: Run) -> int:
    """Trade two runs, and return the positions rewritten."""
    if one.machine == other.machine:
        size = _set_aside(lanes, 0, other.first, other.stop)
        size = _set_aside(lanes, size, one.stop, other.first)
        size = _set_aside(lanes, size, one.first, one.stop)
        _put_back(lanes, curve, 0, size, one.first)
        return size
    middle = _set_aside(lanes, 0, other.first, other.stop)
    middle = _set_aside(lanes, middle, one.stop, lanes.stops[one.machine])
    size = _set_aside(lanes, middle, one.first, one.stop)
    size = _set_aside(lanes, size, other.stop, lanes.stops[other.machine])
    _replace_tail(lanes, curve, 0, middle, one)
    _replace_tail(lanes, curve, middle, size, other)
    return size


@helper
def _replace_tail(lanes: Lanes, curve: Curve, first: int, stop: int, run: Run) -> None:
    _put_back(lanes, curve, first, stop, run.first)
    for position in range(run.first + stop - first, lanes.stops[run.machine]):
        lanes.jobs[position] = _EMPTY
    lanes.stops[run.machine] = run.first + stop - first


@helper
def _set_aside(lanes: Lanes, size: int, first: int, stop: int) -> int:
    for position in range(first, stop):
        lanes.scratch[size + position - first] = lanes.jobs[position]
    return size + stop - first


@helper
def _put_back(lanes: Lanes, curve: Curve, first: int, stop: int, position: int) -> None:
    for index in range(first, stop):
        lanes.jobs[position] = job = lanes.scratch[index]
        lanes.ends[position] = end = lanes.ends[position - 1] + lanes.times[job]
        lanes.levels[position] = discount(curve, end)
        position += 1
