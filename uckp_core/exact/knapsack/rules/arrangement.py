"""An order in which to decide the jobs, so that few decisions at a time still matter to later ones."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.problem.rules.rules import NO_CHOICE, Rules


class Arrangement(NamedTuple):
    """Sets of jobs are rows of 64-bit words, with a bit for each job.

    Attributes:
        jobs: each after those that it requires, and the mandatory ones first.
        barred: `[0, j]` holds j and the jobs that cannot run without it. `[1, j]` holds those that cannot run
            with it, because they are its rivals or need one.
        done: for each job, itself and those before it.
    """

    jobs: Ints
    barred: Ints
    done: Ints


@kernel
def arrange(rules: Rules) -> Arrangement:
    """Go on from the jobs placed last to the related job that brings the fewest prerequisites with it."""
    count = len(rules.choice)
    barred = _barred(rules)
    jobs = np.empty(count, np.int64)
    missing = np.zeros(count, np.int64)  # How many of itself and all that it needs are still to be placed.
    touched = np.zeros(count, np.int64)  # How many jobs were placed when one that can bar it last was.
    for job in range(count):
        for other in range(count):
            missing[other] += has(barred[0, job], other)
    done = np.zeros((count, barred.shape[2]), np.int64)
    placed = 0
    while placed < count:
        goal = _next_goal(rules, missing, touched)
        for job in rules.in_order:
            if missing[job] and has(barred[0, job], goal):
                for word in range(done.shape[1] if placed else 0):
                    done[job, word] = done[jobs[placed - 1], word]
                done[job, job >> 6] |= 1 << (job & 63)
                jobs[placed] = job
                placed += 1
                for other in range(count):
                    missing[other] -= has(barred[0, job], other)
                    if has(barred[0, job], other) or has(barred[1, job], other):
                        touched[other] = placed
    return Arrangement(jobs, barred, done)


@helper
def has(jobs: Ints, job: int) -> int:
    """Return 1 if a set holds a job, and otherwise 0."""
    return jobs[job >> 6] >> (job & 63) & 1


@helper
def _next_goal(rules: Rules, missing: Ints, touched: Ints) -> int:
    count = len(missing)
    goal = 0
    least = np.inf
    for job in range(count):
        if missing[job] == 0:
            continue
        rank = 0 if rules.mandatory[job] else 1 if touched[job] else 2
        cost = (rank * (count + 1) + missing[job]) * (count + 1) - touched[job]
        if cost < least:
            goal = job
            least = cost
    return goal


@routine
def _barred(rules: Rules) -> Ints:
    count = len(rules.choice)
    words = (count + 63) >> 6
    barred = np.zeros((2, count, words), np.int64)
    for position in range(count - 1, -1, -1):
        job = rules.in_order[position]
        barred[0, job, job >> 6] |= 1 << (job & 63)
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            for word in range(words):
                barred[0, rules.required[arc], word] |= barred[0, job, word]
    for job in range(count):
        for rival in range(count if rules.choice[job] != NO_CHOICE else 0):
            if rival != job and rules.choice[rival] == rules.choice[job]:
                for word in range(words):
                    barred[1, job, word] |= barred[0, rival, word]
    return barred
