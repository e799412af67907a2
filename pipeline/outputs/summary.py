"""Figures about any number of output rows, kept in constant memory. They can be merged."""

import heapq
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.outputs.dataset import Dataset
from uckp_core.arrays import Floats
from workflows.records.rows import STATUSES

COLUMNS = ("input_row", "instance_id", "status", "value", "gap", "greedy_value", "seconds", "message")
_NOISE = 1e-12
_URGENT_FIRST = ["failed", "invalid", "limit"]
_TIME_BANDS = ["up to 1 ms", "1 to 10 ms", "10 to 100 ms", "0.1 to 1 s", "1 to 10 s", "over 10 s"]

Row = dict[str, Any]


class Spread:
    """The count, sum and maximum of the finite ones of some numbers, and how many fall in each band.

    A band includes its upper edge, and the last has none.
    """

    def __init__(self, edges: Sequence[float], labels: Sequence[str]) -> None:
        self.count, self.total, self.largest = 0, 0.0, 0.0
        self._edges, self.bands = edges, dict.fromkeys(labels, 0)

    @classmethod
    def of_shares(cls, *edges: float) -> Self:
        """Return one with bands in percent."""
        between = (f"{100 * low:g} to {100 * high:g}%" for low, high in pairwise((0, *edges)))
        return cls([_NOISE, *edges], ["none", *between, f"over {100 * edges[-1]:g}%"])

    @property
    def mean(self) -> float:
        """The mean, or 0 if there are no numbers."""
        return self.total / self.count if self.count else 0.0

    @np.errstate(over="ignore")  # Gains can be as large as a float.
    def add(self, numbers: Floats) -> None:
        """Count in more numbers."""
        finite = numbers[np.isfinite(numbers)]
        bands = np.bincount(np.searchsorted(self._edges, numbers), minlength=len(self.bands)).tolist()
        self._take(len(finite), float(finite.sum()), float(finite.max(initial=0)), bands)

    def merge(self, other: Self) -> None:
        """Count in the numbers of another."""
        self._take(other.count, other.total, other.largest, list(other.bands.values()))

    def _take(self, count: int, total: float, largest: float, bands: list[int]) -> None:
        self.count, self.total, self.largest = (
            self.count + count,
            self.total + total,
            max(self.largest, largest),
        )
        for label, more in zip(self.bands, bands, strict=True):
            self.bands[label] += more


class Summary:
    """What a set of rows amounts to. A row's gain is `value / greedy_value - 1`, and 0 if both are 0.

    The lists hold rows with `COLUMNS`.

    Attributes:
        worst_gaps: the largest gaps above 0, worst first.
        best_gains: the largest gains, best first.
        faults: the first `invalid` or `failed` rows.
        attention: `failed`, then `invalid`, then `limit` rows, the last by their gaps.
    """

    def __init__(self) -> None:
        self.counts = dict.fromkeys(STATUSES, 0)
        self.gaps = Spread.of_shares(0.0001, 0.001, 0.01, 0.1)
        self.gains = Spread.of_shares(0.001, 0.01, 0.05, 0.2)
        self.seconds = Spread([0.001, 0.01, 0.1, 1, 10], _TIME_BANDS)
        self.worst_gaps, self.best_gains = _Ranking(10), _Ranking(3)
        self.faults, self.attention = _Ranking(10), _Ranking(50)

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        """Summarise a stored output."""
        summary = cls()
        for table in dataset.tables(COLUMNS):
            summary.add(table)
        return summary

    @property
    def rows(self) -> int:
        """How many rows were added."""
        return sum(self.counts.values())

    @property
    def improved(self) -> int:
        """How many schedules beat the density order."""
        return sum(self.gains.bands.values()) - self.gains.bands["none"]

    def featured_rows(self) -> list[int]:
        """Return the input rows with the largest gains, and the one with the worst gap."""
        rows = self.best_gains + [row for row in self.worst_gaps[:1] if row["gap"] > _NOISE]
        return list(dict.fromkeys(row["input_row"] for row in rows))

    def add(self, table: pa.Table) -> Self:
        """Count in rows that have at least `COLUMNS`."""
        table = table.select(COLUMNS)
        for entry in pc.value_counts(table["status"]).to_pylist():
            self.counts[entry["values"]] = self.counts.get(entry["values"], 0) + entry["counts"]
        gaps, values, greedy, seconds = (
            table[name].to_numpy() for name in ("gap", "value", "greedy_value", "seconds")
        )
        with np.errstate(all="ignore"):
            gains = np.where(values > greedy, (values - greedy) / greedy, 0.0)
        is_solved = ~np.isnan(gaps)
        for spread, numbers in ((self.gaps, gaps), (self.gains, gains), (self.seconds, seconds)):
            spread.add(numbers[is_solved])
        urgency = pc.index_in(table["status"], pa.array(_URGENT_FIRST)).fill_null(-1).to_numpy()
        self.worst_gaps.add(table, gaps > 0, -gaps)
        self.best_gains.add(table, is_solved, -gains)
        self.faults.add(table, ~is_solved, np.zeros(len(table)))
        self.attention.add(table, urgency >= 0, 2 * urgency - np.nan_to_num(gaps))
        return self

    def merge(self, *others: Self) -> None:
        """Count in the rows of other summaries."""
        for other in others:
            for status, count in other.counts.items():
                self.counts[status] = self.counts.get(status, 0) + count
            for name in ("gaps", "gains", "seconds", "worst_gaps", "best_gains", "faults", "attention"):
                getattr(self, name).merge(getattr(other, name))


class _Ranking(list[Row]):
    """The first few rows, by a rank and then in the order of the input."""

    def __init__(self, most: int) -> None:
        self._most = most

    def add(self, table: pa.Table, competes: np.ndarray, ranks: Floats) -> None:
        positions = np.flatnonzero(competes)
        if len(positions) > self._most:
            positions = positions[ranks[positions] <= np.partition(ranks[positions], self._most)[self._most]]
        if len(positions):
            order = np.lexsort((table["input_row"].to_numpy()[positions], ranks[positions]))
            best = positions[order[: self._most]]
            self.merge(table.take(best).append_column("rank", pa.array(ranks[best])).to_pylist())

    def merge(self, rows: list[Row]) -> None:
        self[:] = heapq.nsmallest(self._most, self + rows, key=lambda row: (row["rank"], row["input_row"]))
