"""The fluid bound on what the jobs outside the core can add to a state, as a function of its time.

Spare time is filled with the densest jobs outside the break set, and excess time is freed by giving up
the least dense inside it. The function is concave, so its outer pieces may be extended.
"""

import numpy as np

from uckp_core.arrays import ULP
from uckp_core.compiling.decorators import helper
from uckp_core.exact.knapsack.fixed.model import Record, target

PIECE = np.dtype([(name, np.float64) for name in ("until", "time", "gain", "rate")])
"""Up to the time `until`, a state may gain `gain`, and `rate` for each unit that it is short of `time`."""


@helper
def settle(jobs: Record, job: int, search: Record) -> bool:
    """Return whether a job needs no stage: it had one, or its flip alone rules out beating the target."""
    if jobs[job].pending:
        bound = search.room * search.rate - abs(jobs[job].weight - search.rate * jobs[job].time)
        if bound <= target(search):
            jobs[job].pending = 0
            search.pruned = max(search.pruned, bound)
    return not jobs[job].pending


@helper
def trace_remainder(jobs: Record, search: Record, earliest: float, latest: float, pieces: Record) -> int:
    """Write the pieces between two times outwards from the middle of `pieces`, and return the first."""
    middle = len(pieces) // 2
    most = min(middle, search.states + 2)
    search.left = _next_pending(jobs, search.left, search)
    job = search.left
    time = search.room
    gain = 0.0
    for last in range(middle, middle + most):
        piece = pieces[last]
        piece.time = time
        piece.gain = gain
        piece.until = np.inf
        piece.rate = jobs[job].weight / jobs[job].time if job >= 0 else np.inf
        if job < 0 or time + jobs[job].time >= latest or last == middle + most - 1:
            break
        time = time + jobs[job].time
        gain = (gain - jobs[job].weight) * (1 - ULP)
        jobs[job].outwards = _next_pending(jobs, jobs[job].outwards, search)
        piece.until = time
        job = jobs[job].outwards
    search.right = _next_pending(jobs, search.right, search)
    job = search.right
    time = search.room
    gain = 0.0
    for first in range(middle - 1, middle - most - 1, -1):
        piece = pieces[first]
        piece.time = time
        piece.gain = gain
        piece.until = time
        piece.rate = jobs[job].weight / jobs[job].time if job >= 0 else 0.0
        if job < 0 or time - jobs[job].time <= earliest:
            break
        time = time - jobs[job].time
        gain = (gain + jobs[job].weight) * (1 + ULP)
        jobs[job].outwards = _next_pending(jobs, jobs[job].outwards, search)
        job = jobs[job].outwards
    search.spent += last - first
    return first


@helper
def _next_pending(jobs: Record, job: int, search: Record) -> int:
    while job >= 0 and settle(jobs, job, search):
        job = jobs[job].outwards
    return job
