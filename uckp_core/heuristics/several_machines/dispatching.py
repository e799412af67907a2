"""Schedules read off the multipliers: a machine that frees takes the job that would lose most by waiting."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.smoothing.smooth_bound import later_nets
from uckp_core.bounds.lagrangian.smoothing.tuner import Relaxed
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.heuristics.several_machines.repacking import Pieces, repack
from uckp_core.heuristics.several_machines.searches import polished
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.problem import Problem
from uckp_core.problem.schedule import requeue
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import SLICE_WORK, Budget

NAME = "price_rule"
_DENSEST = 8
_MOST_LONG_JOBS = 1024
_WORK_PER_LOOK, _WORK_PER_JOB, _WORK_PER_TRY = 12, 100, 40_000
_WORK_PER_REPACKING = 40_000


class _Prospects(NamedTuple):
    """Each job's weight, time, group and `highest` level, and each group's best net from each place on."""

    weights: Floats
    times: Floats
    groups: Ints
    highest: Floats
    later: Floats
    h: Floats
    width: float


def offer_dispatched(problem: Problem, best: Incumbent, relaxed: Relaxed, budget: Budget) -> None:
    """Offer the best of a few dispatched orders, after local search."""
    order = _best_dispatched(problem, relaxed, budget)
    best.offer(problem, polished(problem, order, best, budget), NAME)
    tries = budget.work // _WORK_PER_REPACKING
    if tries and not best.closed:
        _offer_repacked(problem, best, relaxed, min(tries, SLICE_WORK // _WORK_PER_REPACKING))


def _offer_repacked(problem: Problem, best: Incumbent, relaxed: Relaxed, tries: int) -> None:
    nets = later_nets(relaxed.places, relaxed.tables)[relaxed.group_of, 0]
    horizon = relaxed.width * (len(relaxed.tables.h) - 1)
    pieces = Pieces(problem.weights, problem.times, nets, problem.tabulated_curve, horizon, problem.whole)
    order = best.order.copy()
    random = np.array([abs(hash(relaxed.gap))])
    repack(pieces, problem.machines, order, random, tries, best.bound * (1 - best.epsilon / 2))
    best.offer(problem, order, NAME)


def _best_dispatched(problem: Problem, relaxed: Relaxed, budget: Budget) -> Ints:
    """Try random bonuses that add up to about the gap.

    At good multipliers many jobs are about equally urgent. The bonuses favour the long ones, which are the
    hardest to fit in later.
    """
    places, tables, group_of, width, gap = relaxed
    highest = places.tops[places.firsts[group_of]]
    later = later_nets(places, tables)
    prospects = _Prospects(problem.weights, problem.times, group_of, highest, later, tables.h, width)
    random = np.random.default_rng([budget.work, abs(hash(gap))])
    shares = problem.times / problem.total_time * gap
    most_long_jobs = min(problem.size, _MOST_LONG_JOBS)
    long_jobs = most_long_jobs
    bonuses = shares / 4
    most = -np.inf
    chosen = problem.longest_first
    work = budget.work
    while True:
        order = with_the_rest(problem.longest_first[:long_jobs], problem.size)
        curve = problem.tabulated_curve
        value, looks = _dispatch(prospects, curve, problem.machines, order, long_jobs, bonuses)
        if value > most:
            most = value
            chosen = order
        work -= looks * _WORK_PER_LOOK + problem.size * _WORK_PER_JOB + _WORK_PER_TRY
        if work <= 0 or budget.expired():
            return chosen
        long_jobs = int(most_long_jobs ** min(random.uniform(0.6, 1.4), 1))
        bonuses = shares * 2 ** random.uniform(-3, 2) * random.normal(1, 1.5 * random.random(), problem.size)


@kernel
def _dispatch(
    prospects: _Prospects, curve: Curve, machines: int, order: Ints, long_jobs: int, bonuses: Floats
) -> tuple[float, int]:
    """Reorder the long jobs and then the others, densest first. Return the value and the jobs weighed.

    Each choice is among all the long jobs that wait, and the first few of the others. Among thousands of
    jobs the time moves slowly, so long ones that have just been passed over are not asked again at once.
    """
    queue = np.arange(machines)
    free_at = np.zeros(machines)
    value = 0.0
    looks = resting_until = 0
    first_short = long_jobs
    for done in range(len(order)):
        start = free_at[queue[0]]
        if start >= prospects.width * (len(prospects.h) - 1):
            return value, looks
        are_resting = done < resting_until and first_short < len(order)
        first = first_short if are_resting else done
        stop = min(first_short + _DENSEST, len(order))
        looks += stop - first
        most = -np.inf
        choice = first
        for index in range(first, stop):
            urgency = _urgency(prospects, curve, order[index], start) + bonuses[order[index]]
            if urgency > most:
                most = urgency
                choice = index
        job = order[choice]
        if choice >= first_short:
            for index in range(choice, first_short, -1):
                order[index] = order[index - 1]
            choice = first_short
            first_short += 1
            if not are_resting:
                resting_until = done + len(order) // _MOST_LONG_JOBS
        order[choice] = order[done]
        order[done] = job
        free_at[queue[0]] = end = start + prospects.times[job]
        value += prospects.weights[job] * discount(curve, end)
        requeue(queue, free_at)
    return value, looks


@helper
def _urgency(prospects: _Prospects, curve: Curve, job: int, start: float) -> float:
    """Return a job's net if it starts now, less its best net later, plus h at `start`."""
    h = prospects.h
    end = start + prospects.times[job]
    cells = min(end / prospects.width, len(h) - 1)
    cell = min(int(cells), len(h) - 2)
    h_at_end = h[cell] + (cells - cell) * (h[cell + 1] - h[cell])
    earned = prospects.weights[job] * min(discount(curve, end), prospects.highest[job])
    return earned + h_at_end - prospects.later[prospects.groups[job], int(cells) + 1]
