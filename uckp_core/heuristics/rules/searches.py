"""The steps that look for schedules under rules."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.bounds.closure import Transfers, even_out
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.heuristics.rules.dispatching import by_readiness, dispatched
from uckp_core.heuristics.rules.random_walk import Jobs, Walk, wander
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.keeping import nothing_taken
from uckp_core.problem.rules.rules import NO_CHOICE, Rules
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

_MOST_JOBS = 1 << 15
_POLISH_WORK_PER_JOB, _MOST_POLISH_WORK = 1 << 11, 1 << 23
_LEAST_WORK_PER_JOB, _ENOUGH_WORK_PER_PAIR = 1 << 14, 1 << 21
_LEAST_POLISH_WORK_PER_JOB = 256
_FEWEST_TEMPERATURES = 16
_HEAT, _COOLING = 2.0, 0.03
_TILT = 0.02
_WIDE_GAP = 0.04
_SHORT_RUN = 1 << 22


class _Misses(NamedTuple):
    """How many runs of annealing in a row have gained next to nothing."""

    in_a_row: int


def order_by_blocks(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Prove the closure bound, and offer the jobs by the densities that it has evened out."""
    before = best.notes.get(Transfers)
    outlook = even_out(problem, best, budget)
    transfers = best.notes.get(Transfers)
    if transfers is not None and transfers is not before:
        wishes = (-transfers.densities).argsort(kind="stable")
        best.offer(problem, dispatched(problem, wishes), "closure_order")
        if not best.closed:
            best.offer(problem, by_readiness(problem, wishes), "closure_order")
    return outlook


def offer_polished(problem: Problem, best: Incumbent, wishes: Ints, budget: Budget) -> None:
    """Offer a list that the multipliers suggest, after as many moves that lose nothing as the work allows."""
    order = dispatched(problem, wishes)
    if budget.work < _LEAST_POLISH_WORK_PER_JOB * problem.size:
        best.offer(problem, order, "price_rule")
    else:
        _walk(problem, best, budget, order, [0.0], "price_rule")


def polish_under_rules(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Try moves that lose nothing, at a cost set by the problem's size, whatever the budget's work."""
    if problem.size <= _MOST_JOBS and not best.closed:
        work = min(_POLISH_WORK_PER_JOB * problem.size, _MOST_POLISH_WORK)
        _walk(problem, best, budget._replace(work=work), best.order, [0.0], "local_search")
    return Outlook.EXHAUSTED


def anneal_under_rules(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Cool from a temperature at which each job may lose about its share of the gap."""
    if problem.size > _MOST_JOBS:
        return Outlook.EXHAUSTED
    if budget.work < _LEAST_WORK_PER_JOB * problem.size:
        return Outlook.MORE_WORK_MAY_HELP
    # Long runs seldom gain, so after each one that does not, the next gets a smaller share.
    misses = best.notes.get(_Misses) or _Misses(0)
    # Branching seldom closes a wide gap, and the schedule is then all that more time can improve.
    is_wide = best.value < (1 - _WIDE_GAP) * best.bound
    halvings = min(misses.in_a_row, 2) if is_wide else min(2 + misses.in_a_row, 5)
    budget = budget._replace(work=max(budget.work >> halvings, min(budget.work, _SHORT_RUN)))
    before = best.value
    hottest = _HEAT * min(best.bound - best.value, 0.1 * best.bound) / problem.size
    count = max(budget.work // SLICE_WORK, _FEWEST_TEMPERATURES)
    _walk(
        problem,
        best,
        budget,
        best.order,
        [*(hottest * _COOLING ** np.linspace(0, 1, count)), 0.0],
        "annealing",
    )
    has_gained = best.value - before > (best.bound - before) / 50
    best.notes.put(_Misses(0 if has_gained else misses.in_a_row + 1))
    is_enough = budget.work > _ENOUGH_WORK_PER_PAIR * problem.size**2
    return Outlook.EXHAUSTED if is_enough else Outlook.MORE_WORK_MAY_HELP


def _walk(
    problem: Problem, best: Incumbent, budget: Budget, order: Ints, temperatures: list[float], step: str
) -> None:
    """Spend the work in equal parts, each at its temperature, and offer the best list that was met."""
    rules = problem.rules
    assert rules is not None
    size = problem.size
    is_lazy = (problem.weights == 0) & ~rules.mandatory & (problem.machines == 1)
    tilt = _TILT if problem.largest_jump > best.epsilon else 0.0
    end = max(horizon(problem, best), 5e-324)
    jobs = Jobs(problem.weights, problem.times, is_lazy, _rivals(rules), problem.tabulated_curve, end, tilt)
    wishes = with_the_rest(order, size)
    walk = Walk(
        wishes=wishes,
        positions=np.zeros(size, np.int64),
        best_wishes=wishes.copy(),
        gains=np.zeros((2, size)),
        trial_gains=np.zeros((2, size)),
        free_at=np.zeros((2, problem.machines + 1)),
        ends=np.zeros(size),
        pushed=np.zeros(size, np.int64),
        spare=np.zeros(size + 1, np.int64),
    )
    taken = nothing_taken(rules)
    random = np.array([(budget.work + hash(best.value)) % (1 << 62)])
    most = -1.0
    for temperature in temperatures:
        if budget.expired() or most > best.bound * (1 - best.epsilon / 2):
            break
        most = wander(
            jobs, rules, walk, taken, random, temperature, budget.work // len(temperatures) + 1, most
        )
    best.offer(problem, walk.best_wishes, step)


def _rivals(rules: Rules) -> Ints:
    """Return the next job of each job's choice, in a ring. A job without a choice is its own."""
    rivals = np.arange(len(rules.choice))
    members = rules.choice.argsort(kind="stable")[np.count_nonzero(rules.choice == NO_CHOICE) :]
    labels = rules.choice[members]
    is_last = np.diff(labels, append=-1) != 0
    rivals[members] = np.where(is_last, members[labels.searchsorted(labels)], np.roll(members, -1))
    return rivals
