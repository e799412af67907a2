"""Deadlines given as scipy's distributions: the classic ones, the newer ones, and empirical ones."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.problem.deadlines import ON_TIME_TOLERANCE, Deadline, Oracle, scenarios
from uckp_core.problem.errors import InputError
from uckp_core.problem.oracles import checked_levels, from_function

_AFTER_EVERY_JOB = 1.1e308


def is_distribution(thing: object) -> bool:
    """Return whether something is to be read as a distribution, and not called as f."""
    return any(hasattr(thing, name) for name in ("sf", "ccdf", "quantiles", "integrate_box_1d"))


def from_distribution(distribution: Any) -> Deadline:
    """Return the deadline that a `scipy.stats` distribution describes."""
    if hasattr(distribution, "integrate_box_1d"):
        raise InputError(
            "deadline", "a kernel density is a pdf; pass the past deadlines that it was made from"
        )
    if _lacks_parameters(distribution):
        name = getattr(distribution, "__name__", None) or distribution.name
        remedy = "call it with them, as in stats.norm(480, 30) or stats.Normal(mu=480, sigma=30)"
        raise InputError("deadline", f"the distribution {name} has no parameters; {remedy}")
    if hasattr(empirical := getattr(distribution, "sf", distribution), "quantiles"):
        return _from_empirical(empirical)
    if hasattr(distribution, "ccdf"):
        _check_parameters(distribution.icdf)
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__):
            return Oracle(partial(_ask_at_points, distribution.ccdf, 0.0))
        return from_function(distribution.ccdf)
    _check_parameters(distribution.ppf)
    return _from_discrete(distribution) if hasattr(distribution, "pmf") else from_function(distribution.sf)


def _lacks_parameters(distribution: Any) -> bool:
    """A histogram, a list of values or a user's own subclass is complete without being called."""
    from scipy import stats

    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        return bool(distribution.numargs) or getattr(stats, distribution.name, None) is distribution
    return isinstance(distribution, type)


def _check_parameters(quantile: Callable[[float], Any]) -> None:
    try:
        median = float(np.asarray(quantile(0.5)).item())
    except (TypeError, ValueError):
        median = np.nan
    if np.isnan(median):
        raise InputError("deadline", "the distribution needs one valid value for each of its parameters")


def _from_empirical(function: Any) -> Deadline:
    """What censored samples leave over is the chance that the deadline never comes."""
    if function.evaluate(-np.inf) != 1:
        raise InputError("deadline", "this is the cdf of an ecdf; pass the whole result of stats.ecdf")
    tails = np.concatenate(([1.0], function.probabilities, [0.0]))
    return scenarios(np.append(function.quantiles, _AFTER_EVERY_JOB), -np.diff(tails))


def _from_discrete(distribution: Any) -> Deadline:
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        return scenarios(family.xk + (distribution.support()[0] - family.xk.min()), family.pk)
    if family is distribution:
        return Oracle(partial(_ask_at_points, distribution.sf, 0.0))
    shapes = distribution.args[: family.numargs]
    named = dict(distribution.kwds)
    shift = named.pop("loc", 0) + sum(distribution.args[family.numargs :])
    return Oracle(partial(_ask_at_points, family(*shapes, **named).sf, float(np.asarray(shift).item())))


def _ask_at_points(sf: Callable[[Floats], Any], shift: float, times: Floats, whole_times: bool) -> Floats:
    """Return Pr[d >= t] for d = shift + k. `sf` gives Pr[k > x], and can be trusted only at whole x."""
    points = times - shift
    if not whole_times or shift % 1:
        points -= times * ON_TIME_TOLERANCE + (abs(shift) * ULP if shift % 1 else 0)
    return checked_levels(sf(np.ceil(points) - 1), times)
