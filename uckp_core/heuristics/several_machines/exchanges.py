"""A schedule of several machines that kernels change in place, by exchanging two runs of jobs."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper
from uckp_core.problem.curve import Curve, discount, discounts
from uckp_core.problem.problem import Problem
from uckp_core.problem.schedule import by_start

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


def lay_out(problem: Problem, order: Ints) -> Lanes:
    """Return the schedule that an order stands for."""
    places, job_ends = problem.play_out(order)
    counts = np.bincount(places, minlength=problem.machines)
    firsts = np.append(0, (2 * counts + problem.size // problem.machines + 8).cumsum()) + 1
    by_machine = places.astype(np.int16).argsort(kind="stable")
    positions = np.arange(problem.size) + (firsts[:-1] - counts.cumsum() + counts).repeat(counts)
    jobs = np.full(firsts[-1], _EMPTY)
    ends = np.zeros(firsts[-1])
    levels = np.zeros(firsts[-1])
    jobs[positions] = order[by_machine]
    ends[positions] = job_ends[by_machine]
    levels[positions] = discounts(problem.tabulated_curve, ends[positions])
    stops = firsts[:-1] + counts
    return Lanes(firsts, stops, jobs, problem.weights, problem.times, ends, levels, jobs.copy())


def order_of(jobs: Ints, ends: Floats) -> Ints:
    """Return the order that stands for lanes with these `jobs` and `ends`."""
    positions = np.flatnonzero(jobs != _EMPTY)
    return by_start(jobs[positions], ends[positions - 1])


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
