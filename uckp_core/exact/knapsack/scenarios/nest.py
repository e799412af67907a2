"""A step function as nested knapsacks: the jobs done by one step's end are done by the next one's too.

A job's class is the first step by whose end it is done, or the number of steps if it is never on time.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.compiling.decorators import helper
from uckp_core.problem.problem import Problem


class Nest(NamedTuple):
    """Jobs, each step's capacity, and what a unit of weight earns in each class: 0 in the last."""

    weights: Floats
    times: Floats
    capacities: Floats
    levels: Floats


class Core(NamedTuple):
    """The jobs that a search may move, longest first, while the others keep their `classes`.

    `nest` holds these jobs and the room that the others leave them. The others earn `held_value`, and
    no schedule that moves one of them is worth more than `bound_outside`.
    """

    jobs: Ints
    nest: Nest
    classes: Ints
    held_value: float
    bound_outside: float

    def order(self, core_classes: Ints) -> Ints:
        """Return the schedule of all jobs in which those of the core have the given classes."""
        classes = self.classes.copy()
        classes[self.jobs] = core_classes
        return classes.argsort(kind="stable")


@helper
def room_for_rounding(jobs: int) -> float:
    """Return the factor on a capacity that covers fractional times, added and taken away in any order."""
    return 1 + 2 * (jobs + 2) * ULP


def as_nest(problem: Problem, ends: Floats, levels: Floats) -> Nest:
    """Return the knapsacks of some steps."""
    capacities = ends if problem.whole else ends * room_for_rounding(problem.size)
    return Nest(problem.weights, problem.times, capacities, np.concatenate((levels, [0.0])))


def whole_core(nest: Nest) -> Core:
    """Return the core that holds every job."""
    jobs = (-nest.times).argsort(kind="stable")
    return Core(
        jobs, Nest(nest.weights[jobs], nest.times[jobs], nest.capacities, nest.levels), jobs, 0.0, 0.0
    )


def choose_core(nest: Nest, order: Ints, most_jobs: int, target: float) -> Core:
    """Return the jobs that lose least by leaving their class in `order`, but none that rules out `target`."""
    ends = np.empty(len(order))
    classes = np.empty(len(order), np.int64)
    ends[order] = nest.times[order].cumsum()
    classes[:] = nest.capacities.searchsorted(ends)
    bounds = _bounds_if_moved(nest, classes)
    # Among jobs of one density, those next to a step's end are the ones to trade.
    limits = np.concatenate(([-np.inf], nest.capacities, [np.inf]))
    ranked = np.lexsort((np.minimum(ends - limits[classes], limits[classes + 1] - ends), -bounds))
    size = min(most_jobs, np.count_nonzero(bounds > target))
    jobs = ranked[:size]
    held = ranked[size:]
    jobs = jobs[(-nest.times[jobs]).argsort(kind="stable")]
    loads = np.bincount(classes[held], nest.times[held], len(nest.levels))[:-1].cumsum()
    room = np.minimum.accumulate((nest.capacities - loads)[::-1])[::-1].clip(min=0)
    held_value = float((nest.weights[held] * nest.levels[classes[held]]).sum())
    inner = Nest(nest.weights[jobs], nest.times[jobs], room, nest.levels)
    return Core(jobs, inner, classes, held_value, bounds[held].max(initial=0.0))


def _bounds_if_moved(nest: Nest, classes: Ints) -> Floats:
    """Return for each job the fluid bound, less the reduced cost of its cheapest move out of its class."""
    weights, times, capacities, levels = nest
    masses = levels[:-1] - levels[1:]
    steps = len(capacities)
    loads = np.concatenate(([0.0], times.cumsum()))
    gains = np.concatenate(([0.0], weights.cumsum()))
    splits = np.minimum(loads.searchsorted(capacities, "right") - 1, len(times) - 1)

    def worth_of(time: Floats, step: Ints) -> Floats:
        return weights[splits[step]] * (time / times[splits[step]])

    with np.errstate(over="ignore", invalid="ignore"):
        fluid = masses @ (gains[splits] + worth_of(capacities - loads[splits], np.arange(steps)))
        before = np.maximum(classes - 1, 0)
        own = np.minimum(classes, steps - 1)
        advanced = masses[before] * (worth_of(times, before) - weights)
        delayed = masses[own] * (weights - worth_of(times, own))
        advanced[(classes == 0) | (times > capacities[before])] = np.inf
        delayed[classes == steps] = np.inf
        bounds = fluid * (1 + 4 * (len(times) + steps) * ULP) - np.minimum(advanced, delayed).clip(min=0)
    return np.where(np.isnan(bounds), np.inf, bounds)
