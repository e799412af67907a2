"""The two cases in which the checker finds the optimum itself: a few jobs, or an order by an index."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.checker.effort import TooCostlyError
from uckp_core.checker.format import require
from uckp_core.checker.ticks import Jobs
from uckp_core.problem.curve import GAMMA, LINES, WEIBULL
from uckp_core.problem.density import density_order

MOST_JOBS, MOST_JOBS_ON_SEVERAL = 22, 15


def best_of_subsets(jobs: Jobs) -> float:
    """Return the optimum, from the best value of each set of jobs. Bit j of a set stands for job j."""
    count = len(jobs.weights)
    most = MOST_JOBS if jobs.machines == 1 else MOST_JOBS_ON_SEVERAL
    if count > most:
        raise TooCostlyError(f"certificate: it asks for a table of all subsets of more than {most} jobs")
    tick = jobs.finest_tick()
    ends = np.zeros(1)
    for length in jobs.times // tick:
        ends = np.concatenate((ends, ends + length))
    levels = jobs.levels(ends, tick)

    # On one machine, a set is worth the most, over its jobs, of that job ending last plus the rest.
    alone = np.zeros(len(ends))
    sizes = np.bitwise_count(np.arange(len(ends)))
    for size in range(1, count + 1):
        layer = np.flatnonzero(sizes == size)
        for job in range(count):
            sets = layer[layer & 1 << job > 0]
            alone[sets] = np.maximum(alone[sets], alone[sets ^ 1 << job] + jobs.weights[job] * levels[sets])

    together = alone
    for _ in range(jobs.machines - 1):
        together = _with_one_more_machine(together, alone, count)
    return float(together[-1])


def _with_one_more_machine(others: Floats, alone: Floats, count: int) -> Floats:
    """The new machine takes any set, and the others any set that has no job in common with it."""
    others = others.reshape((2,) * count)
    together = others.copy()
    for taken, value in zip(np.ndindex(others.shape), alone, strict=True):
        without = tuple(0 if bit else slice(None) for bit in taken)
        with_taken = tuple(1 if bit else slice(None) for bit in taken)
        together[with_taken] = np.maximum(together[with_taken], others[without] + value)
    return together.ravel()


def best_by_index(jobs: Jobs) -> float:
    """Return the value of the order that no swap of neighbours can improve, where that is the optimum."""
    require(jobs.machines == 1, "an index rule holds only on one machine")
    order = _optimal_order(jobs)
    levels = jobs.instance.timeline(jobs.numbers[order]).on_time_probability
    return math.fsum((jobs.weights[order] * levels).tolist())


def _optimal_order(jobs: Jobs) -> Ints:
    curve = jobs.instance.curve
    if curve is not None and curve.kind in (WEIBULL, GAMMA) and curve.knots[0] == 1:
        # f is exponential, and the order is by falling w f(p) / (1 - f(p)), here in logarithms.
        log_spans = np.log(jobs.times) - np.log(curve.knots[1])
        spans = jobs.times / curve.knots[1]
        log_falls = np.where(spans > 1e-300, np.log(-np.expm1(-spans)), log_spans)
        return (spans + log_falls - np.log(jobs.weights)).argsort()
    if curve is not None and curve.kind == LINES:
        total = jobs.instance.timeline(jobs.numbers).completion_times[-1]
        if not ((jobs.times.min() < curve.knots) & (curve.knots < total)).any():
            return density_order(jobs.weights, jobs.times)  # f is straight wherever a job can end.
    shortest_first = np.lexsort((-jobs.weights, jobs.times))
    require((np.diff(jobs.weights[shortest_first]) <= 0).all(), "no index rule holds for this instance")
    return shortest_first
