"""Local search on the screen's quick stand-in for f, with its effort put where moves can gain."""

import numpy as np

from uckp_core.arrays import ULP, Ints
from uckp_core.bounds.outlines.envelope import has_corners
from uckp_core.compiling.decorators import helper, shared_routine
from uckp_core.heuristics.one_machine.equal_densities import arrange_equal_densities
from uckp_core.heuristics.one_machine.local_search import descend
from uckp_core.heuristics.one_machine.moves import Schedule, change, start_of
from uckp_core.problem.curve import STEPS, Curve, count_below, discount
from uckp_core.screen.incumbent import Jobs
from uckp_core.screen.stand_in import FEW_KNOTS

_LEAST_GAIN, _LEAST_SMOOTH_GAIN = 5e-6, 4e-5
_PASSES = 8
_WIDEST_REACH = 8
_TOTAL_REACH, _TOTAL_SMOOTH_REACH = 400, 100
"""Shared among the jobs that end where f slopes: the more there are, the less a far move gains."""
_MOST_SLOPING_JOBS = 300
_FLAT = 0.002
_LONG_JOB = 3
"""As a multiple of the mean time."""
_JOBS_BESIDE_A_KNOT = 4
_FILL_WINDOW = 12


@shared_routine
def polish(jobs: Jobs, near: Curve, order: Ints, value: float) -> int:
    """Improve an order that is worth about `value` in place, and return how many moves were made."""
    f = jobs.f
    size = len(order)
    few_knots = has_corners(f) and len(f.knots) <= FEW_KNOTS
    few_steps = few_knots and f.kind == STEPS
    moves = 0
    if not few_steps:
        moves += arrange_equal_densities(jobs.weights, jobs.times, near, order)
    schedule = Schedule(order, np.empty(size), np.empty(size), np.empty(size), np.empty(size))
    unsettled = np.empty(size, np.bool_)
    end = 0.0
    sloping = 1
    top = discount(near, 0.0)
    for position in range(size):
        job = order[position]
        end += jobs.times[job]
        level = discount(near, end)
        schedule.weights[position] = jobs.weights[job]
        schedule.times[position] = jobs.times[job]
        schedule.ends[position] = end
        schedule.levels[position] = level
        unsettled[position] = _FLAT * top < level < (1 - _FLAT) * top
        sloping += unsettled[position]
    least = value * (_LEAST_GAIN if f.kind == STEPS else _LEAST_SMOOTH_GAIN)
    if not few_knots and sloping < _MOST_SLOPING_JOBS:
        total_reach = _TOTAL_REACH if f.kind == STEPS else _TOTAL_SMOOTH_REACH
        reach = max(min(total_reach // sloping, _WIDEST_REACH), 1)
        moves += descend(schedule, near, unsettled, 0, size, reach, _PASSES, least)
    if few_steps:
        moves += _fill_steps(schedule, f, least)
    # Long jobs and the corners of f call for a wider look.
    for position in range(size):
        unsettled[position] = schedule.times[position] > _LONG_JOB * end / size
    for knot in range(len(f.knots) * few_knots):
        first = count_below(schedule.ends, f.knots[knot]) - _JOBS_BESIDE_A_KNOT
        for position in range(max(first, 0), min(first + 2 * _JOBS_BESIDE_A_KNOT + 1, size)):
            unsettled[position] = True
    later_moves = descend(schedule, near, unsettled, 0, size, _WIDEST_REACH, _PASSES, least)
    if later_moves and few_steps:
        moves += _fill_steps(schedule, f, least)
    return moves + later_moves


@helper
def _fill_steps(schedule: Schedule, f: Curve, least: float) -> int:
    """Use the time left before each step's end: bring in a later job, alone or in place of a shorter one."""
    ends = schedule.ends
    weights = schedule.weights
    times = schedule.times
    levels = schedule.levels
    moves = step = 0
    while step < len(f.knots) and moves < 16 * len(f.knots):
        stop = count_below(ends, f.knots[step] * (1 + ULP))
        slack = f.knots[step] - start_of(schedule, stop)
        first = max(count_below(ends, f.knots[step - 1] * (1 + ULP)) if step else 0, stop - _FILL_WINDOW)
        passed = step + 1
        most = least
        best_early = -1
        best_late = -1
        for late in range(stop, min(stop + 2 * _FILL_WINDOW, len(ends))):
            # The jobs between are delayed, and must still meet their own steps.
            while passed < len(f.knots) and f.knots[passed] < ends[late]:
                slack = min(slack, f.knots[passed] - start_of(schedule, late)) if late > stop else slack
                passed += 1
            rise = f.levels[step] - levels[late]
            if times[late] <= slack and weights[late] * rise > most:
                most = weights[late] * rise
                best_early = stop
                best_late = late
            for early in range(first, stop):
                gain = (weights[late] - weights[early]) * rise
                if (gain > most) & (times[late] - times[early] <= slack):
                    most = gain
                    best_early = early
                    best_late = late
        if best_late < 0 or best_late == best_early:
            step += 1
            continue
        change(schedule, f, best_late, best_early, best_early < stop)
        levels[best_late] = discount(f, ends[best_late])
        moves += 1
    return moves
