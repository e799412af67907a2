"""The most jobs, and the most weight, that can be done by each time."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.bounds.lagrangian.multipliers import groups_of
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.problem import Problem


class Limits(NamedTuple):
    """Row 0 limits the count and row 1 the weight, on the ticks from each knot to just before the next.

    Attributes:
        means, highest: the limit's mean over those ticks, and the limit at the last of them.
        table_width: the ticks in one entry of the knapsack table that gave the weights.
    """

    means: Floats
    highest: Floats
    table_width: int


NO_LIMITS = Limits(np.empty((2, 0)), np.empty((2, 0)), 1)


def limits_for(problem: Problem, outline: Outline, entries: int) -> Limits:
    """Return the limits on an outline's cells, with a knapsack table of about so many entries."""
    lengths = groups_of(problem.weights, problem.times, outline).lengths
    return limits_of(problem.weights, lengths, problem.machines, outline.knots, entries)


def limits_of(weights: Floats, lengths: Floats, machines: int, knots: Floats, entries: int) -> Limits:
    """The shortest jobs give the count, and one knapsack that holds all the machines' time the weight."""
    ends = _earliest_ends(lengths, machines)
    mean_counts = ((knots[1:, None] - ends) / np.diff(knots)[:, None]).clip(0, 1).sum(axis=1)
    highest_counts = ends.searchsorted(knots[1:]).astype(np.float64)
    whole_knots = knots.astype(np.int64)
    room = machines * int(whole_knots[-1])
    width = room // entries + 1
    table = _heaviest(weights, lengths.astype(np.int64) // width, room // width + 1)
    mean_weights = _cell_means(table, width, machines, whole_knots)
    highest_weights = table[machines * (whole_knots[1:] - 1) // width]
    margin = 1 + (len(weights) + len(table)) * ULP
    means = np.stack((mean_counts, mean_weights))
    highest = np.stack((highest_counts, highest_weights))
    return Limits(means * margin, highest * margin, width)


def _earliest_ends(lengths: Floats, machines: int) -> Floats:
    """Of k jobs, the r machines with the most hold r * ceil(k / m) or more, where r is 1 + (k - 1) % m."""
    work = np.sort(lengths).cumsum()
    whole_rounds, extra = np.divmod(np.arange(len(lengths)), machines)
    on_fullest = work[(extra + 1) * (whole_rounds + 1) - 1] / (extra + 1)
    return np.maximum.accumulate(np.ceil(np.maximum(work / machines, on_fullest) * (1 - 2.0**-51)))


@kernel
def _heaviest(weights: Floats, lengths: Ints, size: int) -> Floats:
    table = np.zeros(size)
    spare = np.zeros(size)
    for job in range(len(weights)):
        length = np.uint64(min(lengths[job], size))
        weight = weights[job]
        for room in range(length):
            spare[room] = table[room]
        for room in range(length, np.uint64(size)):
            taken = table[room - length] + weight
            spare[room] = taken if taken > table[room] else table[room]
        table, spare = spare, table
    return table


@kernel
def _cell_means(table: Floats, width: int, machines: int, knots: Ints) -> Floats:
    means = np.zeros(len(knots) - 1)
    for cell in range(len(means)):
        tick = knots[cell]
        while tick < knots[cell + 1]:
            entry = machines * tick // width
            next_tick = min(((entry + 1) * width + machines - 1) // machines, knots[cell + 1])
            means[cell] += table[entry] * ((next_tick - tick) / (knots[cell + 1] - knots[cell]))
            tick = next_tick
    return means
