"""Deadlines given as a Python function f(t), and the checks that it is one."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.errors import InputError

ORACLE_NOISE = 1e-12
_PROBES = 33
_WHAT_F_IS = "f(t) is the chance that the deadline is t or later"
_OTHER_FUNCTIONS = {"cdf", "pdf", "pmf", "ppf", "isf", "icdf", "iccdf", "rvs", "sample"}
_OTHER_FUNCTIONS |= {"logcdf", "logpdf", "logpmf", "logsf", "logccdf"}


def from_function(function: Callable[[Any], Any]) -> Oracle:
    """Return the deadline whose f is `function`, which may take one time or an array of them."""
    name = getattr(function, "__name__", None)
    if name in _OTHER_FUNCTIONS and hasattr(function, "__self__"):
        raise InputError(
            "deadline", f"is a distribution's {name}, but {_WHAT_F_IS}; pass the distribution itself"
        )
    return Oracle(partial(_ask_function, function))


def probe(f: Callable[[Floats], Floats], shortest: float, total: float) -> None:
    """Refuse an f that is seen to rise where jobs can end, as a cdf or a pdf does."""
    times = np.unique(np.linspace(shortest, total, _PROBES))
    levels = f(times)
    check_falling(times, levels)
    if levels.max() > ORACLE_NOISE:
        return
    # A cdf is also 0 while all jobs fit. But f need not be defined out there.
    later = times[-1:]
    later_levels = levels[-1:]
    with suppress(Exception), np.errstate(all="ignore"):
        far = total * 2.0 ** np.arange(0, 20, 0.25)
        later = far
        later_levels = f(far)
    check_falling(later, later_levels)


def check_falling(times: Floats, levels: Floats) -> None:
    """Refuse values of f that rise along ascending times."""
    for rise in np.flatnonzero(np.diff(levels) > ORACLE_NOISE):
        remedy = "pass a function that never rises, such as 1 - cdf, and not a cdf or a pdf"
        reason = f"f rises between t = {times[rise]:g} and {times[rise + 1]:g}, but {_WHAT_F_IS}; {remedy}"
        raise InputError("deadline", reason)


def _ask_function(function: Callable[[Any], Any], times: Floats, _whole_times: bool) -> Floats:
    try:
        answers = function(times.copy()) if len(times) > 1 else None
    except Exception:  # most plain functions take only one number; a real fault recurs below
        answers = None
    if np.shape(answers) != times.shape:  # type: ignore[arg-type]
        answers = [function(time) for time in times.tolist()]
    return checked_levels(answers, times)


def checked_levels(answers: Any, times: Floats) -> Floats:
    """Return what f answered at `times` as an array, or raise an error if those are no chances."""
    try:
        values = np.array(answers, np.float64).reshape(times.shape)
    except (TypeError, ValueError):
        raise InputError("deadline", "f(t) did not return a number; return one between 0 and 1") from None
    for wrong in np.flatnonzero(~((values >= -ORACLE_NOISE) & (values <= 1 + ORACLE_NOISE))):
        raise InputError("deadline", f"f({times[wrong]:g}) is {values[wrong]:g}; keep f between 0 and 1")
    return values.clip(0, 1)


def last_time_with_chance(f: Callable[[Floats], Floats], first: float, late: float, whole: bool) -> float:
    """Return the last time from `first` on at which f is above 0, or -1. It is 0 at `late`."""
    if not f(np.array([first]))[0]:
        return -1.0
    while True:
        middle = first + (late - first) / 2
        middle = np.floor(middle) if whole else middle
        if not first < middle < late:
            return float(first)
        first, late = (middle, late) if f(np.array([middle]))[0] else (first, middle)
