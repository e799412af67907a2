"""A random walk over lists of jobs, each of which stands for an order that keeps the rules.

A move pulls some jobs forward, with whatever they still require, and pushes others back, with whatever
requires them. Moves are tried at one position after another, so what lies before that position is never
played out again.
"""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.heuristics.random_numbers import below, uniform
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.rules.keeping import Taken, give_back, take
from uckp_core.problem.rules.rules import NO_CHOICE, Rules

_WORK_PER_TRIAL, _WORK_PER_LOOK, _WORK_PER_JOB = 60, 6, 14
_TRIALS_PER_POSITION = 2


class Jobs(NamedTuple):
    """What the walk reads.

    Attributes:
        is_lazy: marks jobs that are worth nothing, and so are taken only once another requires them.
        rivals: the next job of each job's choice, in a ring.
        horizon: a job that starts after it is taken to earn nothing.
        tilt: the share of its earnings that a job loses by ending at the horizon. It tells apart the orders
            that a flat f does not, in favour of those with the densest jobs first.
    """

    weights: Floats
    times: Floats
    is_lazy: np.ndarray
    rivals: Ints
    curve: Curve
    horizon: float
    tilt: float


class Walk(NamedTuple):
    """The current list and the best so far. Each begins with the jobs that start by the horizon, in order.

    Attributes:
        positions: of each job in `wishes`.
        gains, trial_gains: what the job at each position earns: tilted in row 0, and truly in row 1.
        free_at: when each machine frees, and then the last start: before the position in row 0, in a trial in
            1.
        pushed: the trial in which each job was last pushed back.
    """

    wishes: Ints
    positions: Ints
    best_wishes: Ints
    gains: Floats
    trial_gains: Floats
    free_at: Floats
    ends: Floats
    pushed: Ints
    spare: Ints


class _Move(NamedTuple):
    """Push back the jobs at `range(first, pushed)`, and pull forward those at `range(pulled, stop)`."""

    first: int
    pushed: int
    pulled: int
    stop: int


@kernel
def wander(
    jobs: Jobs,
    rules: Rules,
    walk: Walk,
    taken: Taken,
    state: Ints,
    temperature: float,
    work: int,
    most: float,
) -> float:
    """Sweep over the list until the work is spent. Return the best true value, which was `most` before."""
    count = len(walk.wishes)
    mandatory = rules.mandatory.sum()
    trial = walk.pushed.max()
    while work > 0:
        for machine in range(walk.free_at.shape[1]):
            walk.free_at[0, machine] = 0.0
        for cap in range(len(taken.used)):
            taken.used[cap] = 0.0
        trial += 1
        size, _, looks = _play(jobs, rules, walk, taken, _Move(0, 0, 0, 0), trial, count + 1)
        live = size
        value = _accept(walk, taken, 0, size, count)
        give_back(rules, taken, size, 0)
        work -= looks
        position = 0
        while position < live and work > 0:
            for _ in range(_TRIALS_PER_POSITION):
                trial += 1
                move = _draw(rules, jobs, walk, position, mandatory if position < mandatory else count, state)
                size, has_rejoined, looks = _play(jobs, rules, walk, taken, move, trial, live)
                work -= looks + _WORK_PER_TRIAL
                gain = 0.0
                for index in range(position, size):
                    gain += walk.trial_gains[0, index]
                for index in range(position, size if has_rejoined else live):
                    gain -= walk.gains[0, index]
                if gain >= 0 or (gain > -12 * temperature and gain > temperature * math.log(uniform(state))):
                    for index in range(position, size if has_rejoined else live):
                        value -= walk.gains[1, index]
                    value += _accept(walk, taken, position, size, size if has_rejoined else count)
                    live = live if has_rejoined else size
                    work -= 0 if has_rejoined else count
                    if value > most:
                        most = value
                        for index in range(count):
                            walk.best_wishes[index] = walk.wishes[index]
                        work -= count // 4
                give_back(rules, taken, size, position)
            if position < live:
                take(rules, taken, position, walk.wishes[position])
                _start(jobs, rules, walk, 0, walk.wishes[position])
                position += 1
        give_back(rules, taken, position, 0)
    return most


@helper
def _draw(rules: Rules, jobs: Jobs, walk: Walk, first: int, limit: int, state: Ints) -> _Move:
    """Draw a move within the positions before `limit`. Most are near, and most move one job or two."""
    reach = uniform(state)
    pulled = first + int(math.exp(reach * math.log(limit - first)))
    kind = below(16, state)
    job = walk.wishes[first]
    if kind < 3 and rules.choice[job] != NO_CHOICE and not rules.mandatory[job]:
        for _ in range(1 + below(3, state)):
            job = jobs.rivals[job]
        pulled = max(walk.positions[job], first + 1)
    elif kind < 6:
        pulled = first + 1 + below(max(limit - first - 1, 1), state)
    pulled = min(pulled, limit - 1)
    if pulled <= first:
        return _Move(first, first, first, first)
    pushes = (0, 0, 0, 1, 1, 1, 1, 1, 2, 3)[below(10, state)]
    pulls = (0, 0, 1, 1, 1, 1, 1, 2, 3, 6)[below(10, state)]
    if pulls == 0:
        return _Move(first, min(first + max(pushes, 1), pulled), pulled + 1, pulled + 1)
    return _Move(first, min(first + pushes, pulled), pulled, min(pulled + pulls, limit))


@helper
def _play(
    jobs: Jobs, rules: Rules, walk: Walk, taken: Taken, move: _Move, trial: int, live: int
) -> tuple[int, bool, int]:
    """Play a move out. Return the order's size, whether the old order goes on from there, and the work.

    The list is read in four parts: the pulled jobs, those between, the pushed ones, and the rest.
    """
    machines = walk.free_at.shape[1] - 1
    for machine in range(machines + 1):
        walk.free_at[1, machine] = walk.free_at[0, machine]
    for index in range(move.first, move.pushed):
        walk.pushed[walk.wishes[index]] = trial
    size = move.first
    work = 0
    for part in range(4):
        first = (move.pulled, move.pushed, move.first, move.stop)[part]
        stop = (move.stop, move.pulled, move.pulled, len(walk.wishes))[part]
        for index in range(first, stop):
            # On one machine, the same jobs leave the same time and the same room for those after them.
            if (
                part == 3
                and machines == 1
                and size == index
                and move.first < index < live < len(walk.wishes) + 1
            ):
                return size, True, work
            job = walk.wishes[index]
            work += _WORK_PER_LOOK
            if jobs.is_lazy[job] or taken.is_in[job]:
                if part == 1:
                    _follows_pushed(rules, walk, taken, job, trial)
                continue
            if part == 1 and _follows_pushed(rules, walk, taken, job, trial):
                continue
            longer, depth = take(rules, taken, size, job)
            if depth:
                give_back(rules, taken, longer, size)
                continue
            is_over = False
            for position in range(size, longer):
                added = taken.order[position]
                is_over = _start(jobs, rules, walk, 1, added) > jobs.horizon
                if is_over and not rules.mandatory[added]:
                    return give_back(rules, taken, longer, position), False, work
                end = walk.ends[added]
                earned = jobs.weights[added] * discount(jobs.curve, end) if jobs.weights[added] else 0.0
                walk.trial_gains[0, position] = earned * (1 - jobs.tilt * min(end / jobs.horizon, 1.0))
                walk.trial_gains[1, position] = earned
                work += _WORK_PER_JOB + machines
            size = longer
    return size, False, work


@helper
def _follows_pushed(rules: Rules, walk: Walk, taken: Taken, job: int, trial: int) -> bool:
    """Push a job back too if it requires one that is pushed back, and return whether it does."""
    for arc in range(rules.firsts[job], rules.firsts[job + 1]):
        before = rules.required[arc]
        if walk.pushed[before] == trial and not taken.is_in[before]:
            walk.pushed[job] = trial
            return True
    return False


@helper
def _start(jobs: Jobs, rules: Rules, walk: Walk, row: int, job: int) -> float:
    """Start a job as the decoder would, and return when."""
    machines = walk.free_at.shape[1] - 1
    machine = 0
    for other in range(1, machines):
        machine = other if walk.free_at[row, other] < walk.free_at[row, machine] else machine
    start = walk.free_at[row, machine]
    if machines > 1:
        start = max(start, walk.free_at[row, machines])
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            start = max(start, walk.ends[rules.required[arc]])
        walk.free_at[row, machines] = start
    walk.free_at[row, machine] = walk.ends[job] = start + jobs.times[job]
    return start


@helper
def _accept(walk: Walk, taken: Taken, first: int, size: int, stop: int) -> float:
    """Make the trial's order the list from `first` on, and let the others before `stop` follow as they stood.

    Return what the new part truly earns.
    """
    others = 0
    for index in range(first, stop if stop > size else first):
        walk.spare[others] = walk.wishes[index]
        others += not taken.is_in[walk.wishes[index]]
    value = 0.0
    for index in range(first, stop):
        job = taken.order[index] if index < size else walk.spare[index - size]
        walk.wishes[index] = job
        walk.positions[job] = index
    for index in range(first, size):
        walk.gains[0, index] = walk.trial_gains[0, index]
        walk.gains[1, index] = walk.trial_gains[1, index]
        value += walk.trial_gains[1, index]
    return value
