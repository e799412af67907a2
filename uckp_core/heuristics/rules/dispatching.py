"""List scheduling: a machine that frees takes the first job of a list whose prerequisites have ended."""

import heapq

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.rules import Rules
from uckp_core.problem.schedule import requeue


def dispatched(problem: Problem, wishes: Ints) -> Ints:
    """Return the order for a list of jobs. On several machines, later jobs fill in while one waits."""
    assert problem.rules is not None
    order = problem.keeping_rules(wishes)
    if problem.machines > 1 and len(problem.rules.required):
        return _without_idling(problem.rules, problem.times, problem.machines, order)
    return order


def by_readiness(problem: Problem, wishes: Ints) -> Ints:
    """Return the order in which no job pulls its prerequisites forward: each waits for their own turn."""
    rules = problem.rules
    assert rules is not None
    runs = np.zeros(problem.size, np.bool_)
    runs[problem.keeping_rules(wishes)] = True
    ranked = np.concatenate((wishes[rules.mandatory[wishes]], wishes[(runs & ~rules.mandatory)[wishes]]))
    return _without_idling(rules, problem.times, problem.machines, ranked)


@kernel
def _without_idling(rules: Rules, times: Floats, machines: int, order: Ints) -> Ints:
    """Return some jobs by their starts under list scheduling. The list has the mandatory ones first."""
    jobs = len(times)
    positions = np.full(jobs, -1)
    for position in range(len(order)):
        positions[order[position]] = position
    # Each job's arcs to the jobs that wait for it, as a linked list.
    first_arcs = np.full(jobs, -1)
    next_arcs = np.empty(len(rules.required), np.int64)
    waiting_jobs = np.empty(len(rules.required), np.int64)
    missing = np.zeros(jobs, np.int64)
    for job in order:
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            next_arcs[arc] = first_arcs[rules.required[arc]]
            first_arcs[rules.required[arc]] = arc
            waiting_jobs[arc] = job
            missing[job] += 1
    ready_at = np.zeros(jobs)
    coming = [(0.0, position) for position in range(len(order)) if not missing[order[position]]]
    ready = [0][:0]
    queue = np.arange(machines)
    free_at = np.zeros(machines)
    mandatory = rules.mandatory.sum()
    start = 0.0
    started = np.empty(len(order), np.int64)
    for done in range(len(order)):
        start = max(start, free_at[queue[0]])
        while len(coming) and (coming[0][0] <= start or not len(ready) or done < mandatory <= ready[0]):
            time, position = heapq.heappop(coming)
            start = max(start, time)
            heapq.heappush(ready, position)
        started[done] = job = order[heapq.heappop(ready)]
        free_at[queue[0]] = end = start + times[job]
        requeue(queue, free_at)
        arc = first_arcs[job]
        while arc >= 0:
            later = waiting_jobs[arc]
            ready_at[later] = max(ready_at[later], end)
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(coming, (ready_at[later], positions[later]))
            arc = next_arcs[arc]
    return started
