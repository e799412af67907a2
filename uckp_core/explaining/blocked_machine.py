"""A bound for a job that is forced in on several machines, which counts the machine that it blocks.

If it takes time p from the start, the other jobs get at most (m - 1) t + max(0, t - p) of work done by time
t. Let one machine work at that pace, and run them in the order of their ends: it ends none of them later.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.instance import Instance

_MARGIN = 8 * ULP


class Relaxation(NamedTuple):
    """An instance on one machine, and what the forced job earns beside it."""

    instance: Instance
    earned: float

    def bound(self, own_bound: float) -> float:
        """Return a bound on the forced instance, given one on `instance`."""
        return (own_bound + self.earned) * (1 + _MARGIN)


def relaxation_of(forced: Instance, job: int) -> Relaxation | None:
    """Return None on one machine, or unless the job is the only mandatory one and so starts at 0."""
    if forced.machines == 1 or forced.rules is None or forced.rules.mandatory.sum() > 1:
        return None
    weights = forced.weights.copy()
    weights[job] = 0
    deadline = Oracle(partial(_ask_by_work, forced, forced.times[job], forced.times.min()))
    earned = forced.weights[job] * forced.discount(forced.times[[job]])[0]
    return Relaxation(Instance(weights, forced.times, deadline), float(earned))


def _ask_by_work(forced: Instance, blocked: float, shortest: float, work: Floats, _whole: bool) -> Floats:
    """Return f at the earliest time by which so much work can be done."""
    machines = forced.machines
    earliest = np.minimum(work / (machines - 1), work / machines + blocked / machines)
    return forced.discount((earliest * (1 - _MARGIN)).clip(min=shortest))
