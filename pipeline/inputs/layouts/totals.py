"""Rows that sum up the jobs above them, as spreadsheets and pivot tables add them."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags, may_hold
from pipeline.inputs.finding.names import some_of
from pipeline.inputs.formats.tables import Chunk, Table
from pipeline.inputs.layouts.subtotals import FILES_EXAMINED, ROWS_EXAMINED, likely_subtotals
from pipeline.inputs.layouts.total_labels import ANY_WORD, MAY_BE_TOTAL, Labels
from uckp_core.arrays import Flags

_LAST_ROWS = 12
_MOST_WRONG_GUESSES = 2000
_ROUNDED, _EXACT = 0.005, 1e-7


class Jobs(NamedTuple):
    """Consecutive rows of the long layout, with NaN for an amount that is missing or unreadable.

    `suspects` are their `suspect_rows`.
    """

    chunk: Chunk
    instance_ids: pa.Array
    job_ids: pa.Array
    weights: np.ndarray
    times: np.ndarray
    suspects: Flags


def suspect_rows(chunk: Chunk, instance_ids: pa.Array, job_ids: pa.Array) -> Flags:
    """Flag the rows that lack a name, or have one that a total may have."""
    chosen = np.zeros(len(chunk), np.bool_)
    for role, ids in (("instance_id", instance_ids), ("job_id", job_ids)):
        if role in chunk.cells and ids.null_count:
            chosen |= flags(ids.is_null())
    for names in [job_ids] if "job_id" in chunk.cells else [instance_ids, *chunk.other_text[:1]]:
        if pa.types.is_string(names.type) and may_hold(names, ANY_WORD):
            distinct = names.unique()
            if len(labels := distinct.filter(pc.match_substring_regex(distinct, MAY_BE_TOTAL))):
                chosen |= flags(pc.is_in(names, labels))
    return chosen


class Totals:
    """Follows one file's rows. A row is left out only if it both looks like a total and holds the sums."""

    def __init__(self, table: Table, file_number: int) -> None:
        self._table = table
        # Weight, time and rows: of the whole file, since the last total, and of the last instance.
        self._sums = np.zeros((3, 3))
        self._instance: object = None
        self._first = 0, np.zeros(2)
        self._below_total = False
        self._wrong_guesses = 0
        self._totals: list[int] = []
        self._footnotes: list[int] = []
        self._doubted: list[int] = []
        self._last_row_doubted: list[int] = []
        self._seeks_subtotals = file_number < FILES_EXAMINED
        self._subtotals: list[int] = []

    @np.errstate(all="ignore")
    def left_out(self, jobs: Jobs) -> list[int]:
        """Return the positions of the totals among the next rows, and of footnotes below them."""
        found: list[int] = []
        self._last_row_doubted = []
        if len(jobs.chunk) and not self._sums[0, 2]:
            self._first = jobs.chunk.row_numbers[0], _amounts(jobs, 0)
        start = self._footnotes_from(0, jobs, found)
        with_amounts = np.flatnonzero(~(np.isnan(jobs.weights) & np.isnan(jobs.times)))
        last = int(with_amounts.max(initial=0))
        for position in sorted({last, *np.flatnonzero(jobs.suspects).tolist()}):
            if position < start or (self._wrong_guesses > _MOST_WRONG_GUESSES and position != last):
                continue
            self._add(jobs, start, position)
            start = position
            if self._is_total(jobs, position, position == last):
                self._totals.append(jobs.chunk.row_numbers[position])
                found.append(position)
                self._sums[1:] = 0
                start = self._footnotes_from(position + 1, jobs, found)
            else:
                self._wrong_guesses += position != last
        self._add(jobs, start, len(jobs.chunk))
        if self._seeks_subtotals:
            self._seeks_subtotals = False
            self._subtotals = _subtotals_among_first(jobs, found)
        return found

    @np.errstate(all="ignore")
    def tell(self) -> None:
        """Leave the notes, once the file has been read."""
        doubted = self._first_row_doubted() + self._doubted + self._last_row_doubted
        subtotals = [] if set(self._subtotals) <= set(doubted) else self._subtotals
        for rows, remark in (
            (self._totals, "the totals in {} were left out"),
            (self._footnotes, "the text below the totals, in {}, was left out"),
            (
                sorted(set(doubted) - set(subtotals)),
                "what looks like a total in {} was read as a job; remove it if it is none",
            ),
            (
                subtotals,
                "the weight and the time in {} are the sums of the rows next to them; "
                "every row was read as a job, so remove any subtotals, or their jobs count twice",
            ),
        ):
            if rows:
                numbers = some_of([f"{row:,}" for row in dict.fromkeys(rows)])
                self._table.note(remark.format(f"row{'s' * (len(set(rows)) > 1)} {numbers}"))

    def _add(self, jobs: Jobs, start: int, stop: int) -> None:
        def sums(first: int) -> list[float]:
            amounts = jobs.weights[first:stop], jobs.times[first:stop]
            return [
                *(np.nansum(each) if np.isnan(total := each.sum()) else total for each in amounts),
                stop - first,
            ]

        if stop > start:
            last = jobs.instance_ids[stop - 1]
            others = np.flatnonzero(flags(pc.not_equal(jobs.instance_ids[start:stop], last)))
            if len(others) or last.as_py() != self._instance:
                self._sums[2] = 0
            whole = sums(start)
            self._sums[:2] += whole
            self._sums[2] += sums(start + others[-1] + 1) if len(others) else whole
            self._instance, self._below_total = last.as_py(), False

    def _is_total(self, jobs: Jobs, position: int, is_last: bool) -> bool:
        amounts, labels = _amounts(jobs, position), self._labels(jobs, position)
        rounded = _rows_summed(amounts, self._sums, _ROUNDED)
        exact = 0 if np.isnan(amounts).any() else _rows_summed(amounts, self._sums, _EXACT)
        if (
            (rounded and (labels.is_called_total or labels.is_called_all))
            or (rounded > 1 and labels.says_total)
            or (exact > 1 and labels.is_nameless)
            or (labels.has_sum_formula and (labels.is_called_total or labels.is_nameless))
        ):
            self._below_total = True
            return True
        row = jobs.chunk.row_numbers[position]
        if (
            (labels.is_called_total and labels.says_total)
            or (labels.is_nameless and rounded > 1)
            or (self._totals and labels.is_called_average)
        ):
            self._doubted.append(row)
        elif is_last and (labels.says_total or labels.is_called_average or _is_no_chance(amounts, exact)):
            self._last_row_doubted = [row]
        return False

    def _first_row_doubted(self) -> list[int]:
        """Return the first row if it holds the sums of all the others, as some reports begin."""
        row, amounts = self._first
        others = self._sums[:1] - [*amounts, 1]
        return (
            [row]
            if np.all(amounts > 0) and _is_no_chance(amounts, _rows_summed(amounts, others, _EXACT))
            else []
        )

    def _labels(self, jobs: Jobs, position: int) -> Labels:
        columns = [jobs.job_ids] if "job_id" in jobs.chunk.cells else jobs.chunk.other_text[:1]
        instance = jobs.instance_ids[position].as_py()
        names = [column[position].as_py() for column in columns]
        above = [column[position - 1].as_py() not in (None, "") for column in columns]
        is_nameless = any(name in (None, "") and named for name, named in zip(names, above, strict=True))
        is_nameless |= instance is None and self._instance is not None and not any(names)
        if instance != self._instance and self._sums[0, 2]:
            names.append(instance)
        texts = (
            column[position].as_py()
            for column in (*jobs.chunk.cells.values(), *jobs.chunk.other_text)
            if pa.types.is_string(column.type)
        )
        cells = [text for text in texts if text and text != self._instance]
        return Labels([name for name in names if isinstance(name, str) and name], cells, is_nameless)

    def _footnotes_from(self, position: int, jobs: Jobs, found: list[int]) -> int:
        """Pass over rows without amounts right below a total, and return the first position after them."""
        while self._below_total and position < len(jobs.chunk):
            is_job = jobs.instance_ids[position].is_valid and (
                jobs.job_ids[position].is_valid or position < len(jobs.chunk) - _LAST_ROWS
            )
            if is_job or not (np.isnan(jobs.weights[position]) and np.isnan(jobs.times[position])):
                break
            self._footnotes.append(jobs.chunk.row_numbers[position])
            found.append(position)
            position += 1
        return position


def _subtotals_among_first(jobs: Jobs, left_out: list[int]) -> list[int]:
    """Return the numbers of the rows that seem to be subtotals."""
    kept = np.setdiff1d(np.arange(min(len(jobs.chunk), ROWS_EXAMINED)), left_out, assume_unique=True)
    ids = jobs.instance_ids.take(kept)
    is_first = np.zeros(len(kept), np.bool_)
    is_first[1:] = flags(pc.not_equal(ids[1:], ids[:-1]))
    found = likely_subtotals(jobs.weights[kept], jobs.times[kept], is_first.cumsum())
    return jobs.chunk.row_numbers[kept[found]].tolist()


def _amounts(jobs: Jobs, position: int) -> np.ndarray:
    return np.array([jobs.weights[position], jobs.times[position]])


def _rows_summed(amounts: np.ndarray, sums: np.ndarray, tolerance: float) -> int:
    """Return the most rows of which the stated amounts are the sums. `sums` has weight, time and rows."""
    stated = [(place, amount) for place, amount in enumerate(amounts.tolist()) if not math.isnan(amount)]
    most = 0
    for own in sums.tolist() if stated else []:
        if all(own[at] > 0 and amount and abs(own[at] / amount - 1) <= tolerance for at, amount in stated):
            most = max(most, int(own[2]))
    return most


def _is_no_chance(amounts: np.ndarray, rows_summed: int) -> bool:
    """Return whether sums mean something. Small whole numbers such as 1, 2 and 3 add up by chance."""
    return rows_summed > 2 or (rows_summed == 2 and amounts.min() >= 50)
