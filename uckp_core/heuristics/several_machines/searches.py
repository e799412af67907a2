"""The steps that improve a schedule by small changes: local search, and simulated annealing."""

from collections.abc import Callable

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.heuristics.one_machine.local_search import descend
from uckp_core.heuristics.one_machine.moves import Schedule
from uckp_core.heuristics.several_machines.exchanges import Lanes, lay_out, order_of
from uckp_core.heuristics.several_machines.random_walk import wander
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

_LEAST_GAIN = 1e-13
_NEGLIGIBLE = 1e-6
_LONG_SEQUENCE = 12
_JOBS_PER_SLICE = 1 << 14
_POLISH_WORK_PER_JOB, _MOST_POLISH_WORK = 1 << 12, 1 << 22
_LEAST_WORK_PER_JOB, _ENOUGH_WORK_PER_PAIR = 1 << 13, 1 << 24
_FEWEST_TEMPERATURES = 12
_HEAT, _COOLING = 2.0, 0.03


def polish_machines(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Improve the schedule at a cost set by its size, whatever the budget's work."""
    if best.value < best.bound * (1 - 2 * _LEAST_GAIN):
        work = min(_POLISH_WORK_PER_JOB * problem.size, _MOST_POLISH_WORK)
        best.offer(problem, polished(problem, best.order, best, budget._replace(work=work)), "local_search")
    return Outlook.EXHAUSTED


def polished(problem: Problem, order: Ints, best: Incumbent, budget: Budget) -> Ints:
    """Return an order after each machine's own local search, and random exchanges that lose nothing."""
    lanes = _lanes_of(problem, order)
    # The walk orders short sequences well enough, unless they are so many that it gets to few of them.
    if problem.size >= min(_LONG_SEQUENCE * problem.machines, _MOST_POLISH_WORK // _POLISH_WORK_PER_JOB):
        for first, stop in zip(lanes.firsts.tolist(), lanes.stops.tolist(), strict=False):
            _polish_machine(problem, lanes, slice(first, stop), best.value * _LEAST_GAIN, budget)
    return _walk(problem, lanes, best, budget, 1 + budget.work // SLICE_WORK, lambda _: 0.0)


def _lanes_of(problem: Problem, order: Ints) -> Lanes:
    return lay_out(problem.weights, problem.times, problem.tabulated_curve, problem.machines, order)


def _polish_machine(problem: Problem, lanes: Lanes, part: slice, least: float, budget: Budget) -> None:
    jobs = lanes.jobs[part]
    schedule = Schedule(
        jobs, problem.weights[jobs], problem.times[jobs], lanes.ends[part], lanes.levels[part]
    )
    reach, passes = (6, 4) if problem.size <= 2000 else (3, 2)
    unsettled = np.ones(len(jobs), np.bool_)
    for first in range(0, len(jobs), _JOBS_PER_SLICE):
        if not budget.expired():
            stop = min(first + _JOBS_PER_SLICE, len(jobs))
            descend(schedule, problem.tabulated_curve, unsettled, first, stop, reach, passes, least)


def anneal_machines(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Cool from a temperature at which each job may lose about its share of the gap."""
    if budget.work < _LEAST_WORK_PER_JOB * problem.size:
        return Outlook.MORE_WORK_MAY_HELP
    hottest = _HEAT * (best.bound - best.value) / problem.size
    warm = max(budget.work // SLICE_WORK, _FEWEST_TEMPERATURES)

    def temperature(number: int) -> float:
        return float(hottest * _COOLING ** (number / (warm - 1))) if number < warm else 0.0

    order = _walk(problem, _lanes_of(problem, best.order), best, budget, warm + 1, temperature)
    best.offer(problem, order, "annealing")
    enough = budget.work > _ENOUGH_WORK_PER_PAIR * problem.size**2
    return Outlook.EXHAUSTED if enough else Outlook.MORE_WORK_MAY_HELP


def _walk(
    problem: Problem,
    lanes: Lanes,
    best: Incumbent,
    budget: Budget,
    slices: int,
    temperature: Callable[[int], float],
) -> Ints:
    """Spend the work in equal slices, each at its temperature, and return the best order met in between."""
    negligible = _NEGLIGIBLE * best.value / problem.total_weight
    random = np.array([(budget.work + hash(best.value)) % (1 << 62)])
    value = most = (problem.weights[lanes.jobs] * lanes.levels)[lanes.jobs >= 0].sum()
    kept = (lanes.jobs.copy(), lanes.ends.copy())
    work = budget.work // slices
    for number in range(slices):
        if budget.expired() or value > best.bound * (1 - best.epsilon / 2):
            break
        value += wander(lanes, problem.tabulated_curve, negligible, random, temperature(number), work)
        if value > most:
            most = value
            kept = (lanes.jobs.copy(), lanes.ends.copy())
    return order_of(*kept)
