"""A short descent for the screen, in single precision, for jobs on one machine with no windows.

A soft maximum over each job's ends makes the bound smooth, so that L-BFGS needs only a few steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.multipliers import Groups
from uckp_core.bounds.lagrangian.smoothing.descent import advance, start_descent
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine
from uckp_core.compiling.vectors import LANES, whole_vectors

Singles = Any
_single: Any = np.float32
_WIDEST = 8.0
"""An end that is worse than the best by this many spreads gets no share."""
_SHARE_UNIT = 2.0**20
_NEVER = -1e30


class _Rows(NamedTuple):
    """For each knot, in the unit of the goal. The rows go on past the last knot, so that loops need no tests.

    Attributes:
        before: the multiplier of the cell before the knot, and for the first knot of the cell after it.
        shares: scratch space for how much of a job starts just before each knot.
        slopes, parts: the soft bound's slope in each h, and the part of `before` that starting jobs pay.
    """

    levels: Singles
    h: Singles
    before: Singles
    shares: Singles
    slopes: Singles
    parts: Singles


@routine
def tune_quickly(
    outline: Outline, jobs: Groups, time: Floats, softness: float, steps: int, goal: float
) -> None:
    """Improve the multipliers on time in place, and stop early once their estimate reaches `goal`."""
    cells = len(time)
    space = np.empty((6, cells + LANES + 1), _single)
    rows = _Rows(space[0], space[1], space[2], space[3], space[4], space[5])
    for knot in range(len(rows.levels)):
        is_past = knot > cells
        rows.levels[knot] = _NEVER if is_past else max(outline.tops[knot], outline.bottoms[max(knot - 1, 0)])
        rows.h[knot] = rows.before[knot] = 0
    slopes = np.empty(cells)
    for cell in range(cells):
        slopes[cell] = time[cell] / goal
    descent = start_descent(slopes, softness)
    least = np.inf
    for _ in range(steps):
        charged = _enter(rows, descent.trial)
        hard, soft = _soft_nets(outline, jobs, goal, softness, rows)
        if charged + hard < least:
            least = charged + hard
            for cell in range(cells):
                time[cell] = descent.trial[cell] * goal
        if least <= 1:
            return
        idle = 1.0
        for cell in range(cells):
            idle += rows.slopes[cell]
            slopes[cell] = idle - rows.parts[cell + 1] - (0 if cell else rows.parts[0])
        advance(descent, charged + soft, slopes)


@helper
def _enter(rows: _Rows, time: Floats) -> float:
    """Enter the multipliers, clear the slopes, and return h(0)."""
    total = 0.0
    for cell in range(len(time) - 1, -1, -1):
        total += time[cell]
        rows.before[cell + 1] = time[cell]
        rows.h[cell] = total
    rows.before[0] = time[0]
    for knot in range(len(rows.slopes)):
        rows.slopes[knot] = rows.parts[knot] = 0
    return total


@helper
def _soft_nets(
    outline: Outline, jobs: Groups, unit: float, softness: float, rows: _Rows
) -> tuple[float, float]:
    """Return an estimate of the sum of the jobs' best nets, and its soft form."""
    levels, h, before, shares, slopes, parts = rows
    cells = len(outline.knots) - 1
    hard = soft = 0.0
    for job in range(len(jobs.weights)):
        weight = _single(jobs.weights[job] / unit)
        length = max(jobs.lengths[job], 1) / outline.spacing
        stride = np.uint64(length)
        part = _single(length - stride)
        spread = softness * length
        floor = _WIDEST * spread
        left_out = weight * outline.tops[cells]
        lift = _single(floor - left_out)
        starts = whole_vectors(cells + 1 - int(length))
        peak = np.int32(0)
        for start in range(starts):
            end = start + stride
            cost = h[start] - h[end] + part * before[start]
            shares[start] = (weight * levels[end] + lift) - cost
            peak = max(peak, _single(shares[start]).view(np.int32))
        most = max(float(np.int32(peak).view(np.float32)), floor)
        hard += most - floor + left_out
        if not peak:
            continue
        lowest = _single(most - floor)
        sharpness = _single(1 / floor)
        whole_total = np.int32(0)
        for start in range(starts):
            shares[start] = share = _roughly_exp((shares[start] - lowest) * sharpness)
            # Integers add up to the same in any order, so every CPU gets the same rows.
            whole_total = np.int32(whole_total + np.int32(share * _single(_SHARE_UNIT)))
        total = whole_total / _SHARE_UNIT + _roughly_exp(_single(2 - most / floor))
        soft += spread * math.log(total)
        whole = _single(1 / total)
        for start in range(starts):
            slopes[start] -= shares[start] * whole
            parts[start] += shares[start] * (part * whole)
        for start in range(starts):
            slopes[start + stride] += shares[start] * whole
    return hard, hard + soft


@helper
def _roughly_exp(nearness: Any) -> Any:
    """Return about `exp(_WIDEST * (nearness - 1))`, and 0 from a nearness of 0 down."""
    share = nearness if nearness > _single(0.01) else _single(0)
    for _ in range(3):
        share *= share
    return share
