"""Dynamic programming outwards from the break set, after Pisinger's minknap (1997).

Each stage takes one more job into the core, the jobs in which the states may differ from the break set.
"""

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.exact.knapsack.fixed.model import Record, Records, target
from uckp_core.exact.knapsack.fixed.remainder import PIECE, settle, trace_remainder
from uckp_core.exact.knapsack.fixed.states import BLOCK, branch, close_block, pair

FINISHED, PAUSED, NEEDS_STATES, NEEDS_ARCHIVE = range(4)

_TRIMMED_SHARE = 0.5
_STAGE_WORK = 8
_MOST_PIECES = 1 << 12


@kernel
def expand_core(
    jobs: Records,
    searches: Records,
    queue: Ints,
    states: Records,
    archive: Ints,
    ceiling: float,
    pause_at: int,
) -> int:
    """Run stages until no state is left or `ceiling`, a known bound, is low enough. Return why it stopped.

    Jobs enter the core in the order of `queue`, whose front becomes the list of the stages' jobs.
    The two rows of `states` take turns to hold the states. `pause_at` is a total of states merged.
    """
    search: Record = searches[0]
    pieces = np.empty(2 * min(len(jobs) + 1, _MOST_PIECES), PIECE)
    while search.states:
        current = states[search.stages % 2]
        spare = states[1 - search.stages % 2]
        if search.spent >= search.next_pairing:
            pair(jobs, search, current)
            search.next_pairing = 2 * search.spent + 4 * len(jobs)
        while search.queued < len(jobs) and settle(jobs, queue[search.queued], search):
            search.queued += 1
        if search.queued == len(jobs):
            _close_states(search, current)
        elif ceiling / search.unit - search.break_value <= target(search):
            break
        elif search.spent >= pause_at:
            return PAUSED
        elif 2 * search.states >= len(spare):
            return NEEDS_STATES
        else:
            if search.stages and search.stages % BLOCK == 0:
                if search.archived + search.states > len(archive):
                    return NEEDS_ARCHIVE
                close_block(search, current, archive)
            queue[search.stages] = queue[search.queued]
            _run_stage(jobs, queue[search.stages], search, current, spare, pieces)
    return FINISHED


@helper
def _run_stage(
    jobs: Record, job: int, search: Record, current: Record, spare: Record, pieces: Record
) -> None:
    # Trimming gets a share of the gap allowed, spread over all the stages that may follow.
    trim = max(0.0, _TRIMMED_SHARE * (target(search) - search.best) - search.loss) / (
        len(jobs) - search.queued
    )
    jobs[job].pending = 0
    search.queued += 1
    search.spent += search.states + _STAGE_WORK
    sign = 1.0 if job >= search.split else -1.0
    time = sign * jobs[job].time
    value = sign * jobs[job].weight
    earliest = current[0].time + min(time, 0.0)
    latest = current[search.states - 1].time + max(time, 0.0)
    first = trace_remainder(jobs, search, earliest, latest, pieces)
    branch(search, current, spare, (time, value), pieces[first:], trim)


@helper
def _close_states(search: Record, states: Record) -> None:
    """With no job left to flip, each state that fits stands for itself alone."""
    for index in range(search.states):
        if states[index].time <= search.room:
            search.pruned = max(search.pruned, states[index].value + search.loss)
    search.states = 0
    search.open = -np.inf
