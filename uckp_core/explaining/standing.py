"""Where one job stands in a schedule, and why."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.problem.density import density_order
from uckp_core.problem.instance import Instance, Timeline
from uckp_core.problem.rules.left_out import LeftOut
from uckp_core.problem.rules.rules import Rules


def standing(instance: Instance, order: Ints, timeline: Timeline, job: int) -> dict[str, Any]:
    """Return a job's figures. `why` lists what bears on its place, apart from its density."""
    by_density = density_order(instance.weights, instance.times)
    facts = {
        "index": job,
        "weight": float(instance.weights[job]),
        "processing_time": float(instance.times[job]),
        "density_rank": int(np.flatnonzero(by_density == job)[0]) + 1,
        "position": None,
        "machine": None,
        "completion_time": None,
        "on_time_probability": 0.0,
        "why": list(_reasons(instance, order, timeline, job)),
    }
    for place in np.flatnonzero(order == job).tolist():
        facts["position"] = place + 1
        facts["machine"] = int(timeline.machine[place])
        facts["completion_time"] = float(timeline.completion_times[place])
        facts["on_time_probability"] = float(timeline.on_time_probability[place])
    return facts


def _reasons(instance: Instance, order: Ints, timeline: Timeline, job: int) -> Iterator[str]:
    if instance.rules is not None and job in order:
        yield from _why_there(instance, instance.rules, order, timeline, job)
    elif instance.rules is not None:
        yield from _why_left_out(instance, instance.rules, order, job)
    if not instance.weights[job]:
        yield "it earns nothing itself"
    elif not instance.discount(instance.times[[job]])[0]:
        yield "it would have no chance even if it came first"


def _why_there(instance: Instance, rules: Rules, order: Ints, timeline: Timeline, job: int) -> Iterator[str]:
    if rules.mandatory[job]:
        yield "it is among the jobs that must run first"
    elif rules.mandatory.any():
        yield "it starts after the mandatory jobs"
    is_required = np.isin(order, rules.required[rules.firsts[job] : rules.firsts[job + 1]])
    if is_required.any():
        last = order[is_required][timeline.completion_times[is_required].argmax()]
        yield f"it cannot start before job {instance.stated.named([last])} has ended"
    if len(waiting := np.intersect1d(rules.requiring[rules.required == job], order)):
        yield f"it is required by {instance.stated.named(waiting)}"


def _why_left_out(instance: Instance, rules: Rules, order: Ints, job: int) -> Iterator[str]:
    stated = instance.stated
    runs = np.zeros(len(instance.times), np.bool_)
    runs[order] = True
    return LeftOut(rules, stated, runs, lambda other: f"job {stated.named([other])}").reasons(job)
