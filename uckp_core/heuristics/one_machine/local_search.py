"""Local search in near-linear time: move or swap nearby jobs while that gains."""

import numpy as np

from uckp_core.arrays import Flags
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.heuristics.one_machine.moves import (
    Schedule,
    change,
    exchange_gain,
    gain_at,
    lay_out,
    shift_gain,
    start_of,
)
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

NAME = "local_search"
_MOST_PASSES = 12
_JOBS_PER_SLICE = 1 << 14
_LEAST_GAIN = 1e-13


def polish(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Improve the schedule at a cost set by its size, whatever the budget's work."""
    if problem.size < 2 or best.value >= best.bound * (1 - 2 * _LEAST_GAIN):
        return Outlook.EXHAUSTED
    # The more jobs there are, the less a move gains, so long schedules get a short look.
    reach, passes = (8, _MOST_PASSES) if problem.size <= 2000 else (3, 2)
    curve = problem.tabulated_curve
    unsettled = np.ones(problem.size, np.bool_)
    schedule = lay_out(problem, best.order, curve)
    moves = 0
    for first in range(0, problem.size, _JOBS_PER_SLICE):
        if budget.expired():
            break
        stop = min(first + _JOBS_PER_SLICE, problem.size)
        moves += descend(schedule, curve, unsettled, first, stop, reach, passes, best.value * _LEAST_GAIN)
    if moves:
        best.offer(problem, schedule.order, NAME)
    return Outlook.EXHAUSTED


@kernel
def descend(
    schedule: Schedule,
    curve: Curve,
    unsettled: Flags,
    first: int,
    stop: int,
    reach: int,
    passes: int,
    least: float,
) -> int:
    """Make the best move of each unsettled job in `range(first, stop)`, and return how many were made."""
    size = len(unsettled)
    moves = 0
    mean_time = schedule.ends[-1] / size
    for _ in range(passes):
        for position in range(first, stop):
            if not unsettled[position]:
                continue
            unsettled[position] = False
            # A long job may have to pass many short ones. The reaches still sum to O(n).
            own_reach = reach + int(reach * min(schedule.times[position] / mean_time, 2.0**14))
            low = max(position - own_reach, 0)
            high = min(position + own_reach, size - 1)
            if low and schedule.levels[low - 1] == schedule.levels[high]:
                continue
            target, is_swap = _best_move(schedule, curve, position, low, high, reach, least)
            if target != position:
                change(schedule, curve, position, target, is_swap)
                moves += 1
                for near in range(
                    max(min(position, target) - reach, 0), min(max(position, target) + reach, size)
                ):
                    unsettled[near] = True
    return moves


@helper
def _best_move(
    schedule: Schedule, curve: Curve, source: int, low: int, high: int, swap_reach: int, least: float
) -> tuple[int, bool]:
    """Return where in `low..high` the job at `source` gains most, and whether by a swap."""
    time = schedule.times[source]
    most = least
    best_target = source
    is_swap = False
    weight = schedule.weights[source]
    own_level = schedule.levels[source]
    passed = 0.0
    level = own_level
    for target in range(source - 1, low - 1, -1):
        # The job that is passed ends where the moving one would have ended, one place later.
        passed += schedule.weights[target] * (level - schedule.levels[target])
        level = discount(curve, start_of(schedule, target) + time)
        gain = passed + weight * (level - own_level)
        if gain > most:
            most = gain
            best_target = target
    passed = 0.0
    for target in range(source + 1, high + 1):
        if 1 < target - source <= swap_reach:
            delay = schedule.times[target] - time
            gain = exchange_gain(schedule, curve, source, target)
            # The jobs between gain nothing from a delay, and at most `passed` otherwise.
            if gain + (passed if delay < 0 else 0.0) > most:
                gain += shift_gain(schedule, curve, source + 1, target, delay)
                if gain > most:
                    most = gain
                    best_target = target
                    is_swap = True
        passed += gain_at(schedule, curve, target, schedule.ends[target] - time)
        gain = passed + weight * (schedule.levels[target] - own_level)
        if gain > most:
            most = gain
            best_target = target
            is_swap = False
    return best_target, is_swap
