"""The decoder from an order to a schedule: each job goes to the machine that frees first.

List any schedule's jobs by start time and assign them so, and none starts later than it did. An
order therefore says all that matters of a schedule, on any number of machines.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.completion import added, written_remainder


class Waits(NamedTuple):
    """What holds the jobs of an order back beside a busy machine.

    Attributes:
        firsts, required: the arcs of `Rules`, and `order` the job at each position.
        is_given: whether each job's machine is given, and so is not the one that frees first.
        in_turn: whether a job waits for the start of the one before it, as it does under rules.
    """

    order: Ints
    firsts: Ints
    required: Ints
    is_given: bool
    in_turn: bool


@kernel
def play_out(times: Floats, whole: bool, machines: int, machine: Ints, waits: Waits | None) -> Floats:
    """Return when each job ends, if they start in the given order. Sums of `whole` times need no care.

    If there are several machines, each job's is written to `machine`. Of those that free together, the first
    takes the job. Under rules, a job also waits for its prerequisites and for the start of the job before.
    """
    ends = np.empty(len(times))
    if machines == 1:
        end = remainder = 0.0
        for position in range(len(times)):
            if whole:
                end += times[position]
            else:
                end, remainder = added(end, remainder, times[position], written_remainder(times[position]))
            ends[position] = end
        return ends
    queue = np.empty(machines, np.int64)
    free_at = np.empty(machines)
    remainders = np.empty(machines)
    for number in range(machines):
        queue[number] = number
        free_at[number] = remainders[number] = 0.0
    if waits is not None:
        job_ends = np.empty((len(waits.firsts), 2))
    start = (0.0, 0.0)
    for position in range(len(times)):
        own = queue[0]
        if waits is not None and waits.is_given:
            own = machine[position]
        free = (free_at[own], remainders[own])
        if waits is not None and waits.in_turn:
            job = waits.order[position]
            start = _later(start, free)
            for arc in range(waits.firsts[job], waits.firsts[job + 1]):
                start = _later(start, (job_ends[waits.required[arc], 0], job_ends[waits.required[arc], 1]))
        else:
            start = free
        if whole:
            end, remainder = start[0] + times[position], 0.0
        else:
            end, remainder = added(start[0], start[1], times[position], written_remainder(times[position]))
        free_at[own] = ends[position] = end
        remainders[own] = remainder
        machine[position] = own
        if waits is not None:
            job_ends[waits.order[position], 0] = end
            job_ends[waits.order[position], 1] = remainder
        requeue(queue, free_at)
    return ends


def completion_times(times: Floats) -> Floats:
    """Return when each job ends, if they run one after another."""
    return play_out(times, False, 1, np.empty(0, np.int64), None)


@helper
def _later(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """Return the later of two times, each a float and a remainder."""
    is_later = other[0] > one[0] or (other[0] == one[0] and other[1] > one[1])
    return other if is_later else one


@helper
def requeue(queue: Ints, free_at: Floats) -> None:
    """Restore a binary heap of machines, by `free_at` and then by number, after its first has taken a job."""
    machine = queue[0]
    node = 0
    while 2 * node + 1 < len(queue):
        left = 2 * node + 1
        right = min(2 * node + 2, len(queue) - 1)
        child = right if _frees_before(free_at, queue[right], queue[left]) else left
        if _frees_before(free_at, machine, queue[child]):
            break
        queue[node] = queue[child]
        node = child
    queue[node] = machine


@helper
def _frees_before(free_at: Floats, one: int, other: int) -> bool:
    return (free_at[one] < free_at[other]) | ((free_at[one] == free_at[other]) & (one < other))


def by_start(jobs: Ints, starts: Floats) -> Ints:
    """Return the order that stands for a schedule in which these jobs start at these times."""
    return jobs[starts.argsort(kind="stable")]
