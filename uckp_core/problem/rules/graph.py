"""Walks over the prerequisites. None recurses, so a chain may be of any length."""

import numpy as np

from uckp_core.arrays import Flags, Ints
from uckp_core.compiling.decorators import kernel

_UNSEEN, _ON_PATH, _DONE = range(3)


@kernel
def sort_topologically(firsts: Ints, required: Ints) -> tuple[Ints, Ints]:
    """Return the jobs, each after those that it requires, or else a cycle: each requires the next."""
    jobs = len(firsts) - 1
    order = np.empty(jobs, np.int64)
    path = np.empty(jobs, np.int64)
    next_arcs = firsts[:-1].copy()
    states = np.zeros(jobs, np.int64)
    done = 0
    for root in range(jobs):
        if states[root] != _UNSEEN:
            continue
        path[0] = root
        states[root] = _ON_PATH
        depth = 1
        while depth:
            job = path[depth - 1]
            if next_arcs[job] == firsts[job + 1]:
                states[job] = _DONE
                order[done] = job
                done += 1
                depth -= 1
                continue
            before = required[next_arcs[job]]
            next_arcs[job] += 1
            if states[before] == _ON_PATH:
                first = 0
                while path[first] != before:
                    first += 1
                return order, path[first:depth]
            if states[before] == _UNSEEN:
                states[before] = _ON_PATH
                path[depth] = before
                depth += 1
    return order, path[:0]


@kernel
def with_prerequisites(firsts: Ints, required: Ints, in_order: Ints, marked: Flags) -> Flags:
    """Mark all that the marked jobs require, directly or not, and return the marks."""
    for position in range(len(in_order) - 1, -1, -1):
        job = in_order[position]
        for arc in range(firsts[job], firsts[job + 1] if marked[job] else 0):
            marked[required[arc]] = True
    return marked
