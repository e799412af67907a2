"""From an earlier order of some of the jobs to an order of them all, in which those keep their sequence."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.density import density_order
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.keeping import keep_rules

_MOST_PLACES_TRIED = 1 << 21


def fitted_in(instance: Instance, earlier: Ints) -> Ints:
    """Return an order that keeps the rules. No new job takes an old one's choice, or its room in a cap."""
    rules = instance.rules
    if len(earlier) == len(instance.times):
        return earlier if rules is None else keep_rules(rules, earlier)
    is_old = np.zeros(len(instance.times), np.bool_)
    is_old[earlier] = True
    by_density = density_order(instance.weights, instance.times)
    order = np.concatenate((earlier, by_density[~is_old[by_density]]))
    if rules is not None:  # That puts the new jobs which are mandatory or required where they must be.
        order = keep_rules(rules, order)
        is_old |= rules.mandatory
    placed = int(np.flatnonzero(is_old[order]).max(initial=-1)) + 1
    order, new_jobs = order[:placed], order[placed:]
    if len(new_jobs) * len(instance.times) > _MOST_PLACES_TRIED:
        return _merged_by_density(instance, order, new_jobs, by_density)
    for job in new_jobs:
        gains = _gains_by_place(instance, order, job)
        gains[: _first_place(instance, order, job)] = -np.inf
        last_best = len(gains) - 1 - int(gains[::-1].argmax())
        order = np.insert(order, last_best, job)
    return order


def _gains_by_place(instance: Instance, order: Ints, job: int) -> Floats:
    """Return what a job earns in each place, less what the later ones lose. Several machines count as one."""
    machines = min(instance.machines, len(instance.times))
    starts = np.append(0, instance.times[order].cumsum()) / machines
    ends = starts[:-1] + instance.times[order]
    length = instance.times[job]
    losses = instance.weights[order] * (instance.discount(ends) - instance.discount(ends + length / machines))
    return instance.weights[job] * instance.discount(starts + length) - np.append(
        losses[::-1].cumsum()[::-1], 0
    )


def _first_place(instance: Instance, order: Ints, job: int) -> int:
    rules = instance.rules
    if rules is None:
        return 0
    goes_before = rules.mandatory.copy()
    goes_before[rules.required[rules.firsts[job] : rules.firsts[job + 1]]] = True
    return int(np.flatnonzero(goes_before[order]).max(initial=-1)) + 1


def _merged_by_density(instance: Instance, order: Ints, new_jobs: Ints, by_density: Ints) -> Ints:
    """Put each new job after as many old ones as are denser."""
    ranks = by_density.argsort()
    places = np.sort(ranks[order]).searchsorted(ranks[new_jobs])
    merged = np.insert(order, places, new_jobs)
    if instance.rules is None:
        return merged
    return keep_rules(instance.rules, np.concatenate((merged, np.setdiff1d(by_density, merged))))
