"""The order that a person would work in: by density, passing over each job that can no longer end on time."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.completion import added, written_remainder
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.rules.rules import Rules
from uckp_core.problem.schedule import requeue


@kernel
def with_late_jobs_last(times: Floats, order: Ints, machines: int, f: Curve, rules: Rules | None) -> Ints:
    """Return an order with the jobs moved to the end that would have no chance in their turn.

    Under rules, a job that requires one of those goes with it, and a mandatory job stays.
    """
    changed = np.empty(len(order), np.int64)
    late = np.empty(len(order), np.int64)
    ends = np.empty(len(times))
    queue = np.empty(machines, np.int64)
    free_at = np.empty(machines)
    remainders = np.empty(machines)
    for machine in range(machines):
        queue[machine] = machine
        free_at[machine] = remainders[machine] = 0.0
    last_start = 0.0
    started = passed = 0
    for job in order:
        machine = queue[0]
        start = free_at[machine]
        must_run = False
        if rules is not None:
            must_run = rules.mandatory[job]
            start = max(start, last_start)
            for arc in range(rules.firsts[job], rules.firsts[job + 1]):
                start = max(start, ends[rules.required[arc]])
        remainder = remainders[machine] if start == free_at[machine] else 0.0
        end, remainder = added(start, remainder, times[job], written_remainder(times[job]))
        if must_run or (start < np.inf and discount(f, end) > 0):
            changed[started] = job
            started += 1
            last_start = start
            ends[job] = free_at[machine] = end
            remainders[machine] = remainder
            requeue(queue, free_at)
        else:
            late[passed] = job
            passed += 1
            ends[job] = np.inf
    for index in range(passed):
        changed[started + index] = late[index]
    return changed
