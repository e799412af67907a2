"""The decoder from an order to a schedule: each job goes to the machine that frees first.

List any schedule's jobs by start time and assign them so, and none starts later than it did. An
order therefore says all that matters of a schedule, on any number of machines.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.completion import added, written_remainder


@kernel
def play_out(times: Floats, whole: bool, machines: int, machine: Ints) -> Floats:
    """Return when each job ends, if they start in the given order. Sums of `whole` times need no care.

    If there are several machines, each job's is written to `machine`. Of those that free together, the first
    takes the job.
    """
    ends = np.empty(len(times))
    if machines == 1:
        end = remainder = 0.0
        for job in range(len(times)):
            if whole:
                end += times[job]
            else:
                end, remainder = added(end, remainder, times[job], written_remainder(times[job]))
            ends[job] = end
        return ends
    queue = np.empty(machines, np.int64)
    free_at = np.empty(machines)
    remainders = np.empty(machines)
    for number in range(machines):
        queue[number] = number
        free_at[number] = remainders[number] = 0.0
    for job in range(len(times)):
        machine[job] = queue[0]
        ends[job] = _run(free_at, remainders, queue[0], times[job])
        requeue(queue, free_at)
    return ends


def completion_times(times: Floats) -> Floats:
    """Return when each job ends, if they run one after another."""
    return play_out(times, False, 1, np.empty(0, np.int64))


@kernel
def completion_times_on(times: Floats, machine: Ints, machines: int) -> Floats:
    """Return when each job ends, if every machine runs the jobs that it is given in their order."""
    free_at = np.zeros(machines)
    remainders = np.zeros(machines)
    ends = np.empty(len(times))
    for job in range(len(times)):
        ends[job] = _run(free_at, remainders, machine[job], times[job])
    return ends


@helper
def _run(free_at: Floats, remainders: Floats, machine: int, time: float) -> float:
    end, remainders[machine] = added(free_at[machine], remainders[machine], time, written_remainder(time))
    free_at[machine] = end
    return end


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
