"""A primal-dual interior-point method (Mehrotra, 1992) for a linear program with few rows and short columns.

scipy's solvers cannot be paused or charged by counted work, and a BLAS adds in an order that depends on
its threads. Nothing here has to be accurate: a bound is computed afresh from the duals.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel

_STEP_SHARE = 0.85


class Program(NamedTuple):
    """Maximise `profits @ x` over x >= 0, where column c adds `x[c] * entries[c]` to the rows `rows[c]`.

    The rows must add up to `totals`. The last row is a sink for unused entries, and binds nothing.
    The first `banded` rows share columns only with their near neighbours and with the later rows.
    """

    rows: np.ndarray
    entries: Floats
    profits: Floats
    totals: Floats
    banded: int


class InteriorPoint:
    """Amounts that approach the optimum, and duals that stay feasible while their `bound` falls to it."""

    def __init__(self, program: Program, amounts: Floats, duals: Floats) -> None:
        self.program = program
        self.amounts = amounts
        self.duals = duals
        self._slacks = column_sums(program, duals) - program.profits
        self._matrix = np.empty((len(duals) - 1, len(duals) - 1))

    @property
    def bound(self) -> float:
        """The value of the duals."""
        return float((self.duals * self.program.totals).sum())

    @property
    def doubt(self) -> float:
        """About how much further the bound can fall."""
        return float((self.amounts * self._slacks).sum())

    def advance(self) -> None:
        """Take one step: predict, and then correct towards the central path."""
        amounts = self.amounts
        slacks = self._slacks
        doubt = self.doubt
        ratios = amounts / slacks
        reach = _factorise(self.program, ratios, self._matrix)
        more, _, looser = self._direction(ratios, reach, np.zeros(len(amounts)))
        predicted = (amounts + _longest_step(amounts, more) * more) * (
            slacks + _longest_step(slacks, looser) * looser
        )
        centre = min(predicted.sum() / doubt, 1) ** 3 * doubt / len(amounts)
        more, dearer, looser = self._direction(ratios, reach, (centre - more * looser) / slacks)
        self.amounts = amounts + _STEP_SHARE * _longest_step(amounts, more) * more
        step = _STEP_SHARE * _longest_step(slacks, looser)
        self.duals = self.duals + step * dearer
        self._slacks = slacks + step * looser

    def _direction(self, ratios: Floats, reach: Ints, aims: Floats) -> tuple[Floats, Floats, Floats]:
        """Return Newton's changes to the amounts, the duals and the slacks."""
        dearer = _solve(self.program, self._matrix, reach, aims)
        looser = column_sums(self.program, dearer)
        return aims - self.amounts - ratios * looser, dearer, looser


@kernel
def column_sums(program: Program, duals: Floats) -> Floats:
    """Return what each column costs at the given duals."""
    sums = np.empty(len(program.rows))
    for column in range(len(sums)):
        total = 0.0
        for entry in range(program.rows.shape[1]):
            total += program.entries[column, entry] * duals[program.rows[column, entry]]
        sums[column] = total
    return sums


@kernel
def _longest_step(values: Floats, changes: Floats) -> float:
    """Return the largest share of the changes, up to all, that leaves no value below 0."""
    step = 1.0
    for index in range(len(values)):
        if values[index] + step * changes[index] < 0:
            step = -values[index] / changes[index]
    return step


@kernel
def _factorise(program: Program, ratios: Floats, matrix: Floats) -> Ints:
    """Write the upper Cholesky factor of the normal equations, and return where each row's band ends."""
    rows = program.rows
    entries = program.entries
    size = np.uint64(len(matrix))
    banded = np.uint64(program.banded)
    reach = np.zeros(len(matrix), np.int64)
    for row in range(size):
        for other in range(row, size):
            matrix[row, other] = 0.0
    for column in range(len(rows)):
        for one in range(rows.shape[1]):
            row = rows[column, one]
            scaled = ratios[column] * entries[column, one]
            for two in range(one, rows.shape[1] if scaled != 0 else 0):
                if entries[column, two] != 0:
                    matrix[row, rows[column, two]] += scaled * entries[column, two]
    for row in range(size):
        line = matrix[row]
        diagonal = matrix[row, row]
        for earlier in range(row):
            if (row >= banded or reach[earlier] > row) and matrix[earlier, row] != 0:
                above = matrix[earlier]
                factor = matrix[earlier, row]
                for other in range(row, np.uint64(reach[earlier])):
                    line[other] -= factor * above[other]
                for other in range(row if row > banded else banded, size):
                    line[other] -= factor * above[other]
        # A row that the others all but repeat keeps its dual.
        scale = 1 / np.sqrt(line[row]) if line[row] > 1e-14 * diagonal else 0.0
        for other in range(row, size):
            line[other] *= scale
            if other < banded and line[other] != 0:
                reach[row] = other + 1
        line[row] = scale
    return reach


@kernel
def _solve(program: Program, factor: Floats, reach: Ints, aims: Floats) -> Floats:
    size = np.uint64(len(factor))
    changes = -program.totals
    for column in range(len(aims)):
        for entry in range(program.rows.shape[1]):
            changes[program.rows[column, entry]] += program.entries[column, entry] * aims[column]
    for row in range(size):
        changes[row] = change = changes[row] * factor[row, row]
        for other in range(row + np.uint64(1), size):
            changes[other] -= change * factor[row, other]
    for row in range(len(factor) - 1, -1, -1):
        change = changes[row]
        for other in range(row + 1, reach[row]):
            change -= factor[row, other] * changes[other]
        for other in range(max(row + 1, program.banded), len(factor)):
            change -= factor[row, other] * changes[other]
        changes[row] = change * factor[row, row]
    changes[-1] = 0.0
    return changes
