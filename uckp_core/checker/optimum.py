"""The two cases in which the checker finds the optimum itself: a few jobs, or an order by an index."""

import math

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.checker.effort import Effort, TooCostlyError
from uckp_core.checker.format import require
from uckp_core.checker.ticks import ULP, Jobs
from uckp_core.problem.curve import GAMMA, LINES, WEIBULL
from uckp_core.problem.density import density_order
from uckp_core.problem.rules.rules import Rules

MOST_JOBS, MOST_JOBS_ON_SEVERAL = 22, 15
MOST_JOBS_UNDER_RULES = 128
"""Of goals and other jobs together."""


def best_of_subsets(jobs: Jobs) -> float:
    """Return the optimum, from the best value of each set of goals. Bit k of a set stands for goal k.

    Without rules every job is a goal. Under rules, a job that earns nothing and is not mandatory is none: it
    is best run just before the first goal that requires it.
    """
    rules = jobs.rules
    require(rules is None or jobs.machines == 1, "under rules, a table of subsets holds only on one machine")
    goals = np.flatnonzero(jobs.earns if rules is None else jobs.earns | rules.mandatory)
    count = len(goals)
    most = MOST_JOBS if jobs.machines == 1 else MOST_JOBS_ON_SEVERAL
    if count > most or len(jobs.weights) > MOST_JOBS_UNDER_RULES:
        raise TooCostlyError(f"certificate: it asks for a table of all subsets of more than {most} jobs")
    needed_by = np.zeros(len(jobs.weights), np.int64)
    needed_by[goals] = 1 << np.arange(count)
    for job in () if rules is None else rules.in_order[::-1]:
        assert rules is not None
        needed_by[rules.required[rules.firsts[job] : rules.firsts[job + 1]]] |= needed_by[job]
    sets = np.arange(1 << count)
    tick = jobs.finest_tick()
    levels = jobs.levels(_total(sets, needed_by, jobs.times // tick), tick)
    is_allowed = np.ones(len(sets), np.bool_) if rules is None else _keep_rules(sets, goals, needed_by, rules)

    # On one machine, a set is worth the most, over its goals, of that goal ending last plus the rest.
    alone = np.where(sets == 0, 0.0, -np.inf)
    sizes = np.bitwise_count(sets)
    for size in range(1, count + 1):
        layer = np.flatnonzero((sizes == size) & is_allowed)
        for goal, weight in enumerate(jobs.weights[goals]):
            held = layer[layer & 1 << goal > 0]
            alone[held] = np.maximum(alone[held], alone[held ^ 1 << goal] + weight * levels[held])

    together = alone
    for _ in range(jobs.machines - 1):
        together = _with_one_more_machine(together, alone, count)
    return float(together.max())


def _total(sets: Ints, needed_by: Ints, amounts: Floats) -> Floats:
    """Return for each set the sum of some amounts over the jobs that it needs."""
    totals = np.zeros(len(sets))
    for job in np.flatnonzero(amounts):
        totals[sets & needed_by[job] > 0] += amounts[job]
    return totals


def _keep_rules(sets: Ints, goals: Ints, needed_by: Ints, rules: Rules) -> Flags:
    """Mark the sets with which a schedule can begin."""
    Effort().spend(len(sets) * (len(rules.uses) + len(rules.caps) + 4 * len(needed_by)) / 4)
    mandatory = sum(1 << goal for goal, job in enumerate(goals.tolist()) if rules.mandatory[job])
    is_allowed = (sets & mandatory == mandatory) | (sets & ~mandatory == 0)
    for goal, job in enumerate(goals):
        is_allowed &= (sets & needed_by[job] == 0) | (sets & 1 << goal > 0)
    for choice in range(rules.choices):
        is_allowed &= _total(sets, needed_by, 1.0 * (rules.choice == choice)) <= 1
    for cap, amount in enumerate(rules.caps):
        uses = np.zeros(len(needed_by))
        uses[rules.users[rules.used_caps == cap]] = rules.uses[rules.used_caps == cap]
        is_allowed &= _total(sets, needed_by, uses) <= amount * (1 + len(needed_by) * ULP)
    return is_allowed


def _with_one_more_machine(others: Floats, alone: Floats, count: int) -> Floats:
    """The new machine takes any set, and the others any set that has no job in common with it."""
    others = others.reshape((2,) * count)
    together = others.copy()
    for taken, value in zip(np.ndindex(others.shape), alone, strict=True):
        without = tuple(0 if bit else slice(None) for bit in taken)
        with_taken = tuple(1 if bit else slice(None) for bit in taken)
        together[with_taken] = np.maximum(together[with_taken], others[without] + value)
    return together.ravel()


def best_by_index(jobs: Jobs) -> float:
    """Return the value of the order that no swap of neighbours can improve, where that is the optimum."""
    require(jobs.machines == 1 and not jobs.rules, "an index rule holds only on one machine without rules")
    order = _optimal_order(jobs)
    levels = jobs.instance.timeline(jobs.numbers[order]).on_time_probability
    return math.fsum((jobs.weights[order] * levels).tolist())


def _optimal_order(jobs: Jobs) -> Ints:
    curve = jobs.instance.curve
    if curve is not None and curve.kind in (WEIBULL, GAMMA) and curve.knots[0] == 1:
        # f is exponential, and the order is by falling w f(p) / (1 - f(p)), here in logarithms.
        log_spans = np.log(jobs.times) - np.log(curve.knots[1])
        spans = jobs.times / curve.knots[1]
        log_falls = np.where(spans > 1e-300, np.log(-np.expm1(-spans)), log_spans)
        return (spans + log_falls - np.log(jobs.weights)).argsort()
    if curve is not None and curve.kind == LINES:
        total = jobs.instance.timeline(jobs.numbers).completion_times[-1]
        if not ((jobs.times.min() < curve.knots) & (curve.knots < total)).any():
            return density_order(jobs.weights, jobs.times)  # f is straight wherever a job can end.
    shortest_first = np.lexsort((-jobs.weights, jobs.times))
    require((np.diff(jobs.weights[shortest_first]) <= 0).all(), "no index rule holds for this instance")
    return shortest_first
