"""The tables from which the path search reads a bound on the jobs that a state has left."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.bound import allowance, best_later_nets
from uckp_core.bounds.lagrangian.limits import limits_for
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, groups_of, sums_after
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.exact.paths.dominance import earliest_ends, find_blockers
from uckp_core.problem.curve import LINES, STEPS, discounts
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem

_MOST_SPANS = 128
_MOST_NEW_KNOTS = 1 << 13
_PAIRS_PER_ENTRY = 32


class Stretches(NamedTuple):
    """The times until which f is straight, and whether it is flat. Within each, density order is best.

    A time is compared with `ends` as the curve reads it: multiplied by its `shrink`.
    Whatever ends after a stretch does so at the knot `knots[k]` or later.
    """

    ends: Floats
    flat: Ints
    knots: Ints


class Guide(NamedTuple):
    """The jobs, the rules among them, and multipliers laid out for quick reading.

    Attributes:
        jobs: the problem's jobs, densest first and then longest first, which makes bounds bite soonest.
        times: rounded down so that every sum of them is exact. A set of jobs then has one end and one
            level, in whatever order it was built, and the rules that compare two orders rely on that.
        soonest: no job truly ends before this, so the search takes f to be flat until then.
        certain_until: up to this time, as the curve reads it, the search takes f to be 1.
        cell_near: the cell of each multiple of `stride` ticks.
        charges: for each cell, what can be charged from its far knot on, n and g there, and their slopes.
        nets: those of `best_later_nets`, for each job.
        nets_after: at `[k, last, job]`, the job's best net once `last` has ended in span k. May be empty.
        noise: a gain that may be only rounding.
        allowance: what rounding can take from a state's bound.
    """

    jobs: Ints
    weights: Floats
    times: Floats
    soonest: float
    certain_until: float
    blockers: Ints
    stretches: Stretches
    tick: float
    knots: Floats
    stride: float
    cell_near: Ints
    charges: Floats
    nets: Floats
    span: int
    nets_after: Floats
    noise: float
    allowance: float


def guide_for(problem: Problem, multipliers: Multipliers, entries: int, risk: float, noise: float) -> Guide:
    """Return a guide whose tables have about so many entries. A chance within `risk` of 1 counts as 1."""
    tick = multipliers.outline.tick
    times = _exactly_summable(problem, tick)
    jobs = _densest_then_longest_first(problem.weights, times)
    weights = problem.weights[jobs]
    times = times[jobs]

    certain_until, ends, flat = _straight_stretches(problem, risk)
    past = _ticks_past(problem, multipliers.outline, ends)
    new_knots = min(entries // problem.size, _MOST_NEW_KNOTS)
    spans = np.diff(ends, prepend=0)
    longest = (-spans).argsort(kind="stable")[: min(new_knots + 1, int((spans > times.min()).sum()))]
    multipliers = _with_more_knots(multipliers, new_knots, past[longest])
    outline = multipliers.outline
    knots = outline.knots

    groups = groups_of(weights, times, outline)
    nets = best_later_nets(multipliers, groups)
    span, nets_after = _nets_after(problem, groups, outline, nets, certain_until, entries, noise)
    stride = 2.0 ** int(knots[-1] // len(knots)).bit_length()
    h, n, g = sums = np.stack([sums_after(each, len(knots)) for each in multipliers[1:4]])
    return Guide(
        jobs=jobs,
        weights=weights,
        times=times,
        soonest=problem.times.min(),
        certain_until=certain_until,
        blockers=find_blockers(weights, times),
        stretches=Stretches(ends, flat, np.append(knots, knots[-1] + 1).searchsorted(past, "right") - 1),
        tick=tick,
        knots=knots,
        stride=stride,
        cell_near=knots.searchsorted(np.arange(0, knots[-1], stride), "right") - 1,
        charges=_charges(problem, outline, sums, entries),
        nets=nets,
        span=span,
        nets_after=nets_after,
        noise=noise,
        allowance=allowance(h[0], n[0], g[0], problem.size, problem.total_weight, len(knots)),
    )


def _ticks_past(problem: Problem, outline: Outline, times: Floats) -> Floats:
    """Return a tick before which no job ends that ends after each time."""
    last_time = (outline.knots[-1] + problem.size + 3) * outline.tick
    ticks = np.minimum(times * problem.curve.shrink, last_time) // outline.tick
    # Unless ticks are exact, a job's end in them may be early by one for each job before it.
    return np.maximum(ticks + 1 if outline.tick == problem.time_unit else ticks - problem.size - 2, 0)


def _nets_after(
    problem: Problem,
    jobs: Groups,
    outline: Outline,
    nets: Floats,
    certain_until: float,
    entries: int,
    noise: float,
) -> tuple[int, Floats]:
    """Return the guide's `span` and `nets_after`. The rule behind them needs a knot at every possible end."""
    tick = outline.tick
    knots = outline.knots
    spans = min(entries // problem.size**2, _MOST_SPANS)
    affordable = spans and problem.size**2 * len(knots) <= _PAIRS_PER_ENTRY * entries
    if not (affordable and tick == problem.time_unit and knots[-1] < len(knots)):
        return 1, np.empty((0, 0, 0))
    span = len(knots) // spans + 1
    lengths = jobs.lengths.astype(np.int64)
    levels = np.where(knots * tick <= certain_until, 1, discounts(problem.curve, knots * tick))
    earliest = earliest_ends(jobs.weights, lengths, levels, span, noise)
    nets_after = nets[1, earliest, np.arange(problem.size)]
    if knots[-1] * tick >= problem.total_time and levels[-1] > 0:
        nets_after[earliest == len(knots)] = -np.inf
    return span, nets_after


def _exactly_summable(problem: Problem, tick: float) -> Floats:
    """Round the times down to a unit in which their total has 52 bits, but to no more than a tick."""
    if problem.whole:
        return problem.times
    unit = min(2 * math.ulp(problem.total_time), tick)
    return problem.times - problem.times % unit


def _densest_then_longest_first(weights: Floats, times: Floats) -> Ints:
    longest_first = (-times).argsort(kind="stable")
    return longest_first[density_order(weights[longest_first], times[longest_first])]


def _straight_stretches(problem: Problem, risk: float) -> tuple[float, Floats, Ints]:
    """Return `certain_until`, and the stretches' ends and flatness. A smooth curve has only its start."""
    kind, knots, levels, shrink = problem.curve
    if kind == STEPS:
        return -1.0, knots, np.ones(len(knots), np.int64)
    if kind == LINES:
        return -1.0, knots, (np.diff(levels, prepend=levels[0]) == 0).astype(np.int64)
    times = np.linspace(0, problem.total_time, 4097)
    end = times[discounts(problem.curve, times) >= 1 - risk].max(initial=-1.0) * shrink
    return float(end), np.array([max(end, 0.0)]), np.ones(1, np.int64)


def _with_more_knots(multipliers: Multipliers, count: int, wanted: Floats) -> Multipliers:
    """Return the same multipliers on finer cells, from which a state's bound is read more sharply."""
    tick, _, knots, tops, bottoms = multipliers.outline
    if len(knots) > knots[-1]:
        return multipliers
    even = np.floor(np.linspace(0, knots[-1], count + 2))
    finer = np.unique(np.concatenate((knots, even, wanted[wanted < knots[-1]])))
    cell = knots.searchsorted(finer[:-1], "right") - 1
    widths = np.diff(knots)[cell]

    def levels_at(ticks: Floats) -> Floats:
        levels = bottoms[cell] + (tops - bottoms)[cell] * ((knots[cell + 1] - ticks) / widths)
        return np.append(levels, tops[-1])

    outline = Outline(tick, 0.0, finer, levels_at(finer[:-1]), levels_at(finer[1:]))
    shares = np.diff(finer) / widths
    time, number, weight = (each[cell] * shares if len(each) else each for each in multipliers[1:4])
    return Multipliers(outline, time, number, weight)


def _charges(problem: Problem, outline: Outline, sums: Floats, entries: int) -> Floats:
    """Return the guide's `charges`, given h, n and g. Within a cell the limits are taken at their highest."""
    far = sums[:, 1:].copy()
    falls = -np.diff(sums)
    if falls[1:].any():
        limits = limits_for(problem, outline, min(16 * entries // problem.size + 1, 1 << 20))
        limited = (falls[1:] * limits.means).sum(axis=0)
        far[0] += sums_after(limited, len(outline.knots))[1:]
        falls[0] += (falls[1:] * limits.highest).sum(axis=0)
    return np.concatenate((far, falls / np.diff(outline.knots))).T.copy()
