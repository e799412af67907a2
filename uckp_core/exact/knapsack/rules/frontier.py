"""The most weight that keeps the rules and fits, at every capacity.

The jobs are decided one by one. All that the decisions so far mean for the rest is which of those they bar:
that set is a choice's *state*. Of two choices in one state, the one that is longer and no heavier is dropped.
Without rules there is one state, and this is the list of Nemhauser and Ullmann (1969).
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.rules.arrangement import Arrangement, has

POINT = np.dtype([("time", np.float64), ("weight", np.float64), ("state", np.int32), ("origin", np.int32)])
"""One choice of jobs. `origin` is twice the point that it came from, plus 1 if it took the job."""

_BARRED = -1
_MIXER = 0x2545F4914F6CDD1D


class States(NamedTuple):
    """The states before a job and after it, which take turns in rows 0 and 1 of `barred`.

    Attributes:
        following: each state's successor without the job and with it, once it has been looked up.
        slots: a hash table of the states after the job.
        heaviest: the most weight that each of them has so far.
    """

    barred: Ints
    following: Ints
    slots: Ints
    heaviest: Floats
    counts: Ints


def room_for_states(most: int, words: int) -> States:
    """Return room for so many states at a time, a power of two."""
    barred = np.empty((2, most + 1, words), np.int64)
    following = np.empty((most, 2), np.int64)
    return States(barred, following, np.empty(4 * most, np.int64), np.empty(most), np.zeros(2, np.int64))


@kernel
def fill_points(
    weights: Floats,
    times: Floats,
    mandatory: Flags,
    arrangement: Arrangement,
    capacity: float,
    states: States,
    points: np.ndarray,
) -> tuple[int, int, int]:
    """Return how many jobs were decided before the room ran out, and the range of the points after those."""
    points[0].time = points[0].weight = 0.0
    points[0].state = points[0].origin = 0
    for word in range(states.barred.shape[2]):
        states.barred[0, 0, word] = 0
    states.counts[0] = 1
    first = 0
    stop = 1
    for decided in range(len(weights)):
        job = arrangement.jobs[decided]
        row = decided & 1
        if stop + 2 * (stop - first) > len(points) or 2 * states.counts[row] > len(states.heaviest):
            return decided, first, stop
        _find_successors(states, row, arrangement, job, mandatory[job])
        room = np.inf if mandatory[job] else capacity
        first, stop = stop, _merge(points, first, stop, states, weights[job], times[job], room)
    return len(weights), first, stop


@helper
def _find_successors(states: States, row: int, arrangement: Arrangement, job: int, must_run: bool) -> None:
    slots = 8
    while slots < 4 * states.counts[row]:
        slots *= 2
    for slot in range(slots):
        states.slots[slot] = -1
    states.counts[1 - row] = 0
    for state in range(states.counts[row]):
        before = states.barred[row, state]
        for runs in range(2):
            if has(before, job) if runs else must_run:
                states.following[state, runs] = _BARRED
                continue
            after = states.barred[1 - row, states.counts[1 - row]]
            for word in range(len(after)):
                after[word] = before[word] | arrangement.barred[runs, job, word]
                after[word] &= ~arrangement.done[job, word]
            states.following[state, runs] = _number_of_newest(states, 1 - row, slots)


@helper
def _number_of_newest(states: States, row: int, slots: int) -> int:
    """Return the number of the state that was written after the last. Count it, if it is new."""
    newest = states.counts[row]
    barred = states.barred[row]
    mixed = 0
    for word in range(barred.shape[1]):
        mixed = (mixed ^ barred[newest, word]) * _MIXER
        mixed = (mixed ^ mixed >> 32) * _MIXER
    slot = mixed >> 32 & slots - 1
    while states.slots[slot] >= 0:
        differences = 0
        for word in range(barred.shape[1]):
            differences |= barred[newest, word] ^ barred[states.slots[slot], word]
        if differences == 0:
            return states.slots[slot]
        slot = slot + 1 & slots - 1
    states.slots[slot] = newest
    states.heaviest[newest] = -1.0
    states.counts[row] += 1
    return newest


@helper
def _merge(
    points: np.ndarray, first: int, stop: int, states: States, weight: float, time: float, capacity: float
) -> int:
    """Write the points without a job and with it after `stop`, by rising time. Return where they end."""
    without = with_job = first
    end = stop
    while True:
        longer = points[with_job].time + time if with_job < stop else np.inf
        longer = longer if longer <= capacity else np.inf
        if without == stop and longer == np.inf:
            return end
        runs = int(without == stop or longer < points[without].time)
        origin = with_job if runs else without
        with_job += runs
        without += 1 - runs
        state = states.following[points[origin].state, runs]
        total = points[origin].weight + runs * weight
        if state != _BARRED and total > states.heaviest[state]:
            states.heaviest[state] = total
            points[end].time = points[origin].time + runs * time
            points[end].weight = total
            points[end].state = state
            points[end].origin = 2 * origin + runs
            end += 1


@kernel
def shares_of_jobs(points: np.ndarray, jobs: Ints, chosen: Ints, chances: Floats) -> Floats:
    """Return for each job the sum of the chances of the chosen points that took it."""
    shares = np.zeros(len(jobs))
    for index in range(len(chosen)):
        point = chosen[index]
        for decided in range(len(jobs) - 1, -1, -1):
            shares[jobs[decided]] += chances[index] * (points[point].origin & 1)
            point = points[point].origin >> 1
    return shares
