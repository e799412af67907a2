"""A 0/1 knapsack in units that are safe to compute with, and the record of a search on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.units import capacities, measure
from uckp_core.steps.incumbent import ROUNDING_MARGIN

Record = Any
"""In compiled code a record does not keep its array alive: never read it after the array's last use."""
Records = NDArray[np.void]

JOB = np.dtype([("weight", np.float64), ("time", np.float64), ("outwards", np.int32), ("pending", np.int32)])
"""A job is pending while it may yet enter the core. `outwards` links such jobs, away from the break job."""

SEARCH = np.dtype(
    [
        # The break set is the jobs before `split`: the densest ones, as many as fit in a row.
        # All times and values below are counted from its own.
        ("split", np.int64),
        ("break_value", np.float64),
        ("rate", np.float64),  # the density of the first job that does not fit
        ("capacity", np.float64),  # what a set may add and be taken as on time
        ("room", np.float64),  # what a set that is on time adds at most, however it is rounded
        ("unit", np.float64),  # the worth of one unit of value to the problem
        ("whole_values", np.int64),
        ("relative_gap", np.float64),  # a bound may exceed the best value by this share,
        ("absolute_gap", np.float64),  # and by this much more
        ("left", np.int64),  # the first link inside the break set, or -1
        ("right", np.int64),  # and the first outside it
        ("queued", np.int64),
        ("stages", np.int64),
        ("states", np.int64),
        ("archived", np.int64),
        ("spent", np.int64),
        ("next_pairing", np.int64),
        ("loss", np.float64),  # what trimming and rounding may have cost any one set
        ("pruned", np.float64),  # no set that was given up is worth more
        ("open", np.float64),  # nor is any set that a state still stands for
        ("best", np.float64),
        ("best_history", np.int64),
        ("best_stages", np.int64),  # -1 until the search has beaten the value that it was given
        ("best_partner", np.int64),  # a job outside the core that the best set flips too, or -1
    ]
)


class Goal(NamedTuple):
    """A step function of one step, and the incumbent's figures, in the problem's terms."""

    end: float
    level: float
    shrink: float
    value: float
    instant_value: float
    epsilon: float


@kernel
def start_search(weights: Floats, times: Floats, goal: Goal) -> tuple[Records, Records, Ints]:
    """Return the jobs in their new units, a search with an empty core, and the queue for the core."""
    count = len(times)
    new_weights = np.empty(count)
    new_times = np.empty(count)
    searches = np.empty(1, SEARCH)
    weight_unit = measure(weights, new_weights)
    search: Record = searches[0]
    search.capacity, search.room = capacities(goal.end, goal.shrink, measure(times, new_times), count)
    _take_break_set(new_weights, new_times, search)
    search.unit = weight_unit.size * goal.level
    search.whole_values = weight_unit.whole
    search.relative_gap = goal.epsilon / (1 - goal.epsilon)
    search.absolute_gap = search.relative_gap * (goal.instant_value / search.unit)
    search.queued = 0
    search.stages = 0
    search.states = 1
    search.archived = 0
    search.spent = 0
    search.next_pairing = 0
    search.loss = 0.0
    search.pruned = -np.inf
    search.open = np.inf
    known = goal.value / search.unit
    search.best = (np.rint(known) if weight_unit.whole else known) - search.break_value
    search.best_history = 0
    search.best_stages = -1
    search.best_partner = -1
    jobs = np.empty(count, JOB)
    queue = np.empty(count, np.int64)
    _link_jobs(new_weights, new_times, search, jobs, queue)
    return jobs, searches, queue


@helper
def _link_jobs(weights: Floats, times: Floats, search: Record, jobs: Record, queue: Ints) -> None:
    count = len(jobs)
    split = search.split
    search.left = split - 1
    search.right = split if split < count else -1
    for job in range(count):
        jobs[job].weight = weights[job]
        jobs[job].time = times[job]
        jobs[job].pending = 1
        if job < split:
            jobs[job].outwards = job - 1
            queue[split - 1 - job + min(split - job, count - split)] = job
        else:
            jobs[job].outwards = job + 1 if job + 1 < count else -1
            queue[job - split + min(job - split, split)] = job


@helper
def _take_break_set(weights: Floats, times: Floats, search: Record) -> None:
    split = 0
    time = 0.0
    value = 0.0
    lost_digits = 0.0
    while split < len(times) and time + times[split] <= search.room:
        time += times[split]
        term = weights[split] - lost_digits  # Kahan's summation
        lost_digits = ((value + term) - value) - term
        value += term
        split += 1
    search.split = split
    search.break_value = value
    search.rate = weights[split] / times[split] if split < len(times) else 0.0
    search.capacity -= time
    search.room -= time


@helper
def target(search: Record) -> float:
    """Return `Incumbent.target` for the best set so far, in the search's terms."""
    value = search.break_value + search.best
    allowed = (value + value * search.relative_gap + search.absolute_gap) * (1 - 2 * ROUNDING_MARGIN)
    if search.whole_values:
        allowed = max(allowed, (np.floor(allowed) + 1) * (1 - 4 * ROUNDING_MARGIN))
    return float(allowed - search.break_value)


@helper
def worth(search: Record, bound: float) -> float:
    """Return a bound in the search's units as one in the problem's."""
    if search["whole_values"]:
        bound = np.floor(bound * (1 + ROUNDING_MARGIN))
    return float(bound * search["unit"])


@helper
def bound_so_far(search: Record) -> float:
    """Return what no set is worth more than, in the problem's unit."""
    return worth(search, search["break_value"] + max(search["pruned"], search["open"]))
