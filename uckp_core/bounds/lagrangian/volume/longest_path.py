"""Multipliers on time from a longest path on which jobs may repeat, but pay a penalty each time.

Let h(t) be the most that jobs run from t on can earn after their penalties. No job's best net then exceeds
its penalty, so h(0) and all the penalties add up to an estimate of the Lagrangian bound.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, on_time_alone
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel

_LONGEST_BLOCK = 512
_MOST_PATHS = 16
_NOISE_MASK = (1 << 13) - 1
_NOISE = np.random.default_rng(0).gumbel(size=_NOISE_MASK + 1)


class Arcs(NamedTuple):
    """The level at each knot of an even outline, and jobs of `strides + fractions` cells, shortest first."""

    is_lattice: bool
    levels: Floats
    weights: Floats
    strides: Ints
    fractions: Floats


def arcs_of(outline: Outline, groups: Groups) -> Arcs:
    """Return the arcs of jobs on an even outline."""
    fractions, strides = np.modf(groups.lengths / outline.spacing)
    levels = np.append(outline.tops[0], outline.bottoms[:-1])
    is_lattice = outline.is_lattice and bool(strides.all())
    return Arcs(is_lattice, levels, groups.weights, strides.astype(np.int64), fractions)


def path_multipliers(outline: Outline, arcs: Arcs, penalties: Floats) -> Multipliers:
    """Return the multipliers whose sums are h."""
    h = _path_on_lattice(arcs, penalties) if arcs.is_lattice else _path_between_knots(arcs, penalties)[0]
    return on_time_alone(outline, h[:-1] - h[1:])


def longest_path(arcs: Arcs, blur: float, penalties: Floats) -> tuple[float, Floats]:
    """Return h(0), and how often each job is used on paths that lose about `blur` at each turn."""
    if arcs.is_lattice:
        h = _path_on_lattice(arcs, penalties)
        return h[0], _uses_on_lattice(arcs, penalties, h, blur, _NOISE)
    h, uses = _path_between_knots(arcs, penalties)
    return h[0], uses


@kernel
def _path_on_lattice(arcs: Arcs, penalties: Floats) -> Floats:
    """A block of starts no longer than the job depends only on later cells, so it is vectorised."""
    last = len(arcs.levels) - 1
    h = np.zeros(last + 1)
    blocks = np.ones(len(penalties), np.int64)
    for job in range(len(penalties)):
        while 2 * blocks[job] <= min(arcs.strides[job], _LONGEST_BLOCK):
            blocks[job] *= 2
    for known in range(last, 0, -1):
        for job in range(len(penalties)):
            if (last - known) & (blocks[job] - 1):
                break
            stride = arcs.strides[job]
            first = max(known - blocks[job], 0)
            stop = min(known, last + 1 - stride)
            for start in range(np.uint64(first), np.uint64(max(stop, 0))):
                end = start + np.uint64(stride)
                h[start] = max(h[start], arcs.weights[job] * arcs.levels[end] - penalties[job] + h[end])
        h[known - 1] = max(h[known - 1], h[known])
    return h


@kernel
def _uses_on_lattice(arcs: Arcs, penalties: Floats, h: Floats, blur: float, noise: Floats) -> Floats:
    """Average over paths that take each turn with some noise. The best path alone misleads the tuning."""
    paths = int(max(1, min(arcs.strides[len(penalties) // 2] / 3, _MOST_PATHS)))
    uses = np.zeros(len(penalties))
    draw = hash(h[0])
    for _ in range(paths):
        cell = 0
        while h[cell] > 0:
            most = h[cell + 1]
            choice = -1
            for job in range(len(penalties)):
                end = cell + arcs.strides[job]
                if end >= len(h):
                    break
                draw = (draw + 1) & _NOISE_MASK
                value = arcs.weights[job] * arcs.levels[end] - penalties[job] + h[end] + blur * noise[draw]
                if value > most:
                    most = value
                    choice = job
            if choice >= 0:
                uses[choice] += 1 / paths
            cell += arcs.strides[choice] if choice >= 0 else 1
    return uses


@kernel
def _path_between_knots(arcs: Arcs, penalties: Floats) -> tuple[Floats, Floats]:
    """A job that ends inside a cell sends the path on from both of its knots, in shares."""
    last = len(arcs.levels) - 1
    h = np.zeros(last + 1)
    choices = np.full(last + 1, -1)
    for cell in range(last - 1, -1, -1):
        h[cell], choices[cell] = _best_between_knots(arcs, penalties, h, cell)
    uses = np.zeros(len(penalties))
    flow = np.zeros(last + 2)
    flow[0] = 1.0
    for cell in range(last):
        job = choices[cell]
        if job < 0:
            flow[cell + 1] += flow[cell]
        elif arcs.strides[job] == 0:
            uses[job] += flow[cell] / arcs.fractions[job]
            flow[cell + 1] += flow[cell]
        else:
            uses[job] += flow[cell]
            flow[cell + arcs.strides[job]] += flow[cell] * (1 - arcs.fractions[job])
            flow[cell + arcs.strides[job] + 1] += flow[cell] * arcs.fractions[job]
    return h, uses


@helper
def _best_between_knots(arcs: Arcs, penalties: Floats, h: Floats, cell: int) -> tuple[float, int]:
    """Interpolate at each job's end. A job shorter than a cell is repeated until it fills it."""
    most = h[cell + 1]
    choice = -1
    for job in range(len(penalties)):
        end = np.uint64(cell + arcs.strides[job])
        after = end + np.uint64(1)
        if after >= np.uint64(len(h)):
            break
        fraction = arcs.fractions[job]
        level = arcs.levels[end] + fraction * (arcs.levels[after] - arcs.levels[end])
        earned = arcs.weights[job] * level - penalties[job]
        if arcs.strides[job]:
            value = earned + h[end] + fraction * (h[after] - h[end])
        else:
            value = earned / fraction + h[after] if fraction else 0.0
        if value > most:
            most = value
            choice = job
    return most, choice
