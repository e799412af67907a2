"""Descent on the smooth bound as a tuner."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.limits import NO_LIMITS
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, fluid_multipliers, on_time_alone
from uckp_core.bounds.lagrangian.smoothing.smooth_bound import Places, Tables, places_of
from uckp_core.bounds.lagrangian.smoothing.tuning import descend, work_per_cell
from uckp_core.bounds.lagrangian.tuner import Proposal
from uckp_core.bounds.outlines.envelope import envelope_of, has_corners
from uckp_core.bounds.outlines.even import even_outline, lattice
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

FEWEST_CELLS = 48
_MOST_PASSES_RESERVED = 32
_TUNING_PER_SCHEDULING = 8


class Relaxed(NamedTuple):
    """What a descent leaves behind, from which schedules can be read.

    Attributes:
        width: of a cell, in time.
        gap: between its estimate and the best schedule.
    """

    places: Places
    tables: Tables
    group_of: Ints
    width: float
    gap: float


class _Correction(NamedTuple):
    """What tuning has added to the fluid's multipliers, summed up to each share of the total time."""

    times: Floats
    sums: Floats


class SmoothingTuner:
    """Tunes multipliers on time alone, on so many even cells, or on a lattice if that takes no more work."""

    limits = NO_LIMITS

    def __init__(
        self,
        problem: Problem,
        best: Incumbent,
        cells: int,
        suggest: Callable[[Problem, Incumbent, Relaxed, Budget], None] | None = None,
    ) -> None:
        end = horizon(problem, best)
        if end <= 2 * cells * problem.time_unit:
            self.outline = lattice(problem.curve, float(problem.time_unit), end)
        else:
            envelope = envelope_of(problem.curve, end, 2 * cells)
            self.outline = even_outline(envelope, end / cells, cells, has_corners(problem.curve))
        self._problem = problem
        self._suggest = suggest

    def propose(
        self,
        groups: Groups,
        group_of: Ints,
        parent: Multipliers | None,
        ceiling: float,
        best: Incumbent,
        budget: Budget,
    ) -> Proposal:
        """Descend from the parent's multipliers, or else from where the last round's root ended."""
        problem = self._problem
        outline = self.outline
        places = places_of(outline, groups)
        if parent:
            descended = descend(places, problem.machines, parent.time, ceiling, best, budget)
        else:
            # The correction carries over to finer cells better than the multipliers do.
            fluid = fluid_multipliers(problem.weights, problem.times, problem.machines, outline)
            times = outline.knots * (outline.tick / problem.total_time)
            before = best.notes.get(_Correction)
            start = fluid + np.diff(np.interp(times, *before)) if before else fluid
            descended = descend(places, problem.machines, np.fmax(start, 0), ceiling, best, budget)
            best.notes.put(_Correction(times, np.append(0, (descended.time - fluid).cumsum())))
        work = descended.work
        estimate = min(descended.estimate, ceiling)
        if self._suggest and estimate > best.target and not budget.expired():
            share = budget._replace(work=work // _TUNING_PER_SCHEDULING)
            width = outline.spacing * outline.tick
            relaxed = Relaxed(places, descended.tables, group_of, width, estimate - best.value)
            self._suggest(problem, best, relaxed, share)
            work += 2 * share.work
        means, squares = descended.tables.levels.T
        return Proposal(on_time_alone(outline, descended.time), means, squares, work)


def cells_for(problem: Problem, work: int) -> int:
    """Share the work evenly between more cells and more passes, but try for cells shorter than a job."""
    if work < 4 * FEWEST_CELLS * problem.size:
        return 0
    types = len(problem.types.counts)
    passes = min(max((1 << 15) // types, 2), _MOST_PASSES_RESERVED)
    wanted = max(math.sqrt(work / types), min(2 * problem.size / problem.machines, 1024))
    return int(min(work / (passes * work_per_cell(types)), wanted))
