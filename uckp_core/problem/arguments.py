"""What callers of `solve` and `evaluate` bring beside plain numbers: labelled series, and lengths of time."""

import datetime
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Floats
from uckp_core.problem.deadlines import Deadline, Formula, Scenarios, fixed
from uckp_core.problem.durations import seconds_in
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import MOST_JOBS, DeadlineLike, Instance
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.problem.specs import LONGEST_REMEMBERED_SPEC, has_units, parse_spec

_SECOND = np.timedelta64(1, "s")
_PLAIN_NUMBERS = (int, float, np.int64, np.float64)
_DURATIONS = (datetime.timedelta, np.timedelta64)


def plain_arguments(
    weights: Any, times: Any, deadline: Any
) -> tuple[Floats, Floats, Formula | Scenarios] | None:
    """Return copies of arguments that need no interpreting, or else None. The numbers are not checked."""
    weights = _plain_numbers(weights)
    times = _plain_numbers(times)
    if weights is None or times is None or len(weights) != len(times):
        return None
    try:
        is_digits = type(deadline) is str and deadline.isascii() and deadline.isdigit()
        if is_digits or type(deadline) in _PLAIN_NUMBERS:
            deadline = fixed(float(deadline))
        elif type(deadline) is str:
            deadline = _spec_without_units(deadline) if len(deadline) <= LONGEST_REMEMBERED_SPEC else None
    except (InputError, OverflowError):
        return None
    return (weights, times, deadline) if isinstance(deadline, Formula | Scenarios) else None


def _plain_numbers(given: Any) -> Floats | None:
    if type(given) in (list, tuple) and len(given) <= MOST_JOBS:
        try:
            given = np.array(given)
        except (TypeError, ValueError):
            return None
    if (
        type(given) is np.ndarray
        and given.dtype.char in "dlqi"
        and given.ndim == 1
        and len(given) <= MOST_JOBS
    ):
        return given.astype(np.float64)
    return None


@lru_cache(maxsize=256)
def _spec_without_units(spec: str) -> Deadline | None:
    return None if has_units(spec) else parse_spec(spec)


def instance_from(
    weights: ArrayLike,
    processing_times: ArrayLike,
    deadline: DeadlineLike,
    machines: int = 1,
    stated: StatedRules | None = None,
) -> Instance:
    """Return the instance that a caller means. With units, all its times are in seconds."""
    times, times_have_units = _without_units(
        "processing_times", _aligned("processing_times", processing_times, weights)
    )
    if isinstance(deadline, str):
        deadline_has_units = has_units(deadline)
    else:
        deadline, deadline_has_units = _without_units("deadline", deadline)
    instance = Instance(weights, times, deadline, machines, stated and _with_aligned_series(stated, weights))
    if deadline_has_units and not times_have_units and len(instance.times):
        remedy = "give them as timedeltas, or the deadline as a plain number in their unit"
        raise InputError("deadline", f"has a unit, but the processing times have none; {remedy}")
    if times_have_units and not deadline_has_units:
        remedy = "give it as timedeltas or a spec such as 'normal(8h, 30min)', or give plain numbers for both"
        raise InputError("deadline", f"has no unit, but the processing times have one; {remedy}")
    return instance


def _with_aligned_series(stated: StatedRules, weights: Any) -> StatedRules:
    """A Series of prerequisites is aligned too. Its entries count positions in `weights`, as `order` does."""
    caps = stated.caps
    if isinstance(caps, Mapping):
        caps = {
            name: (_aligned(str(name), cap[0], weights), cap[1])
            if isinstance(cap, tuple | list) and len(cap) == 2
            else cap
            for name, cap in caps.items()
        }
    return StatedRules(
        _aligned("requires", stated.requires, weights),
        _aligned("choice", stated.choice, weights),
        _aligned("mandatory", stated.mandatory, weights),
        caps,
    )


def _aligned(field: str, given: Any, weights: Any) -> Any:
    """Put a pandas Series in the order of a Series of weights."""
    if not (hasattr(given, "reindex") and hasattr(weights, "reindex")) or given.index.equals(weights.index):
        return given
    if len(given) != len(weights):
        return given
    if not (given.index.is_unique and weights.index.is_unique and weights.index.isin(given.index).all()):
        remedy = "give both the same unique labels, or pass .to_numpy() of each to pair them by position"
        raise InputError(field, f"its index does not match that of weights; {remedy}")
    return given.reindex(weights.index)


def _without_units(field: str, given: Any) -> tuple[Any, bool]:
    """Return one duration or a list of them in seconds, or anything else as it is, and which it was."""
    if isinstance(given, _DURATIONS):
        return _seconds(field, given), True
    try:
        is_list = 0 < len(given) <= MOST_JOBS and not isinstance(given, np.ma.MaskedArray)
        items = np.asarray(given) if is_list else None
    except (TypeError, ValueError):
        items = None
    if items is None or items.dtype.kind not in "mOU" or items.ndim != 1:
        return given, False
    # numpy would turn a plain number among its timedeltas into one of them.
    if items.dtype.kind == "m" and not isinstance(given, list | tuple):
        return _seconds(field, items), True
    seconds = [_seconds(field, item) for item in (given if isinstance(given, list | tuple) else items)]
    if all(each is None for each in seconds):
        return given, False
    if None in seconds:
        position = seconds.index(None)
        raise InputError(field, f"the value at position {position} has no unit of time; give every value one")
    return seconds, True


def _seconds(field: str, duration: Any) -> Any:
    """Return the seconds in a duration or an array of them, or None if it is something else."""
    if isinstance(duration, str):
        return seconds_in(duration)
    if isinstance(duration, datetime.timedelta):
        return duration / datetime.timedelta(seconds=1)
    if not isinstance(duration, np.timedelta64 | np.ndarray) or duration.dtype.kind != "m":
        return None
    if np.datetime_data(duration.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(field, f"a {duration.dtype} has no fixed length; use days or a smaller unit")
    return duration / _SECOND
