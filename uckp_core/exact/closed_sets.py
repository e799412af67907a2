"""The subset table under rules, on one machine.

A job of no weight is best run just before the first job that requires it, or not at all. So the table is over
the sets of the other jobs, here called goals, and each set stands for those with all that they require. A
goal may end a set only if no other in it requires that goal.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.checker import optimum as checker
from uckp_core.checker.format import Kind
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.subset_table import NAME, read_order
from uckp_core.problem.completion import added, written_remainder
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.rules import NO_CHOICE, Rules
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import RepeatableProof
from uckp_core.steps.step import Budget, Outlook

_MOST_GOALS, _MOST_JOBS = 26, 4096
_SETS_PER_SLICE = 1 << 14
_WORK_PER_SET, _WORK_PER_JOB = 16, 1
_BYTES_PER_SET = 10


class _Goals(NamedTuple):
    """Sets of goals are bit masks.

    Attributes:
        needed_by: for each job, the goals that are it or require it, directly or not.
        mandatory: the set of the mandatory goals.
    """

    jobs: Ints
    weights: Floats
    needed_by: Ints
    mandatory: int


def has_few_goals(problem: Problem) -> bool:
    """Return whether the table can be made, and where that is asked for, checked."""
    most = checker.MOST_JOBS if problem.certify else _MOST_GOALS
    return (
        problem.size <= (checker.MOST_JOBS_UNDER_RULES if problem.certify else _MOST_JOBS)
        and len(_goal_jobs(problem)) <= most
    )


def fill_closed_sets(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Find and prove the optimum once the budget covers all the sets."""
    rules = problem.rules
    assert rules is not None
    goal_jobs = _goal_jobs(problem)
    sets = 1 << len(goal_jobs)
    if _BYTES_PER_SET * sets > budget.memory:
        return Outlook.OUT_OF_MEMORY
    if (_WORK_PER_SET + _WORK_PER_JOB * problem.size) * sets > budget.work:
        return Outlook.MORE_WORK_MAY_HELP
    goals = _goals(problem, rules, goal_jobs)
    values = np.full(sets, -np.inf)
    values[0] = 0.0
    last_goals = np.zeros(sets, np.int8)
    remainders = _remainders(problem.times)
    for first in range(1, sets, _SETS_PER_SLICE):
        if budget.expired():
            return Outlook.MORE_WORK_MAY_HELP
        allowed, ends = _allowed_sets(
            rules, goals, problem.times, remainders, first, min(first + _SETS_PER_SLICE, sets)
        )
        if len(allowed):
            _fill(goals, allowed, problem.instance.discount(ends), values, last_goals)
    complete = np.flatnonzero(values > -np.inf)
    complete = complete[complete & goals.mandatory == goals.mandatory]
    chosen = int(complete[values[complete].argmax()])
    best.offer(problem, goals.jobs[read_order(last_goals, chosen)], NAME)
    best.prove(problem, RepeatableProof(NAME, float(values[chosen]), Kind.SUBSETS))
    return Outlook.EXHAUSTED


def _goal_jobs(problem: Problem) -> Ints:
    assert problem.rules is not None
    return np.flatnonzero((problem.weights > 0) | problem.rules.mandatory)


def _goals(problem: Problem, rules: Rules, jobs: Ints) -> _Goals:
    needed_by = np.zeros(problem.size, np.int64)
    needed_by[jobs] = 1 << np.arange(len(jobs))
    mandatory = int(needed_by[rules.mandatory].sum())
    for job in rules.in_order[::-1]:
        needed_by[rules.required[rules.firsts[job] : rules.firsts[job + 1]]] |= needed_by[job]
    return _Goals(jobs, problem.weights[jobs], needed_by, mandatory)


@kernel
def _remainders(times: Floats) -> Floats:
    remainders = np.empty(len(times))
    for job in range(len(times)):
        remainders[job] = written_remainder(times[job])
    return remainders


@kernel
def _allowed_sets(
    rules: Rules, goals: _Goals, times: Floats, remainders: Floats, first: int, stop: int
) -> tuple[Ints, Floats]:
    """Return the sets in a range that can begin a schedule, and when each ends."""
    allowed = np.empty(stop - first, np.int64)
    ends = np.empty(stop - first)
    chosen_in = np.zeros(rules.choices, np.int64)
    used = np.empty(len(rules.caps))
    count = 0
    for subset in range(first, stop):
        has_all_mandatory = subset & goals.mandatory == goals.mandatory
        if (has_all_mandatory or not subset & ~goals.mandatory) and _holds_its_goals(goals, subset):
            if subset & ~goals.mandatory and not _fits(rules, goals, subset, chosen_in, used):
                continue
            end = remainder = 0.0
            for job in range(len(times)):
                if goals.needed_by[job] & subset:
                    end, remainder = added(end, remainder, times[job], remainders[job])
            allowed[count] = subset
            ends[count] = end
            count += 1
    return allowed[:count], ends[:count]


@helper
def _holds_its_goals(goals: _Goals, subset: int) -> bool:
    """Return whether a set has every goal that one of its own requires."""
    for goal in range(len(goals.jobs)):
        if goals.needed_by[goals.jobs[goal]] & subset and not subset >> goal & 1:
            return False
    return True


@helper
def _fits(rules: Rules, goals: _Goals, subset: int, chosen_in: Ints, used: Floats) -> bool:
    for cap in range(len(used)):
        used[cap] = 0.0
    for job in range(len(rules.choice) if rules.choices or len(used) else 0):
        if not goals.needed_by[job] & subset:
            continue
        if rules.choice[job] != NO_CHOICE:
            if chosen_in[rules.choice[job]] == subset:
                return False
            chosen_in[rules.choice[job]] = subset
        for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
            used[rules.used_caps[use]] += rules.uses[use]
    fits = True
    for cap in range(len(used)):
        # The room for the rounding of a sum is as wide above `caps` as below.
        fits &= used[cap] <= 2 * rules.caps[cap] - rules.safe_caps[cap]
    return fits


@kernel
def _fill(goals: _Goals, allowed: Ints, levels: Floats, values: Floats, last_goals: np.ndarray) -> None:
    """A set is worth the most, over its goals, of that goal ending last plus the set without it."""
    for index in range(len(allowed)):
        subset = allowed[index]
        for goal in range(len(goals.jobs)):
            if subset >> goal & 1:
                value = values[subset ^ 1 << goal] + goals.weights[goal] * levels[index]
                if value > values[subset]:
                    values[subset] = value
                    last_goals[subset] = goal
