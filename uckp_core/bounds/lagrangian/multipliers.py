"""What the Lagrangian bound is computed from: multipliers, and jobs measured on their outline."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.outlines.outline import Outline, in_ticks
from uckp_core.bounds.windows import first_windows
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.problem.problem import Problem


class RuleMultipliers(NamedTuple):
    """Lagrange multipliers on the prerequisites and the caps.

    An arc's multiplier in a cell is `arcs[arc, bands[cell]] * shares[cell]`. Its job pays those of the cells
    after its start, and its prerequisite receives those after its end.
    """

    bands: Ints
    shares: Floats
    arcs: Floats
    caps: Floats


class Multipliers(NamedTuple):
    """A Lagrange multiplier for each cell of an outline, on each of three constraints.

    Attributes:
        time: on the machines' time in the cell. It is what a job pays for running all through it.
        number, weight: on the number and the weight of the jobs that are done by the cell. They may be empty.
    """

    outline: Outline
    time: Floats
    number: Floats
    weight: Floats
    rules: RuleMultipliers | None = None


class Groups(NamedTuple):
    """Identical jobs whose ends share a window, from an `earliest` tick to a `latest`. Lengths are ticks."""

    weights: Floats
    lengths: Floats
    counts: Floats
    earliest: Floats
    latest: Floats


@routine
def on_time_alone(outline: Outline, time: Floats) -> Multipliers:
    """Return multipliers that leave the number and the weight free."""
    return Multipliers(outline, time, time[:0], time[:0], None)


@routine
def single_jobs(weights: Floats, times: Floats, outline: Outline) -> Groups:
    """Return a group for each job, free to end at any time."""
    size = len(weights)
    groups = Groups(weights, in_ticks(times, outline), np.empty(size), np.empty(size), np.empty(size))
    for job in range(size):
        groups.counts[job] = 1
        groups.earliest[job] = 0
        groups.latest[job] = np.inf
    return groups


@kernel
def groups_of(weights: Floats, times: Floats, outline: Outline) -> Groups:
    """`single_jobs`, for callers in Python."""
    return single_jobs(weights, times, outline)


def free_groups(problem: Problem, outline: Outline) -> Groups:
    """Return a group for each type of job, free to end whenever the rules allow."""
    types = problem.types
    groups = groups_of(types.weights, types.times, outline)._replace(counts=types.counts)
    if problem.rules is None:
        return groups
    earliest, latest = first_windows(problem.rules, groups.lengths, problem.machines)
    return groups._replace(earliest=earliest, latest=latest)


@helper
def add_up(multipliers: Floats, sums: Floats) -> None:
    """Write for each knot the sum over the cells after it. What is not above 0 counts as 0."""
    total = 0.0
    for knot in range(len(sums) - 1, -1, -1):
        if knot < len(multipliers) and multipliers[knot] > 0:
            total += multipliers[knot]
        sums[knot] = total


def sums_after(multipliers: Floats, knots: int) -> Floats:
    """Return what `add_up` writes."""
    sums = np.zeros(knots)
    sums[: len(multipliers)] = np.fmax(multipliers, 0)[::-1].cumsum()[::-1]
    return sums


@kernel
def fluid_multipliers(weights: Floats, times: Floats, machines: int, outline: Outline) -> Floats:
    """Return a first guess for an even outline, from the density order run as a fluid.

    A moment is worth the expected density of the job that a later deadline interrupts.
    """
    cells = len(outline.knots) - 1
    time = np.empty(cells)
    job = 0
    left = times[0]
    worth = 0.0
    for cell in range(cells):
        worth = 0.0
        room = outline.spacing * outline.tick * machines
        while room > left and job < len(times) - 1:
            worth += weights[job] * (left / times[job])
            room -= left
            job += 1
            left = times[job]
        worth += weights[job] * (min(room, left) / times[job])
        left = max(left - room, 0.0)
        time[cell] = worth
    total = 0.0
    later_level = outline.tops[cells]
    for cell in range(cells - 1, -1, -1):
        level = max((outline.tops[cell] + outline.bottoms[cell]) / 2, later_level)
        total += (time[cell] + worth) / 2 * (level - later_level)
        worth = time[cell]
        later_level = level
        time[cell] = total / machines
    return time
