"""The Lagrangian bound, on each case of a tree that covers all schedules.

Take any h, n and g that never rise and end at 0. Charge a job of weight w that runs from S to C

    h(S) - h(C)  +  n(C)  +  w g(C).

The jobs of one machine do not overlap, so their first terms add up to at most h(0). The k-th job to end does
so no sooner than `limits.py` says, which caps the sum of the second terms, and likewise that of the third.
A schedule's value is what its jobs keep plus what they are charged. So it is at most those three caps, plus
the most that each job could keep by ending at the tick that suits it best.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.effort import Effort
from uckp_core.checker.format import GRID, MOST_CELLS, MOST_TICKS, NODE, SPLIT, Node, Reader, require
from uckp_core.checker.limits import earliest_ends, earliest_weights
from uckp_core.checker.ticks import ULP, Jobs

WORK_PER_NODE = 1 << 14
_ENDS_AT_ONCE = 1 << 15


class _Case(NamedTuple):
    """The schedules in which each job ends from its `earliest` tick to its `latest`."""

    earliest: Floats
    latest: Floats


def lagrangian_bound(jobs: Jobs, reader: Reader, precision: int) -> float:
    """Return the largest bound of any leaf. The tree comes root first, and the early case before the late."""
    model = _Model(jobs, reader, precision)
    count = len(jobs.weights)
    # No machine need idle, so no job ends after all of them would on one.
    waiting = [_Case(np.zeros(count), np.full(count, model.lengths.sum()))]
    bound = 0.0
    while waiting:
        model.effort.spend(WORK_PER_NODE + 32 * count, 2 * count * len(waiting))
        case = waiting.pop()
        (node,) = reader.fields(NODE)
        if node == Node.SPLIT:
            waiting += model.split(case, *reader.fields(SPLIT))
        else:
            require(node in (Node.TIME_MULTIPLIERS, Node.ALL_MULTIPLIERS), "a node is of no known kind")
            bound = max(bound, model.bound(case, reader, node == Node.ALL_MULTIPLIERS))
    return bound


class _Model:
    """The jobs in ticks, and a line above f. A cell runs from just after one knot to the next knot."""

    def __init__(self, jobs: Jobs, reader: Reader, precision: int) -> None:
        tick, self.cells, self.table_width = reader.fields(GRID)
        require(0 < tick < math.inf, "its tick is no length of time")
        require(1 <= self.cells <= MOST_CELLS, "it has no cells, or too many")
        require(1 <= self.table_width <= MOST_TICKS << 14, "its table's entries are too narrow or too wide")
        self.knots = np.append(0, reader.widths(self.cells).cumsum())
        self.last = int(self.knots[-1])
        require(self.last <= MOST_TICKS, "it has too many ticks")
        self.jobs = jobs
        self.effort = Effort()
        # A job that is longer than all the cells may as well end just after them.
        self.lengths = np.minimum(jobs.times, (self.last + 2) * tick) // tick
        self.corners, self.levels = self._line_above_f(reader.amounts(self.cells), tick, precision)

    def _line_above_f(self, falls: Floats, tick: float, precision: int) -> tuple[Floats, Floats]:
        """Return the corners of the lowest line that clears f and falls by so much across each cell."""
        firsts = self.knots + 1
        ticks, levels = self.jobs.stairs(np.append(0, firsts), tick, precision)
        slopes = falls / np.diff(self.knots)
        # The line must clear each stair at that stair's last tick. The first stair is tick 0 alone.
        stair_ends = ticks[2:] - 1
        cell = self.knots.searchsorted(stair_ends) - 1
        needed = levels[1:-1] + slopes[cell] * (stair_ends - firsts[cell])
        at_first = np.zeros(self.cells)
        np.maximum.at(at_first, cell, needed)
        at_last = at_first - slopes * (self.knots[1:] - firsts[:-1])
        corners = np.concatenate(([0], firsts[:-1], self.knots[1:], firsts[-1:]))
        heights = np.concatenate((levels[:1], at_first, at_last, levels[-1:]))
        corners, kept = np.unique(corners, return_index=True)  # A cell of one tick has one corner.
        return corners, heights[kept]

    def split(self, case: _Case, number: int, tick: int) -> list[_Case]:
        """Return the late case and the early one. If any twin of a job ends early, let it be this job."""
        require(
            number in self.jobs.numbers and tick <= self.last, "it splits on no job or no tick in question"
        )
        job = self.jobs.numbers.searchsorted(number)
        traits = np.stack((self.jobs.weights, self.lengths, *case))
        is_twin = (traits == traits[:, job, None]).all(axis=0)
        earliest = np.where(is_twin, np.maximum(case.earliest, tick + 1), case.earliest)
        latest = case.latest.copy()
        latest[job] = min(latest[job], tick)
        return [_Case(earliest, case.latest), _Case(case.earliest, latest)]

    def bound(self, case: _Case, reader: Reader, has_limits: bool) -> float:
        """Read a leaf's multipliers, and return the bound that they prove on its case."""
        h = self._falling(reader.amounts(self.cells))
        n = self._falling(reader.amounts(self.cells)) if has_limits else 0 * h
        g = self._falling(reader.amounts(self.cells)) if has_limits else 0 * h
        charges = [self.jobs.machines * h[0]]
        if n[0]:
            ends = earliest_ends(self.lengths, self.jobs.machines)
            charges += np.interp(ends, self.knots, n).tolist()
        if g[0]:
            ticks, gains = self._earliest_weights
            self.effort.spend(4 * len(ticks))
            charges += (gains * np.interp(ticks, self.knots, g)).tolist()
        kept = self._most_kept(case, h, n, g)
        # Every term is made of a few numbers of at most these sizes, each rounded a few times.
        sizes = len(self.lengths) * (3 * h[0] + n[0]) + self.jobs.weights.sum() * (self.levels.max() + g[0])
        bound = math.fsum(charges + kept) + 16 * ULP * float(sizes)
        require(math.isfinite(bound), "its multipliers give no bound")
        return bound

    @staticmethod
    def _falling(multipliers: Floats) -> Floats:
        """Return at each knot the sum of the multipliers of the cells after it."""
        return np.append(multipliers[::-1].cumsum()[::-1], 0)

    @cached_property
    def _earliest_weights(self) -> tuple[Floats, Floats]:
        jobs = self.jobs
        return earliest_weights(
            jobs.weights, self.lengths, jobs.machines, self.last, self.table_width, self.effort
        )

    def _most_kept(self, case: _Case, h: Floats, n: Floats, g: Floats) -> list[float]:
        """Return the most that the jobs of each type can keep.

        What a job keeps is straight in its end, except where the end meets a corner or the start a knot.
        The first and the last of those lie outside any window, so clipping tries the window's ends too.
        """
        traits = np.column_stack((self.jobs.weights, self.lengths, *case))
        types, counts = np.unique(traits, axis=0, return_counts=True)
        tried = len(self.corners) + len(self.knots)
        self.effort.spend((len(types) + 4) * tried)
        rates = self.levels - np.interp(self.corners, self.knots, g)
        refunds = np.interp(self.corners, self.knots, h - n)
        most = []
        for some in np.array_split(types, min(len(types) * tried // _ENDS_AT_ONCE + 1, len(types))):
            weight, length, earliest, latest = some.T[:, :, None]
            ends = np.hstack((np.tile(self.corners, (len(some), 1)), self.knots + length))
            ends = np.minimum(np.maximum(ends, np.maximum(earliest, length)), latest)
            kept = weight * np.interp(ends, self.corners, rates)
            kept += np.interp(ends, self.corners, refunds) - np.interp(ends - length, self.knots, h)
            most.append(kept.max(axis=1))
        return (counts * np.concatenate(most)).tolist()
