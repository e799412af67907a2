"""The tuner under rules: one uneven outline, and a descent for each case."""

from collections.abc import Callable
from functools import partial

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.closure import Transfers, moved_weights
from uckp_core.bounds.lagrangian.limits import NO_LIMITS
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, RuleMultipliers, groups_of
from uckp_core.bounds.lagrangian.rules.smooth_bound import (
    Model,
    Tables,
    blank_tables,
    estimates_at,
    list_places,
)
from uckp_core.bounds.lagrangian.smoothing.descent import Descent, advance, keep_if_lowest
from uckp_core.bounds.lagrangian.smoothing.tuning import Smooth, descend
from uckp_core.bounds.lagrangian.tuner import Proposal
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.outline import Outline, through_points
from uckp_core.bounds.outlines.uneven import uneven_outline
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.rules import NO_CHOICE, Rules
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

_WORK_PER_PLACE, _WORK_PER_KNOT, _WORK_PER_MULTIPLIER, _WORK_PER_JOB = 4, 2, 14, 60
_WORK_PER_CASE = 150_000
_PATIENCE, _PATIENCE_AT_ROOT = 16, 64
_FIRST_STEP = 1.0
_TUNING_PER_SCHEDULING = 8
_EVEN_SHARE = 0.1
"""Of the bands, the share that is laid out by time. The rest follow the fall of f."""


def pass_work(problem: Problem, cells: int, bands: int) -> int:
    """Return what one pass of the smooth bound costs."""
    assert problem.rules is not None
    per_job = cells * (2 * _WORK_PER_PLACE + _WORK_PER_KNOT) + _WORK_PER_JOB
    return problem.size * per_job + (len(problem.rules.required) * bands + cells) * _WORK_PER_MULTIPLIER


class RulesTuner:
    """Tunes on at most so many cells. An arc has a multiplier for each of at most so many bands of them."""

    limits = NO_LIMITS

    def __init__(
        self,
        problem: Problem,
        best: Incumbent,
        cells: int,
        bands: int,
        suggest: Callable[[Problem, Incumbent, Ints, Budget], None],
    ) -> None:
        assert problem.rules is not None
        self._problem = problem
        self._rules = problem.rules
        self._suggest = suggest
        self.outline = _outline(problem, best, cells)
        self._bands, self._shares = _bands(self.outline, bands if len(self._rules.required) else 1)
        self._knot_bands, self._ramps = _bands_by_knot(self._bands, self._shares)
        self._team_firsts, self._teams = _teams(self._rules)
        self._warmths = self._team_warmths()
        self._scales = self._coordinate_scales()
        self.pass_work = pass_work(problem, len(self._bands), int(self._bands[-1]) + 1)

    def propose(
        self,
        groups: Groups,
        group_of: Ints,
        parent: Multipliers | None,
        ceiling: float,
        best: Incumbent,
        budget: Budget,
    ) -> Proposal:
        """Descend from the parent's multipliers, or else from those of the closure bound."""
        problem = self._problem
        model = self._model(groups)
        tables = blank_tables(model)
        start = self._point_of(parent) if parent else self._first_point(best)
        patience = _PATIENCE if parent else _PATIENCE_AT_ROOT
        smooth = Smooth(
            partial(_run_passes, model, self._rules, tables), self.pass_work, _FIRST_STEP, patience
        )
        descended = descend(smooth, start / self._scales, ceiling, best, budget)
        runs, means, squares, ends = tables.moments.T
        work = descended.work + _WORK_PER_CASE + 2 * self.pass_work
        if min(descended.estimate, ceiling) > best.target and not budget.expired():
            share = budget._replace(work=descended.work // _TUNING_PER_SCHEDULING)
            self._suggest(problem, best, np.lexsort((-runs, ends)), share)
            work += share.work
        multipliers = self._multipliers_of(descended.point * self._scales)
        stakes = groups.weights + tables.sums[1, :, 0]
        return Proposal(multipliers, stakes, means, squares, work)

    def _model(self, groups: Groups) -> Model:
        first_places, places = list_places(self.outline, groups)
        late_nets = groups.weights * self.outline.tops[-1]
        late_nets[groups.latest <= self.outline.knots[-1]] = -np.inf
        return Model(
            self._problem.machines,
            groups.weights,
            first_places,
            places,
            late_nets,
            self._team_firsts,
            self._teams,
            self._knot_bands,
            self._ramps,
            self._warmths,
            self._scales,
        )

    def _team_warmths(self) -> Floats:
        """A job that is long or heavy gets a higher temperature, since more is at stake in its place."""
        problem = self._problem
        stakes = problem.times / (problem.total_time or 1) + problem.weights / problem.total_weight
        stakes = np.maximum.reduceat(stakes[self._teams], self._team_firsts[:-1]) + 0.2 / problem.size
        return stakes / stakes.sum()

    def _coordinate_scales(self) -> Floats:
        """Return a guess at the root of each multiplier's inverse curvature, at a heat of 1."""
        problem = self._problem
        rules = self._rules
        coldness = np.empty(problem.size)
        coldness[self._teams] = (1 / self._warmths).repeat(np.diff(self._team_firsts))
        widths = np.diff(self.outline.knots) * self.outline.tick
        mean_time = problem.total_time / problem.size
        covered = np.minimum(mean_time / widths, 1) if mean_time else np.ones(len(widths))
        # A cell much shorter than a job moves with its neighbours, and needs only its share of their move.
        with_neighbours = np.maximum(mean_time / widths, 1)
        time = problem.machines * covered * with_neighbours * coldness.mean()
        arcs = (coldness[rules.requiring] + coldness[rules.required]) / 4 * (self._bands[-1] + 1) ** 0.5
        largest_uses = np.zeros(len(rules.caps))
        np.maximum.at(largest_uses, rules.used_caps, rules.uses)
        largest_uses[largest_uses == 0] = 1
        shares = rules.uses / largest_uses[rules.used_caps]
        caps = np.bincount(rules.used_caps, shares**2 * coldness[rules.users], len(rules.caps)) / 16 + 1
        return np.concatenate(
            (time**-0.5, (arcs**-0.5).repeat(self._bands[-1] + 1), caps**-0.5 / largest_uses)
        )

    def _first_point(self, best: Incumbent) -> Floats:
        """Return the fluid's multipliers on time, and each arc's moved weight times the fall of f."""
        problem = self._problem
        outline = self.outline
        transfers = best.notes.get(Transfers)
        flows = transfers.flows if transfers else np.zeros(len(self._rules.required))
        weights = moved_weights(problem, flows)
        order = density_order(weights, problem.times)
        lengths = groups_of(weights, problem.times, outline).lengths
        ends = np.append(0, lengths[order].cumsum())
        weight_done = np.interp(outline.knots * problem.machines, ends, np.append(0, weights[order].cumsum()))
        falls = np.fmax(-np.diff(outline.tops), 0)
        widths = np.diff(outline.knots)
        worth_per_tick = np.diff(weight_done) / widths / problem.machines
        later = (falls * worth_per_tick)[::-1].cumsum()[::-1]
        time = widths * (later - falls * worth_per_tick / 2)
        arcs = np.outer(flows, np.bincount(self._bands, falls))
        return np.nan_to_num(np.concatenate((time, arcs.ravel(), np.zeros(len(self._rules.caps)))), posinf=0)

    def _point_of(self, multipliers: Multipliers) -> Floats:
        assert multipliers.rules is not None
        return np.concatenate((multipliers.time, multipliers.rules.arcs.ravel(), multipliers.rules.caps))

    def _multipliers_of(self, point: Floats) -> Multipliers:
        cells = len(self._bands)
        first_cap = len(point) - len(self._rules.caps)
        arcs = point[cells:first_cap].reshape(-1, self._bands[-1] + 1)
        of_rules = RuleMultipliers(self._bands, self._shares, arcs, point[first_cap:])
        return Multipliers(self.outline, point[:cells], point[:0], point[:0], of_rules)


def _outline(problem: Problem, best: Incumbent, cells: int) -> Outline:
    """Return an uneven outline. If it reaches past every end, it then falls to 0, for jobs left out."""
    assert problem.rules is not None
    # A mandatory job pays for the machine that it blocks only if it must end within the cells.
    end = max(horizon(problem, best), problem.times[problem.rules.mandatory].sum() * (1 + 2.0**-20))
    outline = uneven_outline(problem, end, cells, 1 / (64 * cells))
    if outline.knots[-1] * outline.tick < problem.total_time:
        return outline
    knots = np.append(outline.knots, outline.knots[-1] + 1)
    return through_points(outline.tick, 0.0, knots, np.append(outline.tops, 0.0), 0.0)


def _bands(outline: Outline, most: int) -> tuple[Ints, Floats]:
    """Return each cell's band, and its share of that band's multiplier."""
    falls = np.fmax(-np.diff(outline.tops), 0)
    falls /= falls.sum() or 1.0
    spans = np.diff(outline.knots) / outline.knots[-1]
    measures = (1 - _EVEN_SHARE) * falls + _EVEN_SHARE * spans
    middles = measures.cumsum() - measures / 2
    if most >= len(falls):
        return np.arange(len(falls)), np.ones(len(falls))
    bands = np.unique((middles * most).astype(np.int64), return_inverse=True)[1]
    shapes = falls + 1e-3 * spans
    return bands, shapes / np.bincount(bands, shapes)[bands]


def _bands_by_knot(bands: Ints, shares: Floats) -> tuple[Ints, Floats]:
    """Return for each knot the band of the cell after it, and what is left of that band from there on."""
    sums = shares.cumsum()
    band_ends = sums[bands.searchsorted(bands, "right") - 1]
    return np.append(bands, bands[-1]), np.append(band_ends - sums + shares, 0.0)


def _teams(rules: Rules) -> tuple[Ints, Ints]:
    """Return where each team begins, and the jobs by team."""
    labels = np.where(rules.choice == NO_CHOICE, rules.choices + np.arange(len(rules.choice)), rules.choice)
    teams = labels.argsort(kind="stable")
    return np.append(np.flatnonzero(np.diff(labels[teams], prepend=-1)), len(teams)), teams


@kernel
def _run_passes(
    model: Model,
    rules: Rules,
    tables: Tables,
    heat: float,
    descent: Descent,
    passes: int,
    goal: float,
    least: float,
    lowest: Floats,
) -> tuple[float, int]:
    for done in range(passes):
        estimate, smooth = estimates_at(model, rules, descent.trial, heat, tables)
        least = keep_if_lowest(descent, estimate, least, lowest)
        advance(descent, smooth, tables.slopes)
        if least <= goal:
            return least, done + 1
    return least, passes
