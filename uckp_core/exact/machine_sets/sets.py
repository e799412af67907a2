"""Every set of jobs that fits on one machine before the horizon, with what it earns in its best order."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.curve import discounts
from uckp_core.problem.problem import Problem


class Sets(NamedTuple):
    """Sets as bit masks, in rising order. Each job of a set earns its weight times the level above `tail`.

    Attributes:
        firsts: where the sets begin whose highest job is j, and last where they all end.
        parents: each set's place without its highest job.
        last_jobs: the job that ends each set's best order.
    """

    masks: Ints
    firsts: Ints
    parents: Ints
    values: Floats
    last_jobs: Ints
    tail: float

    def sums(self, amounts: Floats) -> Floats:
        """Return for each set the sum of its jobs' amounts."""
        sums = np.zeros(len(self.masks))
        for job, amount in enumerate(amounts):
            own = slice(self.firsts[job], self.firsts[job + 1])
            sums[own] = sums[self.parents[own]] + amount
        return sums

    def order_of(self, place: int) -> list[int]:
        """Return a set's jobs in their best order."""
        jobs = []
        while place:
            jobs.append(int(self.last_jobs[place]))
            place = int(self.masks.searchsorted(self.masks[place] ^ 1 << jobs[-1]))
        return jobs[::-1]


def fitting_sets(problem: Problem, horizon: float, most: int) -> Sets | None:
    """Return the sets, or None if there are more than so many."""
    masks = np.zeros(1, np.int64)
    parents = np.zeros(1, np.int64)
    ends = np.zeros(1)
    firsts = [1]
    for job, time in enumerate(problem.times):
        fitting = np.flatnonzero(ends + time <= horizon)
        if len(masks) + len(fitting) > most:
            return None
        masks = np.append(masks, masks[fitting] | 1 << job)
        parents = np.append(parents, fitting)
        ends = np.append(ends, ends[fitting] + time)
        firsts.append(len(masks))
    is_cut_off = horizon < problem.latest_end / problem.curve.shrink
    tail = float(discounts(problem.curve, np.nextafter([horizon], np.inf))[0]) if is_cut_off else 0.0
    levels = np.fmax(discounts(problem.curve, ends) - tail, 0)
    return Sets(masks, np.array(firsts), parents, *_best_orders(masks, levels, problem.weights), tail)


@kernel
def _best_orders(masks: Ints, levels: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """A set is worth the most, over its jobs, of that job ending last plus the set without it.

    As the sets rise, so do those without a given job, so each is looked for from where the last one was.
    """
    values = np.zeros(len(masks))
    last_jobs = np.zeros(len(masks), np.int64)
    places = np.zeros(len(weights), np.int64)
    for place in range(1, len(masks)):
        values[place] = -1.0
        for job in range(len(weights)):
            if masks[place] >> job & 1:
                while masks[places[job]] < masks[place] ^ 1 << job:
                    places[job] += 1
                value = values[places[job]] + weights[job] * levels[place]
                if value > values[place]:
                    values[place] = value
                    last_jobs[place] = job
    return values, last_jobs
