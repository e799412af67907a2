"""Pareto states: sets of jobs that differ from the break set only inside the core.

States are listed by rising time and rising value. A state's history holds a bit for each stage of the
current block of 32, set if it flipped that stage's job, and above them the place in the archive of its
history at the end of the block before.
"""

import numpy as np

from uckp_core.arrays import ULP, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.fixed.model import Record, Records, target

STATE = np.dtype([("time", np.float64), ("value", np.float64), ("history", np.int64)])
BLOCK = 32


@helper
def branch(
    search: Record, old: Record, new: Record, flip: tuple[float, float], pieces: Record, trim: float
) -> None:
    """Merge the states with their copies that flip one more job, which adds `flip`: a time and a value.

    A state goes if a shorter one is worth as much, give or take `trim`, or if it cannot beat the target
    with the help of the remaining jobs, whose bound is `pieces`.
    """
    count = search.states
    capacity = search.capacity
    bit = 1 << search.stages % BLOCK
    search.stages += 1
    if not search.whole_values:
        search.loss += ULP / 2 * (max(-old[0].value, old[count - 1].value) + abs(flip[1]))
    best = search.best
    threshold = max(search.best, target(search) - search.loss - trim)
    old[count].time = np.inf
    kept = flipped = size = piece = np.uint64(0)
    one = np.uint64(1)
    top = -np.inf
    trimmed = 0.0
    pruned = -np.inf
    highest = -np.inf
    last_time = -np.inf
    for _ in range(2 * count):
        time = old[flipped].time + flip[0]
        if old[kept].time <= time:
            time = old[kept].time
            value = old[kept].value
            history = old[kept].history
            kept += one
        else:
            value = old[flipped].value + flip[1]
            history = old[flipped].history | bit
            flipped += one
        if value <= top + trim:
            trimmed = max(trimmed, value - top)
            continue
        top = value
        if time <= capacity and value > best:
            search.best = best = value
            search.best_history = history
            search.best_stages = search.stages
            search.best_partner = -1
            threshold = max(best, target(search) - search.loss - trim)
        while time > pieces[piece].until:
            piece += one
        bound = value + pieces[piece].gain + (pieces[piece].time - time) * pieces[piece].rate
        if bound <= threshold:
            pruned = max(pruned, bound)
            continue
        highest = max(highest, bound)
        size -= np.uint64(time == last_time)
        new[size].time = time
        new[size].value = value
        new[size].history = history
        size = size + one
        last_time = time
    search.states = size
    search.loss += trimmed
    search.pruned = max(search.pruned, pruned + search.loss)
    search.open = highest + search.loss


@helper
def pair(jobs: Record, search: Record, states: Record) -> None:
    """Try each pending job with the state that suits it best (Martello, Pisinger and Toth, 1999)."""
    for job in range(len(jobs)):
        if not jobs[job].pending:
            continue
        sign = 1.0 if job >= search.split else -1.0
        capacity = search.capacity - sign * jobs[job].time
        low = 0
        size = search.states
        while size > 1:
            half = size >> 1
            low += half if states[low + half].time <= capacity else 0
            size -= half
        value = states[low].value + sign * jobs[job].weight
        if states[low].time <= capacity and value > search.best:
            search.best = value
            search.best_history = states[low].history
            search.best_stages = search.stages
            search.best_partner = job


@helper
def close_block(search: Record, states: Record, archive: Ints) -> None:
    """Move the states' histories to the archive, which frees their bits for the next block."""
    for index in range(search.states):
        archive[search.archived] = states[index].history
        states[index].history = search.archived << BLOCK
        search.archived += 1


@kernel
def best_order(searches: Records, stage_jobs: Ints, archive: Ints) -> Ints:
    """Return the jobs of the best set, and then the others."""
    search: Record = searches[0]
    count = len(stage_jobs)
    chosen = np.empty(count, np.int64)
    order = np.empty(count, np.int64)
    for job in range(count):
        chosen[job] = (job < search.split) != (job == search.best_partner)
    history = search.best_history
    for stage in range(search.best_stages - 1, -1, -1):
        chosen[stage_jobs[stage]] ^= history >> stage % BLOCK & 1
        if stage and stage % BLOCK == 0:
            history = archive[history >> BLOCK]
    place = 0
    for wanted in range(1, -1, -1):
        for job in range(count):
            if chosen[job] == wanted:
                order[place] = job
                place += 1
    return order
