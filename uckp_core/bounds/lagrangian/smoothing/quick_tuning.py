"""A short descent for the screen, in single precision, for jobs with no windows.

A soft maximum over each job's ends makes the bound smooth, so that L-BFGS needs only a few steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.multipliers import Groups
from uckp_core.bounds.lagrangian.smoothing.descent import advance, start_descent
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.blocks import (
    WIDTH,
    any_above,
    empty_rows,
    larger,
    largest,
    load,
    repeated,
    store,
    total_of,
)
from uckp_core.compiling.decorators import helper, routine
from uckp_core.compiling.vectors import bits, number_of

Singles = Any
_single: Any = np.float32
_WIDEST = 8.0
"""An end that is worse than the best by this many spreads gets no share."""
_LEAST_NEARNESS = 0.01
"""Below this, a share would be a subnormal number, which is slow."""
_FIRST_STEP = 1.5
_FEW_CELLS = 128
"""Among so few, finding those in which a job has a share saves nothing."""
_NEVER = -1e30
_ROOT_OF_TWO, _LOG_OF_TWO = math.sqrt(2), math.log(2)


class _Rows(NamedTuple):
    """For each knot, in the unit of the goal. The rows go on past the last knot, so that loops need no tests.

    Attributes:
        before: the multiplier of the cell before the knot, and for the first knot of the cell after it.
        shares: scratch space for how much of a job starts just before each knot.
        starts, ends: how much of all jobs starts and ends there.
        parts: the part of `before` that starting jobs pay.
    """

    levels: Singles
    h: Singles
    before: Singles
    shares: Singles
    starts: Singles
    ends: Singles
    parts: Singles


@routine
def tune_quickly(
    outline: Outline,
    jobs: Groups,
    machines: int,
    time: Floats,
    softness: float,
    steps: int,
    goal: float,
) -> None:
    """Improve the multipliers on time in place, and stop early once their estimate reaches `goal`."""
    cells = len(time)
    space = empty_rows(7, cells // WIDTH + 2)
    rows = _Rows(space[0], space[1], space[2], space[3], space[4], space[5], space[6])
    for knot in range(len(rows.levels)):
        is_past = knot > cells
        rows.levels[knot] = _NEVER if is_past else max(outline.tops[knot], outline.bottoms[max(knot - 1, 0)])
        rows.h[knot] = rows.before[knot] = 0
    slopes = np.empty(cells)
    for cell in range(cells):
        slopes[cell] = time[cell] / goal
    descent = start_descent(slopes, _FIRST_STEP * softness / machines)
    least = np.inf
    for _ in range(steps):
        charged = machines * _enter(rows, descent.trial)
        hard, soft = _soft_nets(outline, jobs, goal, softness, rows)
        if charged + hard < least:
            least = charged + hard
            for cell in range(cells):
                time[cell] = descent.trial[cell] * goal
        if least <= 1:
            return
        idle = float(machines)
        for cell in range(cells):
            idle += rows.ends[cell] - rows.starts[cell]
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
    for knot in range(len(rows.starts)):
        rows.starts[knot] = rows.ends[knot] = rows.parts[knot] = 0
    return total


@helper
def _soft_nets(
    outline: Outline, jobs: Groups, unit: float, softness: float, rows: _Rows
) -> tuple[float, float]:
    """Return an estimate of the sum of the jobs' best nets, and its soft form."""
    levels, h, before, shares, starts, ends, parts = rows
    cells = len(outline.knots) - 1
    nothing = repeated(_single(0))
    hard = soft = 0.0
    for job in range(len(jobs.weights)):
        weight = jobs.weights[job] / unit
        length = max(jobs.lengths[job], 1) / outline.spacing
        stride = int(length)
        part = repeated(_single(length - stride))
        floor = _WIDEST * softness * length
        left_out = weight * outline.tops[cells]
        weights = repeated(_single(weight))
        lift = repeated(_single(floor - left_out))
        peaks = nothing
        for start in range(0, cells + 1 - stride, WIDTH):
            cost = load(h, start) - load(h, start + stride) + part * load(before, start)
            net = weights * load(levels, start + stride) + lift - cost
            store(shares, start, net)
            peaks = larger(net, peaks)
        peak = float(largest(peaks))
        most = max(peak, floor)
        hard += most - floor + left_out
        if not peak:
            continue
        lowest = repeated(_single(most - floor))
        first = 0
        last = (cells - stride) // WIDTH * WIDTH
        while cells > _FEW_CELLS and first < last and not any_above(load(shares, first), lowest):
            first += WIDTH
        while cells > _FEW_CELLS and first < last and not any_above(load(shares, last), lowest):
            last -= WIDTH
        sharpness = repeated(_single(1 / floor))
        sums = nothing
        for start in range(first, last + 1, WIDTH):
            nearness = larger((load(shares, start) - lowest) * sharpness, repeated(_single(_LEAST_NEARNESS)))
            share = _roughly_exp(nearness)
            store(shares, start, share)
            sums = sums + share
        total = total_of(sums) + _roughly_exp(max(2 - most / floor, 0.0))
        soft += softness * length * _roughly_log(total)
        whole = repeated(_single(1 / total))
        for start in range(first, last + 1, WIDTH):
            share = load(shares, start) * whole
            store(starts, start, load(starts, start) + share)
            store(parts, start, load(parts, start) + share * part)
            store(ends, start + stride, load(ends, start + stride) + share)
    return hard, hard + soft


@helper
def _roughly_exp(nearness: Any) -> Any:
    """Return about `exp(_WIDEST * (nearness - 1))`, for a number or a block."""
    square = nearness * nearness
    fourth = square * square
    return fourth * fourth


@helper
def _roughly_log(number: float) -> float:
    """Return the logarithm to within 2e-6, without a call that would cost as much as a job's loops."""
    exponent = (bits(number * _ROOT_OF_TWO) >> 52) - 1023
    near_one = number_of(bits(number) - (exponent << 52))
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    return exponent * _LOG_OF_TWO + ratio * (2 + square * (2 / 3 + square * (2 / 5)))
