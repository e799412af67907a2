"""What the rules did to a schedule. A run with rules stores it, so that its output explains itself."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.left_out import LeftOut
from uckp_core.problem.rules.rules import Rules
from uckp_core.problem.rules.stated import StatedRules

_NO_JOB = -1
_NO_REASON = "no rule keeps it from running last"


class Explanation(NamedTuple):
    """The `RULE_COLUMNS` of one output row."""

    start_times: Floats
    last_prerequisite: pa.Array | None
    mandatory: Flags | None
    left_out: list[dict[str, Any]]
    cap_use: list[dict[str, Any]]


def explain(instance: Instance, order: Ints, ends: Floats) -> Explanation:
    """Return the explanation of an order that keeps the rules, whose jobs end at `ends`."""
    rules = instance.rules
    runs = np.zeros(len(instance.times), np.bool_)
    runs[order] = True
    cap_use = [
        {"name": name, "used": float(np.asarray(uses)[runs].sum()), "cap": amount}
        for name, (uses, amount) in (instance.stated.caps or {}).items()
    ]
    starts = _start_times(instance.times[order], ends)
    if rules is None:
        return Explanation(starts, None, None, [], cap_use)
    return Explanation(
        start_times=starts,
        last_prerequisite=_last_prerequisites(rules, order, ends) if len(rules.required) else None,
        mandatory=rules.mandatory[order] if rules.mandatory.any() else None,
        left_out=_left_out(rules, instance.stated, runs),
        cap_use=cap_use,
    )


def _start_times(times: Floats, ends: Floats) -> Floats:
    """A job starts at 0 or as another ends. Taking the nearest such time undoes a subtraction's rounding."""
    moments = np.unique(np.append(ends, 0.0))
    rough = ends - times
    above = moments.searchsorted(rough).clip(max=len(moments) - 1)
    below = (above - 1).clip(min=0)
    return np.where(moments[above] - rough < rough - moments[below], moments[above], moments[below])


def _last_prerequisites(rules: Rules, order: Ints, ends: Floats) -> pa.Array:
    """Return for each job of the order its prerequisite that ends last, or null."""
    by_end = order[ends.argsort(kind="stable")]
    ranks = np.full(len(rules.choice), _NO_JOB)
    ranks[by_end] = np.arange(len(order))
    latest = np.full(len(rules.choice), _NO_JOB)
    np.maximum.at(latest, rules.requiring, ranks[rules.required])
    return pa.array(by_end[latest[order]], pa.int32(), mask=latest[order] == _NO_JOB)


def _left_out(rules: Rules, stated: StatedRules, runs: Flags) -> list[dict[str, Any]]:
    """Return each job that does not run, with the first rule that keeps it from being added."""
    if runs.all():
        return []
    reasons = LeftOut(rules, stated, runs, partial(_name, stated)).reasons
    return [
        {"job": job, "job_id": _id_of(stated, job), "reason": next(reasons(job), _NO_REASON)}
        for job in np.flatnonzero(~runs).tolist()
    ]


def _id_of(stated: StatedRules, job: int) -> str | None:
    job_id = stated.job_ids[job] if stated.job_ids else None
    return None if job_id is None else str(job_id)


def _name(stated: StatedRules, job: int) -> str:
    return (_id_of(stated, job) or f"#{job}")[:80]
