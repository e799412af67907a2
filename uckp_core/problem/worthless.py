"""Where jobs of no weight go: last and shortest first, but ahead of late jobs if they can then finish.

That takes two moves, and the schedule is played out again after each.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.compiling.vectors import bits
from uckp_core.problem.sorting import sort_by_key

BEFORE_LATE_JOBS, LAST_IF_LATE = range(2)
MOVES = (BEFORE_LATE_JOBS, LAST_IF_LATE)


@kernel
def move_worthless_jobs(weights: Floats, times: Floats, order: Ints, chances: Floats, move: int) -> None:
    """Make one of the `MOVES` in an order, whose jobs are on time with these chances."""
    keys = np.empty(len(order), np.int64)
    for position in range(len(order)):
        job = order[position]
        is_worthless = weights[job] == 0 and times[job] > 0
        is_late = chances[position] == 0
        if move == LAST_IF_LATE:
            keys[position] = is_worthless and is_late
        elif is_worthless:
            keys[position] = bits(times[job])
        else:
            keys[position] = bits(np.inf) if is_late else 0
    sort_by_key(keys, order)
