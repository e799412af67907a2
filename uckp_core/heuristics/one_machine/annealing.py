"""Simulated annealing over moves and swaps, for schedules that polishing alone leaves short."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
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
from uckp_core.problem.curve import Curve
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import MOST_SHARED_WORK, Budget, Outlook

NAME = "annealing"
_MOST_JOBS = 1 << 14
_WORK_PER_TRIAL = 320
_TRIALS_PER_SLICE = 1 << 14
_LEAST_TRIALS_PER_JOB = 16
_ENOUGH_TRIALS_PER_PAIR = 256
_HEAT, _COOLING = 1.0, 0.01


def anneal(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Cool from a temperature at which each job may lose about its share of the gap."""
    if problem.size > _MOST_JOBS:
        return Outlook.EXHAUSTED
    # Long runs seldom gain, so they get a smaller share.
    trials = min(budget.work, MOST_SHARED_WORK + budget.work // 4) // _WORK_PER_TRIAL
    if trials < _LEAST_TRIALS_PER_JOB * problem.size:
        return Outlook.MORE_WORK_MAY_HELP
    curve = problem.tabulated_curve
    random = np.random.default_rng(budget.work)
    schedule = lay_out(problem, best.order, curve)
    hottest = _HEAT * (best.bound - best.value) / problem.size
    best_order = best.order.copy()
    lead = 0.0
    slices = max(trials // _TRIALS_PER_SLICE, 8)
    for temperature in hottest * _COOLING ** np.linspace(0, 1, slices):
        if budget.expired():
            break
        lead = _wander(schedule, curve, random.random((trials // slices, 3)), temperature, best_order, lead)
    best.offer(problem, best_order, NAME)
    enough = trials > _ENOUGH_TRIALS_PER_PAIR * problem.size**2
    return Outlook.EXHAUSTED if enough else Outlook.MORE_WORK_MAY_HELP


@kernel
def _wander(
    schedule: Schedule, curve: Curve, draws: Floats, temperature: float, best_order: Ints, lead: float
) -> float:
    """Try one move for each row of draws. `lead` is the schedule's value less that of `best_order`."""
    size = len(best_order)
    log_span = math.log(min(size, 256))
    live = size
    while live > 2 and schedule.levels[live - 2] <= 1e-3 * schedule.levels[0]:
        live -= 1
    for draw in range(len(draws)):
        early, kind = divmod(int(draws[draw, 0] * 4 * live), 4)
        late = early + int(math.exp(draws[draw, 1] * draws[draw, 1] * log_span) + draws[draw, 1])
        if late >= size:
            continue
        gain = _gain(schedule, curve, early, late, kind)
        if gain >= 0 or (gain > -12 * temperature and gain > temperature * math.log(draws[draw, 2])):
            if lead > 0 > gain:
                lead = _keep(schedule, best_order)
            lead += gain
            change(schedule, curve, late if kind == 1 else early, early if kind == 1 else late, kind > 1)
    return _keep(schedule, best_order) if lead > 0 else lead


@helper
def _gain(schedule: Schedule, curve: Curve, early: int, late: int, kind: int) -> float:
    """Return the gain of delaying `early` (kind 0), advancing `late` (kind 1), or swapping them."""
    if kind == 0:
        own = schedule.weights[early] * (schedule.levels[late] - schedule.levels[early])
        first = early + 1
        stop = late + 1
        delay = -schedule.times[early]
    elif kind == 1:
        own = gain_at(schedule, curve, late, start_of(schedule, early) + schedule.times[late])
        first = early
        stop = late
        delay = schedule.times[late]
    else:
        own = exchange_gain(schedule, curve, early, late)
        first = early + 1
        stop = late
        delay = schedule.times[late] - schedule.times[early]
    return own + shift_gain(schedule, curve, first, stop, delay)


@helper
def _keep(schedule: Schedule, best_order: Ints) -> float:
    for position in range(len(best_order)):
        best_order[position] = schedule.order[position]
    return 0.0
