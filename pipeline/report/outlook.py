"""Which jobs of a plan are safe, which are at risk and which are out."""

import heapq
from typing import NamedTuple

import numpy as np

from pipeline.show.schedules import Schedule
from uckp_core.explaining.spread import Spread

SAFE_FROM = 0.95
OUT_BELOW = 0.05
_ROUNDING = 1e-12  # Without it, 1 - 0.05 might not count as 95%.
_MOST_NAMED = 8


class Prospect(NamedTuple):
    """A job with its chance of being on time, which is None if a rule leaves it out."""

    job_index: int
    job_id: str | int | None
    name: str
    weight: float | None
    chance: float | None


class Group(NamedTuple):
    """Jobs with a like chance, and the heaviest of them. An older output has no weights."""

    jobs: int
    weight: float | None
    heaviest: list[Prospect]


class Outlook(NamedTuple):
    """Each job is in one group."""

    safe: Group
    at_risk: Group
    out: Group


def prospects(schedule: Schedule) -> list[Prospect]:
    """Return the jobs that run, and then those that are left out."""
    running = [
        Prospect(job.job_index, job.job_id, job.name, job.weight, job.on_time_probability)
        for job in schedule.jobs()
    ]
    left_out = [
        Prospect(job.job_index, job.job_id, job.name, job.weight, None) for job in schedule.jobs_left_out()
    ]
    return running + left_out


def outlook_of(schedule: Schedule) -> Outlook:
    """Group the jobs by their chances."""
    groups: dict[str, list[Prospect]] = {name: [] for name in Outlook._fields}
    for job in prospects(schedule):
        groups[standing(job.chance or 0.0)].append(job)
    has_weights = schedule.input_weights is not None
    return Outlook(*(_group(jobs, has_weights) for jobs in groups.values()))


def standing(chance: float) -> str:
    """Return the name of the group for a chance."""
    if chance >= SAFE_FROM - _ROUNDING:
        return "safe"
    return "at_risk" if chance >= OUT_BELOW - _ROUNDING else "out"


def quantiles_of(schedule: Schedule) -> dict[str, float] | None:
    """Return those of the finished weight, if the output has the weights."""
    if schedule.input_weights is None:
        return None
    weights = np.array(schedule.input_weights, np.float64)[np.array(schedule.order, np.int64)]
    return Spread(weights, np.array(schedule.on_time_probability, np.float64)).quantiles()


def _group(jobs: list[Prospect], has_weights: bool) -> Group:
    weight = sum(job.weight or 0.0 for job in jobs) if has_weights else None
    return Group(len(jobs), weight, heapq.nlargest(_MOST_NAMED, jobs, key=lambda job: job.weight or 0.0))
