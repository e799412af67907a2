"""From any list of jobs to an order that keeps the rules.

Each job is taken in its turn, after whatever it still requires. If that would break a choice or a cap, none
of those jobs is taken. An order that keeps the rules comes back as it is.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.problem.rules.rules import NO_CHOICE, Rules

_MOST_UNDONE_PER_JOB = 64
"""Once so much is undone, a job that does not fit leaves its prerequisites in, to save quadratic time."""


class Taken(NamedTuple):
    """An order under construction. Its length is kept by the caller.

    Attributes:
        is_in: 1 for a job in the order, -1 for one that is known not to fit, and otherwise 0.
        is_chosen, used: for each choice and each cap, what the order has taken.
        path, next_arcs: scratch space for the walk over a job's prerequisites.
    """

    order: Ints
    is_in: np.ndarray
    is_chosen: np.ndarray
    used: Floats
    path: Ints
    next_arcs: Ints


@routine
def nothing_taken(rules: Rules) -> Taken:
    """Return an empty order."""
    jobs = len(rules.choice)
    order, path, next_arcs = np.empty((3, jobs + 1), np.int64)
    is_in = np.zeros(jobs, np.int8)
    return Taken(order, is_in, np.zeros(rules.choices, np.int8), np.zeros(len(rules.caps)), path, next_arcs)


@kernel
def keep_rules(rules: Rules, wishes: Ints) -> Ints:
    """Return the order for a list of all the jobs. The mandatory ones come first."""
    taken = nothing_taken(rules)
    size = 0
    for job in wishes:
        if rules.mandatory[job]:
            size, _ = take(rules, taken, size, job)
    may_undo = _MOST_UNDONE_PER_JOB * len(wishes) + (1 << 20)
    for job in wishes:
        longer, depth = take(rules, taken, size, job)
        # Room only shrinks, so the jobs that waited for the one that did not fit will never fit either.
        for level in range(depth if size == longer else min(depth, 1)):
            taken.is_in[taken.path[level]] = -1
        if depth and may_undo > 0:
            may_undo -= longer - size + depth
            longer = give_back(rules, taken, longer, size)
        size = longer
    return taken.order[:size].copy()


@helper
def take(rules: Rules, taken: Taken, size: int, job: int) -> tuple[int, int]:
    """Add a job after all that it still requires. Return the new size, and 0 if the job is in.

    Otherwise return how long `path` is: the chain from the job to one that does not fit. What was added
    on the way is still there.
    """
    if taken.is_in[job] == 1:
        return size, 0
    taken.path[0] = job
    taken.next_arcs[0] = rules.firsts[job]
    depth = 1
    while depth:
        job = taken.path[depth - 1]
        arc = taken.next_arcs[depth - 1]
        if taken.is_in[job] < 0:
            return size, depth
        if arc < rules.firsts[job + 1]:
            taken.next_arcs[depth - 1] += 1
            if taken.is_in[rules.required[arc]] != 1:
                taken.path[depth] = rules.required[arc]
                taken.next_arcs[depth] = rules.firsts[rules.required[arc]]
                depth += 1
        elif rules.mandatory[job] or _fits(rules, taken, job):
            _count(rules, taken, job, 1)
            taken.order[size] = job
            size += 1
            depth -= 1
        else:
            return size, depth
    return size, 0


@helper
def give_back(rules: Rules, taken: Taken, size: int, shorter: int) -> int:
    """Cut the order down to its first `shorter` jobs, and return that."""
    for position in range(shorter, size):
        _count(rules, taken, taken.order[position], -1)
    return shorter


@helper
def _fits(rules: Rules, taken: Taken, job: int) -> bool:
    if rules.choice[job] != NO_CHOICE and taken.is_chosen[rules.choice[job]]:
        return False
    for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
        cap = rules.used_caps[use]
        if taken.used[cap] + rules.uses[use] > rules.safe_caps[cap]:
            return False
    return True


@helper
def _count(rules: Rules, taken: Taken, job: int, sign: int) -> None:
    taken.is_in[job] += sign
    if rules.choice[job] != NO_CHOICE:
        taken.is_chosen[rules.choice[job]] += sign
    for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
        taken.used[rules.used_caps[use]] += sign * rules.uses[use]
