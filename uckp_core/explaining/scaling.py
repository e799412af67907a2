"""A deadline that is a multiple of another. Numbers are scaled in decimal, so 0.9 times 480 is 432."""

from decimal import Context, Decimal
from functools import partial

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.problem.amounts import are_whole
from uckp_core.problem.completion import EXACT_SUMS_BELOW
from uckp_core.problem.curve import GAMMA, LINES, LOGNORMAL, NORMAL, TRIANGULAR, WEIBULL, Curve
from uckp_core.problem.deadlines import Deadline, Formula, Oracle, Scenarios
from uckp_core.problem.instance import Instance

_DECIMALS = Context(prec=40)
_AFTER_EVERY_JOB = 1.5e308
_TIMES_AMONG_KNOTS = {
    LINES: slice(None),
    NORMAL: slice(None),
    TRIANGULAR: slice(None),
    LOGNORMAL: slice(0, 1),
    WEIBULL: slice(1, 2),
    GAMMA: slice(1, 2),
}


def scaled_deadline(instance: Instance, factor: Decimal) -> Deadline:
    """Return an instance's deadline times a factor of a few digits, from 0.5 to 1.25."""
    deadline = instance.deadline
    if isinstance(deadline, Scenarios):
        return _scaled_scenarios(deadline, factor, instance.whole_times)
    if isinstance(deadline, Formula) and (curve := _scaled_curve(deadline.survival, factor)):
        return Formula(curve)
    return Oracle(partial(_ask_scaled, instance, factor))


def _scaled_scenarios(deadline: Scenarios, factor: Decimal, whole_times: bool) -> Scenarios:
    if whole_times and are_whole(deadline.values):
        # Rounding down loses no whole end. A fraction would bring in the tolerance, which admits later ones.
        numerator, denominator = factor.as_integer_ratio()
        whole = deadline.values.clip(max=2 * EXACT_SUMS_BELOW).astype(np.int64)
        scaled = (whole * numerator // denominator).astype(np.float64)
    else:  # The on-time tolerance covers the product's rounding.
        scaled = deadline.values.clip(max=_AFTER_EVERY_JOB / max(float(factor), 1)) * float(factor)
    values, firsts = np.unique(scaled, return_index=True)
    return Scenarios(values, np.append(deadline.levels[firsts], 0.0))


def _scaled_curve(curve: Curve, factor: Decimal) -> Curve | None:
    """Return None if floats cannot hold the scaled parameters, or tell them apart."""
    if curve.kind not in _TIMES_AMONG_KNOTS:
        return None
    times = _TIMES_AMONG_KNOTS[curve.kind]
    knots = curve.knots.copy()
    knots[times] = [float(_DECIMALS.multiply(Decimal(repr(time)), factor)) for time in knots[times].tolist()]
    is_in_range = np.abs(knots).max() < _AFTER_EVERY_JOB / 2
    stay_apart = len(np.unique(knots[times])) == len(np.unique(curve.knots[times]))
    return curve._replace(knots=knots) if is_in_range and stay_apart else None


def _ask_scaled(instance: Instance, factor: Decimal, times: Floats, whole_times: bool) -> Floats:
    numerator, denominator = factor.as_integer_ratio()
    if are_whole(times) and times.max(initial=0) < EXACT_SUMS_BELOW / denominator:
        return instance.discount(times * denominator / numerator)
    unscaled = [float(_DECIMALS.divide(Decimal(repr(time)), factor)) for time in times.tolist()]
    return instance.discount(np.array(unscaled, np.float64))
