"""An estimate of the Lagrangian bound on an even outline, and a smooth version of it that can be minimised.

The smooth version replaces each job's best net by a log-sum-exp, as if the job spread itself over its good
places. Its slope in a cell's multiplier is then the count of machines less that of the jobs running there.
"""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.multipliers import Groups
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.compiling.vectors import bits, number_of

_COLDEST = 12.0
"""A place that is this many temperatures worse than a job's best gets no share of it."""


class Places(NamedTuple):
    """Where groups of jobs may end. Place k is the cell that ends on knot k, and the last is after all knots.

    Attributes:
        tops, bottoms: the line across each place. A bottom is never below the next top.
        lengths: in cells.
        firsts, lasts: the places that a group's window holds.
    """

    is_lattice: bool
    tops: Floats
    bottoms: Floats
    weights: Floats
    lengths: Floats
    counts: Floats
    firsts: Ints
    lasts: Ints


class Tables(NamedTuple):
    """The arrays that a pass works in, and what it leaves there.

    Attributes:
        h: at each knot.
        slopes: of the smooth bound, in each multiplier.
        nets: of one group, by place: when it ends on the knot, and when it starts on one.
        levels: for each group, the mean and the mean square of the level at which it ends.
    """

    h: Floats
    slopes: Floats
    nets: Floats
    levels: Floats


def places_of(outline: Outline, groups: Groups) -> Places:
    """Return the places of groups on an even outline."""
    tops = np.append(outline.tops[0], outline.tops)
    bottoms = np.append(outline.tops[0], outline.bottoms)
    bottoms[:-1] = np.maximum(bottoms[:-1], tops[1:])
    lengths = groups.lengths / outline.spacing
    firsts = np.ceil(groups.earliest / outline.spacing).astype(np.int64)
    lasts = np.minimum(groups.latest / outline.spacing, len(outline.knots)).astype(np.int64)
    return Places(outline.is_lattice, tops, bottoms, groups.weights, lengths, groups.counts, firsts, lasts)


def blank_tables(places: Places) -> Tables:
    """Return tables of the right size."""
    knots = len(places.tops) - 1
    return Tables(np.zeros(knots), np.zeros(knots), np.zeros((2, knots)), np.zeros((len(places.counts), 2)))


@helper
def estimates_at(
    places: Places, machines: int, time: Floats, warmth: float, tables: Tables
) -> tuple[float, float]:
    """Return the estimate and its smooth version. A job's temperature is `warmth` times its length."""
    h = tables.h
    slopes = tables.slopes
    for knot in range(len(time) - 1, -1, -1):
        h[knot] = h[knot + 1] + time[knot]
        slopes[knot] = 0.0
    estimate = smooth = machines * h[0]
    for group in range(len(places.counts)):
        first, stop, most = _fill_nets(places, group, tables)
        temperature = max(warmth * places.lengths[group], 1e-300)
        total = _spread(places, group, tables, first, stop, most, temperature)
        estimate += places.counts[group] * (most - h[0])
        smooth += places.counts[group] * (most - h[0] + temperature * math.log(total))
    slope = float(machines)
    for knot in range(len(time)):
        slope += slopes[knot]
        slopes[knot] = slope
    return estimate, smooth


@helper
def _span(places: Places, group: int) -> tuple[int, float]:
    """Return a group's length rounded up to whole cells, and by how much."""
    span = max(math.ceil(places.lengths[group]), 1)
    return span, span - places.lengths[group]


@helper
def _late_net(places: Places, group: int, h: Floats) -> float:
    may_be_late = places.lasts[group] == len(h)
    return h[0] + places.weights[group] * places.tops[-1] if may_be_late else 0.0


@helper
def _fill_nets(places: Places, group: int, tables: Tables) -> tuple[int, int, float]:
    """Return the range of places filled, and the best net. Nets are raised by h(0), so none is below 0."""
    h = tables.h
    weight = places.weights[group]
    span, slack = _span(places, group)
    # Off a lattice a job can end just after the knot before its first place, and earn `highest` there.
    first = max(span, places.firsts[group] - (not places.is_lattice))
    stop = max(min(places.lasts[group] + 1, len(h)), first)
    highest = places.tops[places.firsts[group]] if places.firsts[group] else np.inf
    one = np.uint64(1)
    raised = h[0]
    most = bits(_late_net(places, group, h))
    for kind in range(1 if places.is_lattice else 2):
        nets = tables.nets[kind]
        early = slack * kind
        late = slack * (1 - kind)
        for place in range(np.uint64(first), np.uint64(stop)):
            start = place - np.uint64(span)
            level = min(highest, places.bottoms[place] + early * (places.tops[place] - places.bottoms[place]))
            at_end = h[place] + early * (h[place - one] - h[place])
            at_start = h[start] + late * (h[start + one] - h[start])
            nets[place] = net = weight * level + (raised - at_start + at_end)
            most = max(most, bits(net))
    return first, stop, number_of(most)


@helper
def _spread(
    places: Places, group: int, tables: Tables, first: int, stop: int, most: float, temperature: float
) -> float:
    """Share a group out over its places, enter its starts and ends in `slopes`, and return the total."""
    kinds = 1 if places.is_lattice else 2
    least = most - _COLDEST * temperature
    sharpness = 1 / temperature
    while first < stop and max(tables.nets[0, first], tables.nets[kinds - 1, first]) < least:
        first += 1
    while first < stop and max(tables.nets[0, stop - 1], tables.nets[kinds - 1, stop - 1]) < least:
        stop -= 1
    total = 0.0
    if places.lasts[group] == len(tables.h):
        total = _exp((_late_net(places, group, tables.h) - most) * sharpness)
    mean = total * places.tops[-1]
    square = mean * places.tops[-1]
    highest = places.tops[places.firsts[group]]
    for kind in range(kinds):
        shares = tables.nets[kind]
        for place in range(np.uint64(first), np.uint64(stop)):
            shares[place] = _exp((shares[place] - most) * sharpness)
        for place in range(np.uint64(first), np.uint64(stop)):
            level = min(highest, places.bottoms[place])
            share = shares[place]
            total += share
            mean += share * level
            square += share * level * level
    tables.levels[group, 0] = mean / total
    tables.levels[group, 1] = square / total
    span, slack = _span(places, group)
    jobs = places.counts[group] / total
    for kind in range(kinds):
        early = slack * kind
        late = slack * (1 - kind)
        for back, part in ((0, 1 - early), (1, early), (span, late - 1), (span - 1, -late)):
            for place in range(np.uint64(first), np.uint64(stop if part else first)):
                tables.slopes[place - np.uint64(back)] += jobs * part * tables.nets[kind, place]
    return total


@helper
def _exp(power: float) -> float:
    """Return about e to a power of at most 0, in a way that is vectorised and the same on every processor."""
    root = max(power, -4 * _COLDEST) / 64
    value = 1 + root + root * root / 2
    for _ in range(6):
        value *= value
    return value


@kernel
def later_nets(places: Places, tables: Tables) -> Floats:
    """Return an estimate of each group's best net from each place on, at the tables' h."""
    later = np.empty((len(places.counts), len(places.tops)))
    for group in range(len(later)):
        first, stop, _ = _fill_nets(places, group, tables)
        most = _late_net(places, group, tables.h)
        for place in range(len(places.tops) - 1, -1, -1):
            if first <= place < stop:
                most = max(most, tables.nets[0, place], tables.nets[0 if places.is_lattice else 1, place])
            later[group, place] = most - tables.h[0]
    return later
