"""The Lagrangian bound, on each case of a tree that covers all schedules.

Take any h, n and g that never rise and end at 0. Charge a job of weight w that runs from S to C

    h(S) - h(C)  +  n(C)  +  w g(C).

The jobs of one machine do not overlap, so their first terms add up to at most h(0). The k-th job to end does
so no sooner than `limits.py` says, which caps the sum of the second terms, and likewise that of the third.
A schedule's value is what its jobs keep plus what they are charged. So it is at most those three caps, plus
the most that each job could keep by ending at the tick that suits it best. `rules.py` adds further charges.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.format import GRID, MOST_CELLS, MOST_TICKS, NODE, SPLIT, WIDTHS, Node, Reader, require
from uckp_core.checker.limits import earliest_ends, earliest_weights
from uckp_core.checker.rules import RuleCharges, mandatory_windows, narrowed
from uckp_core.checker.ticks import ULP, Jobs
from uckp_core.problem.rules.rules import NO_CHOICE, Rules

WORK_PER_NODE = 1 << 14
WORK_PER_JOB_UNDER_RULES = 1 << 12
_ENDS_AT_ONCE = 1 << 15


class _Case(NamedTuple):
    """The schedules in which each job ends from its `earliest` tick to its `latest`."""

    earliest: Floats
    latest: Floats


def lagrangian_bound(jobs: Jobs, reader: Reader, precision: int) -> float:
    """Return the largest bound of any leaf. The tree comes root first, and the early case before the late."""
    model = _Model(jobs, reader, precision)
    count = len(jobs.weights)
    if jobs.rules is None:
        waiting = [_Case(model.lengths, np.full(count, np.inf))]
    else:
        waiting = [_Case(*mandatory_windows(jobs.rules, model.lengths, jobs.machines))]
    bound = 0.0
    while waiting:
        reader.effort.spend(WORK_PER_NODE + 32 * count, 2 * count * len(waiting))
        case = waiting.pop()
        (node,) = reader.fields(NODE)
        require(node in list(Node), "a node is of no known kind")
        if node == Node.SPLIT:
            waiting += model.split(case, *reader.fields(SPLIT))
        else:
            bound = max(bound, model.bound(case, Node(node)))
    return bound


class _Model:
    """The jobs in ticks, and a line above f. A cell runs from just after one knot to the next knot."""

    def __init__(self, jobs: Jobs, reader: Reader, precision: int) -> None:
        tick, self.cells, self.table_width = reader.fields(GRID)
        require(0 < tick < math.inf, "its tick is no length of time")
        require(1 <= self.cells <= MOST_CELLS, "it has no cells, or too many")
        require(1 <= self.table_width <= MOST_TICKS << 14, "its table's entries are too narrow or too wide")
        widths = reader.numbers(self.cells, WIDTHS)
        require(widths.all(), "a cell has no width")
        self.knots = np.append(0.0, widths.cumsum())
        self.last = int(self.knots[-1])
        require(self.last <= MOST_TICKS, "it has too many ticks")
        self.jobs = jobs
        self.reader = reader
        # A job that is longer than all the cells may as well end just after them.
        self.lengths = np.minimum(jobs.times, (self.last + 2) * tick) // tick
        # Some machine is always busy until the last job ends.
        self.last_end = min(self.lengths.sum(), self.last)
        self.corners, self.levels = self._line_above_f(reader.amounts(self.cells), tick, precision)
        self.late_level = self.levels[-1] if self.lengths.sum() > self.last else 0.0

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
        if self.jobs.rules is None:
            is_twin = (traits == traits[:, job, None]).all(axis=0)
        else:
            is_twin = self.jobs.numbers == number
        earliest = np.where(is_twin, np.maximum(case.earliest, tick + 1), case.earliest)
        latest = case.latest.copy()
        latest[job] = min(latest[job], tick)
        return [_Case(earliest, case.latest), _Case(case.earliest, latest)]

    def bound(self, case: _Case, node: Node) -> float:
        """Read a leaf's multipliers, and return the bound that they prove on its case."""
        jobs = self.jobs
        h = _falling(self.reader.amounts(self.cells))
        n = _falling(self.reader.amounts(self.cells)) if node == Node.WITH_LIMITS else 0 * h
        g = _falling(self.reader.amounts(self.cells)) if node == Node.WITH_LIMITS else 0 * h
        terms = [jobs.machines * h[0]]
        if n[0]:
            terms += np.interp(earliest_ends(self.lengths, jobs.machines), self.knots, n).tolist()
        if g[0]:
            ticks, gains = self._earliest_weights
            self.reader.effort.spend(4 * len(ticks))
            terms += (gains * np.interp(ticks, self.knots, g)).tolist()
        # Every term is made of a few numbers of at most these sizes, each rounded a few times.
        sizes = len(self.lengths) * (3 * h[0] + n[0]) + jobs.weights.sum() * (self.levels.max() + g[0])
        if node == Node.WITH_RULES:
            require(jobs.rules, "it has multipliers on rules, and the instance has none")
            assert jobs.rules is not None
            charges = RuleCharges(jobs.rules, self.reader, self.cells)
            terms += [charges.for_caps, *self._kept_under_rules(case, jobs.rules, h, charges)]
            sizes += charges.size
        else:
            terms += self._kept_by_types(case, h, n, g)
        bound = float(np.sum(terms)) if not np.isfinite(terms).all() else math.fsum(terms)
        require(bound < math.inf and math.isfinite(sizes), "its multipliers give no bound")
        return bound + 16 * ULP * float(sizes)

    @cached_property
    def _earliest_weights(self) -> tuple[Floats, Floats]:
        jobs = self.jobs
        effort = self.reader.effort
        return earliest_weights(
            jobs.weights, self.lengths, jobs.machines, self.last, self.table_width, effort
        )

    def _kept_by_types(self, case: _Case, h: Floats, n: Floats, g: Floats) -> list[float]:
        """Return the most that the jobs of each type can keep."""
        traits = np.column_stack((self.jobs.weights, self.lengths, *case))
        types, counts = np.unique(traits, axis=0, return_counts=True)
        tried = len(self.corners) + len(self.knots)
        self.reader.effort.spend((len(types) + 4) * tried)
        rates = self.levels - np.interp(self.corners, self.knots, g)
        groups = np.array_split(types, min(len(types) * tried // _ENDS_AT_ONCE + 1, len(types)))
        in_cells = np.concatenate([self._kept_in_cells(some, rates, h, h - n) for some in groups])
        return (counts * np.maximum(in_cells, self._kept_late(types))).tolist()

    def _kept_under_rules(self, case: _Case, rules: Rules, h: Floats, charges: RuleCharges) -> list[float]:
        """Return what jobs keep. Of the jobs of one choice, at most one runs."""
        count = len(self.lengths)
        self.reader.effort.spend(
            count * (WORK_PER_JOB_UNDER_RULES + 8 * self.cells) + 64 * len(rules.required)
        )
        traits = np.column_stack((self.jobs.weights, self.lengths, *narrowed(rules, self.lengths, *case)))
        in_cells = -charges.costs
        for job in range(count):
            paid = h + _falling(charges.by_cell(charges.paid[job]))
            received = h + _falling(charges.by_cell(charges.received[job]))
            in_cells[job] += self._kept_in_cells(traits[job, None], self.levels, paid, received)[0]
        late = self._kept_late(traits)
        is_optional = (rules.choice != NO_CHOICE) & (late > -np.inf)
        gains = np.zeros(rules.choices)
        np.maximum.at(gains, rules.choice[is_optional], (in_cells - late)[is_optional])
        return [*np.where(is_optional, late, np.maximum(in_cells, late)).tolist(), *gains.tolist()]

    def _kept_in_cells(self, traits: Floats, rates: Floats, paid: Floats, received: Floats) -> Floats:
        """Return the most that some jobs keep by ending up to the last knot, or -inf if they cannot.

        What a job keeps is straight in its end, except where the end meets a corner or the start a knot.
        The first and the last of those lie outside any window, so clipping tries the window's ends too.
        """
        weight, length, earliest, latest = traits.T[:, :, None]
        latest = np.minimum(latest, self.last_end)
        ends = np.hstack((np.tile(self.corners, (len(traits), 1)), self.knots + length))
        ends = np.minimum(np.maximum(ends, earliest), latest)
        kept = weight * np.interp(ends, self.corners, rates)
        kept += np.interp(ends, self.knots, received) - np.interp(ends - length, self.knots, paid)
        return np.where(earliest <= latest, kept, -np.inf).max(axis=1)

    def _kept_late(self, traits: Floats) -> Floats:
        """Return what jobs keep by ending after the last knot or not at all, or -inf if they may not."""
        weight, _, earliest, latest = traits.T
        return np.where((latest > self.last) & (earliest <= latest), weight * self.late_level, -np.inf)


def _falling(multipliers: Floats) -> Floats:
    """Return at each knot the sum of the multipliers of the cells after it."""
    return np.append(multipliers[::-1].cumsum()[::-1], 0)
