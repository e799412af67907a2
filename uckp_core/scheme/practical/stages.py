"""A guess is approached in stages. Each has finer regions or more expensive jobs than the one before."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.problem import Problem
from uckp_core.scheme.thesis.precision import Precision
from uckp_core.scheme.thesis.prefix_sets import only_the_empty_set, with_job
from uckp_core.scheme.thesis.regions import are_exact, make_regions
from uckp_core.scheme.thesis.special import Special, straddling_losses, value_under_f
from uckp_core.scheme.thesis.split import Split, as_expensive, promoted, split_jobs
from uckp_core.scheme.thesis.stage import Stage

_FIRST_TOLERANCE = 1 / 32
_REFINEMENT = 4
"""How many times finer the regions of the next stage may be."""
_GROWTH = 3
"""How many times larger than what survives of a stage new expensive jobs may make the next one."""
_SMALL_GRAPH = 2048
"""Vertices that cost about as much to solve as any graph costs to lay out."""
_SETS_PER_VERTEX = 4
"""With no cheap job left, this many sets cost about as much as one vertex."""


def first_stage(problem: Problem, guess: float, precision: Precision, known_value: float) -> Stage:
    """Return coarse regions, with the jobs that lose most in the density order as the expensive ones."""
    split = split_jobs(problem, guess, precision, known_value)
    tolerance = max(_FIRST_TOLERANCE, precision.regions)
    regions = make_regions(split.f, split.horizon, tolerance, split.typical_level)
    stage = Stage(split, *only_the_empty_set(split), regions, tolerance, -math.inf)
    jobs = _costliest(split, straddling_losses(Special.of(0, []), split))
    return with_jobs(stage, jobs, _SMALL_GRAPH / len(regions.ends))


def next_stage(
    stage: Stage, special: Special, goal: float, precision: Precision, most_sets: float
) -> Stage | None:
    """Attack the larger of the two reasons why `special` is worth more than `goal`: f̂, or the fluid.

    Return None if the stage was the whole guess at full precision.
    """
    split = stage.split
    regions = stage.regions
    finest = stage.tolerance <= precision.regions or are_exact(regions, split.f)
    if finest and not split.waiting.any():
        return None
    set_count, vertex_count = _survivors(stage)
    room = max(_GROWTH * vertex_count, _SMALL_GRAPH)
    if set_count << min(len(split.cheap.jobs), 64) <= min(_SETS_PER_VERTEX * room, most_sets):
        return with_jobs(stage, split.cheap.jobs, math.inf)
    losses = straddling_losses(special, split)
    floor = value_under_f(special, split)
    # What f̂ adds is in proportion to the tolerance, so this share of it would reach the goal.
    excess = max(special.value - floor, 0)
    enough = 0.75 * (goal - floor) / excess if floor < goal < special.value else 0.0
    jobs_gain_more = losses.any() and (np.sort(losses)[-3:].sum() > 2 * excess or floor - goal > excess)
    if finest or (enough < 1 / _REFINEMENT and jobs_gain_more):
        return with_jobs(stage, _costliest(split, losses), min(set_count * room / vertex_count, most_sets))
    tolerance = max(stage.tolerance * min(max(enough, 1 / _REFINEMENT), 0.5), precision.regions)
    regions = make_regions(split.f, split.horizon, tolerance, split.typical_level)
    return stage._replace(regions=regions, tolerance=tolerance)


def with_jobs(stage: Stage, jobs: Ints, most_sets: float) -> Stage:
    """Make cheap jobs expensive, in order, until one more would probably give over `most_sets` sets."""
    split = stage.split
    sets = stage.sets
    windows = stage.windows
    expensive = as_expensive(split, jobs)
    known = len(split.expensive.jobs)
    cheap_time = int(split.cheap.ends[-1])
    for job in range(known, known + len(jobs)):
        cheap_time -= int(expensive.times[job])
        sets, windows = with_job(sets, windows, expensive, job, cheap_time)
        if len(sets.times) * math.sqrt(2) > most_sets:
            jobs = jobs[: job + 1 - known]
            break
    return stage._replace(split=promoted(split, jobs), sets=sets, windows=windows)


def _costliest(split: Split, losses: Floats) -> Ints:
    """Return the waiting jobs that lose most, in that order, or the heaviest if none loses anything."""
    waiting = np.flatnonzero(split.waiting[split.cheap.jobs])
    order = np.lexsort((-split.weights[split.cheap.jobs[waiting]], -losses[waiting]))
    serious = np.count_nonzero(losses > losses.max(initial=0) / 10)
    return split.cheap.jobs[waiting[order[: np.clip(serious, 1, len(split.expensive.jobs) + 8)]]]


def _survivors(stage: Stage) -> tuple[int, int]:
    """Count the sets and the vertices inside the windows, as at least 1 each."""
    (opens, closes) = stage.windows
    ends = stage.regions.ends
    alive = opens <= closes
    spans = ends.searchsorted(closes[alive]) - ends.searchsorted(opens[alive]) + 1
    return max(len(spans), 1), max(int(spans.sum()), 1)
