"""Saying which rule an order breaks."""

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.problem.rules.rules import Rules
from uckp_core.problem.rules.stated import StatedRules


def first_breach(rules: Rules, stated: StatedRules, order: Ints) -> str | None:
    """Return what is wrong with an order that lists no job twice, or None if it keeps the rules."""
    jobs = len(rules.choice)
    positions = np.full(jobs, jobs)
    positions[order] = np.arange(len(order))
    runs = positions < jobs
    requiring = rules.requiring
    for arc in np.flatnonzero(runs[requiring] & (positions[rules.required] > positions[requiring])):
        job, before = (stated.named([each]) for each in (requiring[arc], rules.required[arc]))
        return f"job {job} requires job {before}, which does not come before it"
    for choice in np.flatnonzero(np.bincount(rules.choice[order] + 1)[1:] > 1):
        return f"the jobs {stated.named(order[rules.choice[order] == choice])} share a choice"
    late = np.flatnonzero(rules.mandatory & (positions >= rules.mandatory.sum()))
    if len(late):
        rule = "the mandatory jobs and their prerequisites must come first"
        return f"{rule}, and these do not: {stated.named(late)}"
    used = rules.used_by(runs)
    for cap in np.flatnonzero(used > rules.caps):
        name = list(stated.caps or ())[cap]
        return f"its jobs use {used[cap]:.9g} of {name!r}, whose cap is {rules.caps[cap]:.9g}"
    return None
