"""Sorting jobs by weight per unit of time."""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.compiling.vectors import bits
from uckp_core.problem.sorting import sort_by_key

_LEAST_DENSITY, _GREATEST_DENSITY = 1e-300, 1e300


def density_order(weights: Floats, times: Floats) -> Ints:
    """Return the jobs by falling `w / p`: instant jobs first, ties in their given order."""
    order = np.empty(len(times), np.int64)
    return order if sort_by_density(weights, times, order) else _order_at_any_scale(weights, times)


@kernel
def sort_by_density(weights: Floats, times: Floats, order: Ints) -> bool:
    """Write the density order, and return whether it is right: no ratio may overflow or underflow."""
    keys = np.empty(len(order), np.int64)
    greatest = 0.0
    is_usual = True
    for job in range(len(order)):
        density = weights[job] / times[job] if times[job] else 0.0
        is_usual &= (density > _LEAST_DENSITY) | (weights[job] == 0) | (times[job] == 0)
        greatest = max(greatest, density)
        keys[job] = -bits(density)
        order[job] = job
    for job in range(len(order)):
        if times[job] == 0:
            keys[job] = -bits(greatest) - 1
    sort_by_key(keys, order)
    return is_usual and greatest < _GREATEST_DENSITY


def _order_at_any_scale(weights: Floats, times: Floats) -> Ints:
    """Compare exponents and mantissas apart, because the ratios overflow or underflow."""
    weight_mantissas, weight_exponents = np.frexp(weights)
    time_mantissas, time_exponents = np.frexp(np.where(times > 0, times, 1))
    mantissas, carries = np.frexp(weight_mantissas / time_mantissas)
    exponents = np.where(weights > 0, weight_exponents - time_exponents + carries, -np.inf)
    return np.lexsort((np.where(times > 0, -mantissas, 0), np.where(times > 0, -exponents, -np.inf)))
