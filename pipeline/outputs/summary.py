"""Figures about any number of output rows, kept in constant memory. They can be merged."""

import heapq
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.manifest import Manifest
from uckp_core.arrays import Flags, Floats
from workflows.records.rows import REUSES, STATUSES

COLUMNS = ("input_row", "instance_id", "status", "value", "gap", "greedy_value", "seconds", "message")
_NOT_IN_EVERY_OUTPUT = ("baseline_value", "reuse")
_NOISE = 1e-12
_URGENT_FIRST = ["failed", "invalid", "limit"]
_TIME_BANDS = ["up to 1 ms", "1 to 10 ms", "10 to 100 ms", "0.1 to 1 s", "1 to 10 s", "over 10 s"]

Row = dict[str, Any]


def summary_columns(schema: pa.Schema) -> list[str]:
    """Return the columns that a summary needs of rows with this schema."""
    return [*COLUMNS, *(name for name in _NOT_IN_EVERY_OUTPUT if name in schema.names)]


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
    """What a set of rows amounts to. A row's gain is `value / baseline_value - 1`, and at least 0.

    The lists hold rows with `COLUMNS`.

    Attributes:
        reuses: how many schedules were reused, kept, changed and new; all 0 without `--reuse`.
        without_baseline: schedules of an older format, for which `greedy_value` stands in.
        below_baseline: schedules that are worth less than it, as those of `--method greedy` may be.
        worst_gaps: the largest gaps above 0, worst first.
        best_gains: the largest gains, best first.
        faults: the first `invalid` or `failed` rows.
        attention: `failed`, then `invalid`, then `limit` rows, the last by their gaps.
    """

    def __init__(self) -> None:
        self.counts = dict.fromkeys(STATUSES, 0)
        self.reuses = dict.fromkeys(REUSES, 0)
        self.total_value = 0.0
        self.total_baseline = 0.0
        self.without_baseline = 0
        self.below_baseline = 0
        self.gaps = Spread.of_shares(0.0001, 0.001, 0.01, 0.1)
        self.gains = Spread.of_shares(0.001, 0.01, 0.05, 0.2)
        self.seconds = Spread([0.001, 0.01, 0.1, 1, 10], _TIME_BANDS)
        self.worst_gaps, self.best_gains = _Ranking(10), _Ranking(3)
        self.faults, self.attention = _Ranking(10), _Ranking(50)

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        """Summarise a stored output."""
        summary = cls()
        for table in dataset.tables(summary_columns(dataset.schema)):
            summary.add(table)
        return summary

    @property
    def rows(self) -> int:
        """How many rows were added."""
        return sum(self.counts.values())

    @property
    def improved(self) -> int:
        """How many schedules beat the baseline."""
        return sum(self.gains.bands.values()) - self.gains.bands["none"]

    def is_all_of(self, manifest: Manifest) -> bool:
        """Return whether the run has ended, and each of its instances has a row here."""
        return manifest.complete and self.rows == manifest.instances

    def featured_rows(self) -> list[int]:
        """Return the input rows with the largest gains, and the one with the worst gap."""
        rows = self.best_gains + [row for row in self.worst_gaps[:1] if row["gap"] > _NOISE]
        return list(dict.fromkeys(row["input_row"] for row in rows))

    @np.errstate(all="ignore")  # A baseline may be 0, and values may add up to more than a float holds.
    def add(self, table: pa.Table) -> Self:
        """Count in rows that have at least their `summary_columns`."""
        _count_in(self.counts, _tally(table["status"]))
        if "reuse" in table.column_names:
            _count_in(self.reuses, _tally(table["reuse"].drop_null()))
        gaps, values, seconds = (table[name].to_numpy() for name in ("gap", "value", "seconds"))
        is_solved = ~np.isnan(gaps)
        baselines, is_stand_in = _baselines(table)
        gains = np.where(values > baselines, (values - baselines) / baselines, 0.0)
        self.total_value += float(values[is_solved].sum())
        self.total_baseline += float(baselines[is_solved].sum())
        self.without_baseline += int((is_solved & is_stand_in).sum())
        self.below_baseline += int((values < baselines * (1 - _NOISE)).sum())
        table = table.select(COLUMNS)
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
            _count_in(self.counts, other.counts)
            _count_in(self.reuses, other.reuses)
            self.total_value += other.total_value
            self.total_baseline += other.total_baseline
            self.without_baseline += other.without_baseline
            self.below_baseline += other.below_baseline
            for name in ("gaps", "gains", "seconds", "worst_gaps", "best_gains", "faults", "attention"):
                getattr(self, name).merge(getattr(other, name))


def _baselines(table: pa.Table) -> tuple[Floats, Flags]:
    """Return each row's baseline, and whether its `greedy_value` stands in for that."""
    greedy = table["greedy_value"].to_numpy()
    if "baseline_value" not in table.column_names:
        return greedy, np.ones(len(table), np.bool_)
    stored = table["baseline_value"].to_numpy()
    is_missing = np.isnan(stored)
    return np.where(is_missing, greedy, stored), is_missing


def _tally(column: pa.ChunkedArray) -> dict[str, int]:
    return {entry["values"]: entry["counts"] for entry in pc.value_counts(column).to_pylist()}


def _count_in(counts: dict[str, int], more: dict[str, int]) -> None:
    for name, count in more.items():
        counts[name] = counts.get(name, 0) + count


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
