"""The time-indexed linear program, whose duals are the best multipliers on an outline.

A column runs a job of one group at one place, where it starts or ends on a knot. The rows are the values of
h at the knots, those of n and of g between the cells where they may fall, and the groups.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.limits import Limits
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers
from uckp_core.bounds.lagrangian.program.interior_point import InteriorPoint, Program, column_sums
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel

_ENTRIES = 9


class TimeIndexedModel:
    """The program on an outline with no jumps, and a search for its optimum.

    Only the `steep` cells get multipliers on the count and the weight.
    """

    def __init__(self, outline: Outline, groups: Groups, machines: int, limits: Limits, steep: Ints) -> None:
        self._outline = outline
        self._groups = groups
        self.unit = float(groups.weights.mean())
        cells = len(outline.knots) - 1
        cuts = len(steep)
        self._first_group = cells + 2 * cuts
        sink = self._first_group + len(groups.weights)
        stretch = steep.searchsorted(np.arange(cells + 1))
        self._rows_of_sums = np.stack((np.arange(cells + 1), cells + stretch, cells + cuts + stretch))
        self._rows_of_sums[0, -1] = sink
        self._rows_of_sums[1:, stretch == cuts] = sink
        scaled = groups._replace(weights=groups.weights / self.unit)
        rows, entries, profits, self._ends = _columns(
            outline.knots, outline.tops, self._rows_of_sums, scaled, self._first_group
        )
        counts, weights = np.diff(limits.means[:, steep], prepend=0)
        totals = np.concatenate(
            ([machines], np.zeros(cells - 1), counts, weights / self.unit, groups.counts, [0])
        )
        program = Program(rows, entries, profits, totals, cells)
        self._group_of_place = rows[: len(self._ends), -1] - self._first_group
        self.search = InteriorPoint(program, *self._start(program, cuts, machines))

    def _start(self, program: Program, cuts: int, machines: int) -> tuple[Floats, Floats]:
        """Return amounts that spread each job over its places, and duals at which nothing pays."""
        groups = self._groups
        knots = self._outline.knots
        places = len(self._ends)
        cells = program.banded
        jobs = groups.counts.sum()
        h = (np.arange(cells, 0, -1) / cells + 1 - knots[:-1] / knots[-1]) * jobs / machines / 10
        falling = np.arange(cuts, 0, -1) / (10 * cuts)
        duals = np.concatenate((h, falling, falling, groups.weights / self.unit + 0.3, [0]))
        duals *= self._outline.tops.max()
        amounts = 1 / (column_sums(program, duals) - program.profits)
        spread = np.bincount(self._group_of_place, amounts[:places])
        amounts[:places] *= (groups.counts / spread)[self._group_of_place]
        amounts[places : places + cells] = machines
        amounts[places + cells :] = 0.3 * jobs
        return amounts, duals

    def multipliers(self) -> Multipliers:
        """Return the duals so far."""
        sums = np.nan_to_num(self.search.duals[self._rows_of_sums], posinf=0, neginf=0)
        sums = np.maximum.accumulate(sums[:, ::-1], axis=1)[:, ::-1]
        time, count, weight = sums[:, :-1] - sums[:, 1:]
        return Multipliers(self._outline, time * self.unit, count * self.unit, weight.copy())

    def mean_ends(self) -> Floats:
        """Return the tick at which the jobs of each group end in the solution so far, on average."""
        return self._mean_of(self._ends)

    def level_moments(self) -> tuple[Floats, Floats]:
        """Return for each group the mean and the mean square of the level at which its jobs end."""
        profits = self.search.program.profits[: len(self._ends)]
        levels = profits * self.unit / self._groups.weights[self._group_of_place]
        return self._mean_of(levels), self._mean_of(levels**2)

    def _mean_of(self, by_place: Floats) -> Floats:
        amounts = self.search.amounts[: len(by_place)]
        return np.bincount(self._group_of_place, amounts * by_place) / np.bincount(
            self._group_of_place, amounts
        )


@kernel
def _columns(
    knots: Floats, levels: Floats, rows_of_sums: Ints, groups: Groups, first_group: int
) -> tuple[np.ndarray, Floats, Floats, Floats]:
    """Return the rows, entries and profits of the columns, and the ends of those that are places."""
    last = len(knots) - 1
    most = len(groups.weights) * (2 * last + 4) + first_group
    rows = np.zeros((most, _ENTRIES), np.uint32)
    entries = np.zeros((most, _ENTRIES))
    profits = np.zeros(most)
    ends = np.zeros(most)
    column = 0
    for group in range(len(groups.weights)):
        weight = groups.weights[group]
        length = groups.lengths[group]
        time = max(length, groups.earliest[group])
        first = column
        start = end = 0
        while time <= min(knots[last], groups.latest[group]):
            while end < last and knots[end + 1] <= time:
                end += 1
            while start < last and knots[start + 1] + length <= time:
                start += 1
            early = _share_of_cell(knots, start, time - length)
            late = _share_of_cell(knots, end, time)
            after_start = min(start + 1, last)
            after_end = min(end + 1, last)
            line = rows[column]
            values = entries[column]
            used = _enter(line, values, 0, rows_of_sums[0], start, after_start, early, 1.0)
            used = _enter(line, values, used, rows_of_sums[0], end, after_end, late, -1.0)
            used = _enter(line, values, used, rows_of_sums[1], end, after_end, late, 1.0)
            _enter(line, values, used, rows_of_sums[2], end, after_end, late, weight)
            profits[column] = weight * (levels[end] + late * (levels[after_end] - levels[end]))
            ends[column] = time
            column += 1
            time = min(knots[end + 1], knots[start + 1] + length) if end < last else np.inf
        if groups.latest[group] > knots[last] or column == first:
            profits[column] = weight * levels[last]
            ends[column] = knots[last] + length
            column += 1
        for place in range(first, column):
            rows[place, -1] = first_group + group
            entries[place, -1] = 1.0
    places = column
    # These columns let the machines idle and the limits go unused, which keeps each multiplier at 0 or above.
    for sums in rows_of_sums:
        for knot in range(last):
            if sums[knot] != sums[knot + 1]:
                used = _enter(rows[column], entries[column], 0, sums, knot, knot, 0.0, 1.0)
                _enter(rows[column], entries[column], used, sums, knot + 1, knot + 1, 0.0, -1.0)
                column += 1
    return rows[:column], entries[:column], profits[:column], ends[:places]


@helper
def _share_of_cell(knots: Floats, cell: int, time: float) -> float:
    return (time - knots[cell]) / (knots[cell + 1] - knots[cell]) if time > knots[cell] else 0.0


@helper
def _enter(
    line: np.ndarray,
    values: Floats,
    used: int,
    rows: Ints,
    left: int,
    right: int,
    share: float,
    factor: float,
) -> int:
    """Add h, n or g between two knots to a column, and return how many entries are then `used`."""
    for row, part in ((rows[left], 1 - share), (rows[right], share)):
        if part > 0 and row != rows[-1]:
            entry = 0
            while entry < used and line[entry] != row:
                entry += 1
            line[entry] = row
            values[entry] += factor * part
            used = max(used, entry + 1)
    return used
