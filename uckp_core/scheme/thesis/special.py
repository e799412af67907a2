"""§4.3: special solutions, their value, and their conversion to a schedule."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.orders import with_the_rest
from uckp_core.scheme.thesis.objectives import cheap_worths
from uckp_core.scheme.thesis.split import Split
from uckp_core.scheme.thesis.ticks import levels_at

_SAMPLES = 1024
_REACH = 2
"""How many of its own lengths a cheap job is expected to move."""


class Special(NamedTuple):
    """Some expensive jobs in order, each after `cheap_before` ticks of cheap work, and V + V' under f̂."""

    value: float
    expensive: Ints
    cheap_before: Ints

    @classmethod
    def of(cls, value: float, placed: list[tuple[int, int]]) -> "Special":
        """Make one from pairs of an expensive job and the cheap work before it."""
        columns = np.array(placed, np.int64).reshape(-1, 2)
        return cls(float(value), columns[:, 0], columns[:, 1])


def to_schedule(special: Special, split: Split, job_count: int) -> Ints:
    """Order the jobs by their completion times in the special solution, with those it left out last.

    No job ends later than it did. A cheap job loses at most its weight times the fall of f̂ while it
    ran, and those spans are disjoint, so the whole loss is at most the heaviest cheap weight.
    """
    places = split.cheap.ends[1:].searchsorted(special.cheap_before, "right")
    order = np.insert(split.cheap.jobs, places, split.expensive.jobs[special.expensive])
    return with_the_rest(order, job_count)


def value_under_f(special: Special, split: Split) -> float:
    """Estimate V + V' under f itself. No choice of regions can prove a bound under that."""
    expensive = split.expensive
    cheap = split.cheap
    delays = _delays(special, split)
    whole = expensive.weights[special.expensive] @ levels_at(split.f, special.cheap_before + delays[1:])
    evenly = (np.arange(_SAMPLES + 1) * (min(cheap.ends[-1], split.horizon) / _SAMPLES)).astype(np.int64)
    works = np.sort(np.concatenate((evenly, special.cheap_before)))
    middles = (works[:-1] + works[1:] + 2) // 2
    levels = levels_at(split.f, middles + delays[special.cheap_before.searchsorted(middles)])
    worths = cheap_worths(cheap, works)
    return float(whole + worths[0] * levels[0] + (worths[1:] - worths[:-1]) @ levels)


def straddling_losses(special: Special, split: Split) -> Floats:
    """Estimate what each waiting job would lose by running whole. Other cheap jobs get a 0.

    The fall of f is averaged over a span around the job, since the next stage moves it a little.
    """
    cheap = split.cheap
    places = np.flatnonzero(split.waiting[split.cheap.jobs])
    starts = cheap.ends[places]
    ends = cheap.ends[places + 1]
    delays = _delays(special, split)
    margins = _REACH * (ends - starts)
    earliest = starts + delays[special.cheap_before.searchsorted(starts, "right")] - margins
    latest = ends + delays[special.cheap_before.searchsorted(ends)] + margins
    falls = (levels_at(split.f, earliest) - levels_at(split.f, latest)) / (1 + 2 * _REACH)
    losses = np.zeros(len(cheap.jobs))
    losses[places] = split.weights[cheap.jobs[places]] * falls / 2
    return losses


def _delays(special: Special, split: Split) -> Ints:
    """Return the time taken by the first 0, 1, 2, ... expensive jobs."""
    return np.concatenate(([0], split.expensive.times[special.expensive].cumsum()))
