"""Outlines with few knots, which go where the curve bends or falls.

The line has no breaks: a jump is a cell one tick wide, so steps, ramps and samples need no cases of their
own.
"""

import math

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.outlines.outline import Outline, through_points
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.curve import STEPS, Curve, count_below, discount
from uckp_core.problem.problem import Problem

_TICK_BITS = 31
_MOST_POINTS = 1 << 18


def uneven_outline(problem: Problem, end: float, cells: int, tolerance: float) -> Outline:
    """Return an outline up to `end`, drawn over stairs that are about `tolerance` above the curve."""
    tick, ticks, levels = _stairs_of(problem, end, tolerance)
    typical_length = min(problem.total_time / problem.size / tick, ticks[-1])
    knots, levels = _line_above(ticks, levels, cells, typical_length)
    return through_points(tick, 0.0, knots, levels, levels[-1])


def tick_for(problem: Problem, end: float) -> float:
    """Return the jobs' common unit, or else a power of two, in which `end` has at most 31 bits."""
    return max(2.0 ** max(math.frexp(end)[1] - _TICK_BITS, -1074), float(problem.time_unit))


def few_steps_above(problem: Problem, end: float, most: int, excess: float) -> tuple[Floats, Floats] | None:
    """Return at most so many steps above the curve, in the form of `Problem.steps`.

    Return None if that takes more area than the share `excess` of the curve's own.
    """
    tick, ticks, levels = _stairs_of(problem, end, 2.0**-10)
    areas = np.append(0, (np.diff(ticks) * levels[:-1]).cumsum())
    firsts = [0]
    while (first := firsts[-1]) < len(ticks) - 1:
        added = levels[first] * (ticks[first:] - ticks[first]) - (areas[first:] - areas[first])
        last = first + int(np.count_nonzero(added <= excess * areas[-1] / most)) - 1
        firsts.append(max(last, first + 1))
        if len(firsts) > most:
            return None
    curve = Curve(STEPS, ticks[firsts[1:]] * tick - problem.whole / 2, levels[firsts], problem.curve.shrink)
    return problem.steps_of(curve)


def _stairs_of(problem: Problem, end: float, tolerance: float) -> tuple[float, Floats, Floats]:
    tick = tick_for(problem, end)
    tolerance = max(tolerance, 8 / _MOST_POINTS)
    return tick, *_stairs(problem.curve, problem.times.min(), tick, end // tick + 1, tolerance)


@kernel
def _stairs(
    curve: Curve, soonest: float, tick: float, last: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Return the first and the last tick of each stair, with its level. The last stair starts at `last`.

    No job ends before `soonest`, so the curve is no concern until then.
    """
    ticks = np.empty(_MOST_POINTS + 4)
    levels = np.empty(_MOST_POINTS + 4)
    count = 0
    first = 0.0
    stride = 1.0
    highest = discount(curve, soonest)
    while first < last:
        level = min(discount(curve, first * tick), highest)
        end = first
        least = level - tolerance * highest if count < _MOST_POINTS else -1.0
        while end + stride < last and discount(curve, (end + stride) * tick) >= least:
            end = end + stride
            stride = 2 * stride
        # The end of a stair is sought to the tick only where the curve jumps.
        beyond = min(end + stride, last)
        while beyond - end > 1 and (
            beyond == last or discount(curve, beyond * tick) < least - tolerance * level
        ):
            middle = (end + beyond) // 2
            end, beyond = (middle, beyond) if discount(curve, middle * tick) >= least else (end, middle)
        ticks[count] = first
        ticks[count + 1] = beyond - 1
        levels[count] = level
        levels[count + 1] = level
        count += 2 if beyond - 1 > first else 1
        stride = beyond - first
        first = beyond
    ticks[count] = last
    levels[count] = min(discount(curve, last * tick), highest)
    return ticks[: count + 1], levels[: count + 1]


@kernel
def _line_above(ticks: Floats, levels: Floats, cells: int, typical: float) -> tuple[Floats, Floats]:
    """Keep splitting the cell that is likely to cost most, and then raise the knots to clear the stairs."""
    knots = np.empty(cells + 1)
    heights = np.empty(cells + 1)
    costs = np.empty(cells)
    splits = np.empty(cells)
    excess = np.zeros(cells + 1)
    knots[0] = 0.0
    knots[1] = ticks[-1]
    count = 1
    cell = 0
    costs[0], splits[0], excess[0] = _judge(ticks, levels, 0.0, ticks[-1], typical)
    while count < cells:
        for other in range(count):
            cell = other if costs[other] > costs[cell] else cell
        if costs[cell] <= 0:
            break
        for other in range(count, cell, -1):
            knots[other + 1] = knots[other]
            costs[other] = costs[other - 1]
            splits[other] = splits[other - 1]
            excess[other] = excess[other - 1]
        knots[cell + 1] = splits[cell]
        count = count + 1
        for half in range(cell, cell + 2):
            costs[half], splits[half], excess[half] = _judge(
                ticks, levels, knots[half], knots[half + 1], typical
            )
    for knot in range(count + 1):
        lift = max(excess[knot], excess[max(knot - 1, 0)])
        heights[knot] = levels[count_below(ticks, knots[knot])] + lift
    return knots[: count + 1], heights[: count + 1]


@helper
def _judge(
    ticks: Floats, levels: Floats, left: float, right: float, typical: float
) -> tuple[float, float, float]:
    """Return what a cell may cost, where to split it, and how far the stairs rise above its chord."""
    first = count_below(ticks, left)
    last = count_below(ticks, right)
    width = right - left
    if width < 2:
        return 0.0, left, 0.0
    fall = levels[first] - levels[last]
    excess = 0.0
    furthest = 0.0
    corner = left
    for point in range(first, last):
        above = levels[point] - (levels[first] - fall * ((ticks[point] - left) / width))
        excess = max(excess, above)
        if abs(above) > furthest:
            furthest = abs(above)
            corner = ticks[point]
    # Jobs gain by a line that is off the curve, and by multipliers that are even across too wide a cell.
    misfit = furthest * (width + typical)
    stiffness = (fall / 10 + levels[first] * width / ticks[-1] / 50) * width
    return (
        misfit + stiffness,
        corner if misfit > stiffness and furthest > fall / 8 else (left + right) // 2,
        excess,
    )
