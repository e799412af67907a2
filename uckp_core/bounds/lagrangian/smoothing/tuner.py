"""Descent on the smooth bound as a tuner."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.limits import NO_LIMITS
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, fluid_multipliers, on_time_alone
from uckp_core.bounds.lagrangian.smoothing.descent import Descent, advance, keep_if_lowest
from uckp_core.bounds.lagrangian.smoothing.smooth_bound import (
    Places,
    Tables,
    blank_tables,
    estimates_at,
    places_of,
)
from uckp_core.bounds.lagrangian.smoothing.tuning import Smooth, descend
from uckp_core.bounds.lagrangian.tuner import Proposal
from uckp_core.bounds.outlines.envelope import envelope_of, has_corners
from uckp_core.bounds.outlines.even import even_outline, lattice
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

FEWEST_CELLS = 48
_MOST_PASSES_RESERVED = 32
_TUNING_PER_SCHEDULING = 8
_WORK_PER_PLACE, _WORK_PER_GROUP, _WORK_PER_CELL = 2, 200, 40
_FIRST_STEP = 6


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
        tables = blank_tables(places)
        smooth = _smooth(places, problem.machines, tables)
        if parent:
            descended = descend(smooth, parent.time, ceiling, best, budget)
        else:
            # The correction carries over to finer cells better than the multipliers do.
            fluid = fluid_multipliers(problem.weights, problem.times, problem.machines, outline)
            times = outline.knots * (outline.tick / problem.total_time)
            before = best.notes.get(_Correction)
            start = fluid + np.diff(np.interp(times, *before)) if before else fluid
            descended = descend(smooth, np.fmax(start, 0), ceiling, best, budget)
            best.notes.put(_Correction(times, np.append(0, (descended.point - fluid).cumsum())))
        work = descended.work
        estimate = min(descended.estimate, ceiling)
        if self._suggest and estimate > best.target and not budget.expired():
            share = budget._replace(work=work // _TUNING_PER_SCHEDULING)
            width = outline.spacing * outline.tick
            relaxed = Relaxed(places, tables, group_of, width, estimate - best.value)
            self._suggest(problem, best, relaxed, share)
            work += 2 * share.work
        means, squares = tables.levels.T
        return Proposal(on_time_alone(outline, descended.point), groups.weights, means, squares, work)


def cells_for(problem: Problem, work: int) -> int:
    """Share the work evenly between more cells and more passes, but try for cells shorter than a job."""
    if work < 4 * FEWEST_CELLS * problem.size:
        return 0
    types = len(problem.types.counts)
    passes = min(max((1 << 15) // types, 2), _MOST_PASSES_RESERVED)
    wanted = max(math.sqrt(work / types), min(2 * problem.size / problem.machines, 1024))
    return int(min(work / (passes * _work_per_cell(types)), wanted))


def _work_per_cell(groups: int, is_lattice: bool = False) -> int:
    return groups * (1 if is_lattice else 2) * _WORK_PER_PLACE + _WORK_PER_CELL


def _smooth(places: Places, machines: int, tables: Tables) -> Smooth:
    cells = len(tables.h) - 1
    groups = len(places.counts)
    busy = max(min(float((places.lengths * places.counts).sum()), machines * cells), 1e-9)
    pass_work = cells * _work_per_cell(groups, places.is_lattice) + groups * _WORK_PER_GROUP
    return Smooth(
        partial(_run_passes, places, machines, busy, tables), pass_work, _FIRST_STEP / machines**2 / cells
    )


@kernel
def _run_passes(
    places: Places,
    machines: int,
    busy: float,
    tables: Tables,
    heat: float,
    descent: Descent,
    passes: int,
    goal: float,
    least: float,
    lowest: Floats,
) -> tuple[float, int]:
    for done in range(passes):
        estimate, smooth = estimates_at(places, machines, descent.trial, heat / busy, tables)
        least = keep_if_lowest(descent, estimate, least, lowest)
        advance(descent, smooth, tables.slopes)
        if least <= goal:
            return least, done + 1
    return least, passes
