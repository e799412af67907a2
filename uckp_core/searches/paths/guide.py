"""The tables from which the path search reads a bound on the jobs that a state has left."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.program.outline import Outline, in_ticks
from uckp_core.bounds.program.tariff import COUNT, Tariff, best_nets, limits_for, refunds
from uckp_core.problem.curve import LINES, STEPS, discounts
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem
from uckp_core.searches.paths.precedence import earliest_ends, find_blockers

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
    """The jobs, the rules among them, and a tariff laid out for quick reading.

    Attributes:
        jobs: the problem's jobs, densest first and then longest first, which makes bounds bite soonest.
        times: rounded down so that every sum of them is exact. A set of jobs then has one end and one
            level, in whatever order it was built, and the rules that compare two orders rely on that.
        soonest: no job truly ends before this, so the search takes f to be flat until then.
        certain_until: up to this time, as the curve reads it, the search takes f to be 1.
        cell_near: the cell of each multiple of `stride` ticks.
        dues: for each cell, what can be paid from its far knot on, m and g there, and their slopes.
        nets: those of `best_nets`, for each job.
        nets_after: at `[k, last, job]`, the job's best net once `last` has ended in span k. May be empty.
        noise: a gain that may be only rounding.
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
    dues: Floats
    nets: Floats
    span: int
    nets_after: Floats
    noise: float


def guide_for(problem: Problem, tariff: Tariff, entries: int, risk: float, noise: float) -> Guide:
    """Return a guide whose tables have about so many entries. A chance within `risk` of 1 counts as 1."""
    tick = tariff.outline.tick
    times = _exactly_summable(problem, tick)
    jobs = _densest_then_longest_first(problem.weights, times)
    weights, times = problem.weights[jobs], times[jobs]
    certain_until, ends, flat = _straight_stretches(problem, risk)
    # A job's end in ticks may be early by a tick for each job before it.
    past = (
        np.minimum(ends * problem.curve.shrink, (tariff.outline.knots[-1] + problem.size + 3) * tick) // tick
    )
    past = np.maximum(past + 1 if tick == problem.time_unit else past - problem.size - 2, 0)
    cells, spans = min(entries // problem.size, _MOST_NEW_KNOTS), np.diff(ends, prepend=0)
    longest = (-spans).argsort(kind="stable")[: min(cells + 1, int((spans > times.min()).sum()))]
    tariff = _with_more_knots(tariff, cells, past[longest])
    knots, nets = tariff.outline.knots, best_nets(tariff, weights, in_ticks(times, tariff.outline))
    span, nets_after = _nets_after(problem, jobs, tariff.outline, nets, certain_until, entries, noise)
    stretches = Stretches(ends, flat, np.append(knots, knots[-1] + 1).searchsorted(past, "right") - 1)
    stride = 2.0 ** int(knots[-1] // len(knots)).bit_length()
    cell_near = knots.searchsorted(np.arange(0, knots[-1], stride), "right") - 1
    blockers, dues = find_blockers(weights, times), _dues(problem, tariff, entries)
    return Guide(
        jobs, weights, times, problem.times.min(), certain_until, blockers, stretches,
        tick, knots, stride, cell_near, dues, nets, span, nets_after, noise,
    )  # fmt: skip


def _nets_after(
    problem: Problem,
    jobs: Ints,
    outline: Outline,
    nets: Floats,
    certain_until: float,
    entries: int,
    noise: float,
) -> tuple[int, Floats]:
    """Return the guide's `span` and `nets_after`. The rule behind them needs a knot at every possible end."""
    tick, knots, _ = outline
    spans = min(entries // problem.size**2, _MOST_SPANS)
    affordable = spans and problem.size**2 * len(knots) <= _PAIRS_PER_ENTRY * entries
    if not (affordable and tick == problem.time_unit and knots[-1] < len(knots)):
        return 1, np.empty((0, 0, 0))
    span, lengths = len(knots) // spans + 1, in_ticks(problem.times[jobs], outline).astype(np.int64)
    levels = np.where(knots * tick <= certain_until, 1, discounts(problem.curve, knots * tick))
    earliest = earliest_ends(problem.weights[jobs], lengths, levels, span, noise)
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


def _with_more_knots(tariff: Tariff, cells: int, wanted: Floats) -> Tariff:
    """Return the same tariff on finer cells, from which a state's bound is read more sharply."""
    tick, knots, levels = tariff.outline
    if len(knots) > knots[-1]:
        return tariff
    even = np.floor(np.linspace(0, knots[-1], cells + 2))
    finer = np.unique(np.concatenate((knots, even, wanted[wanted < knots[-1]])))
    rents = np.stack([np.interp(finer, knots, rent) for rent in tariff.rents])
    rents = np.maximum.accumulate(rents[:, ::-1], axis=1)[:, ::-1].copy()
    return Tariff(Outline(tick, finer, np.interp(finer, knots, levels)), rents)


def _dues(problem: Problem, tariff: Tariff, entries: int) -> Floats:
    """Within a cell the limits are taken at their highest."""
    far, falls = tariff.rents.copy(), -np.diff(tariff.rents)
    if tariff.rents[COUNT:].any():
        limits = limits_for(problem, tariff.outline, min(16 * entries // problem.size + 1, 1 << 20))
        far[0] = refunds(tariff, limits)
        falls[0] += (falls[COUNT:] * limits.highest).sum(axis=0)
    return np.concatenate((far[:, 1:], falls / np.diff(tariff.outline.knots))).T.copy()
