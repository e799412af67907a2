"""Which instances have a row, and which a draft: a byte each, and eight more once there are drafts."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from uckp_core.arrays import Ints


class Ledger:
    """The state of each instance. A draft is a true row that more time may improve."""

    def __init__(self, count: int) -> None:
        self._final = np.zeros(count, bool)
        self.count = count
        self.finals = 0
        self.drafts = 0

    @cached_property
    def _draft_gap(self) -> np.ndarray:
        return np.full(len(self._final), np.inf)

    @property
    def untouched(self) -> int:
        """How many instances have neither a row nor a draft."""
        return len(self._final) - self.finals - self.drafts

    def add_final(self, rows: pa.Table) -> pa.Table:
        """Enter final rows, and return those that are the first for their instance."""
        numbers = rows["input_row"].to_numpy()
        is_new = np.zeros(len(rows), bool)
        is_new[np.unique(numbers, return_index=True)[1]] = True
        is_new &= ~self._final[numbers]
        self.add_numbers(numbers[is_new])
        return rows if is_new.all() else rows.filter(is_new)

    def add_numbers(self, numbers: Ints) -> None:
        """Enter the instances of final rows that are known to be their first."""
        assert not self._final[numbers].any()
        self.finals += len(numbers)
        self.drafts -= self.drafts and int(np.isfinite(self._draft_gap[numbers]).sum())
        self._final[numbers] = True

    def add_drafts(self, rows: pa.Table) -> pa.Table:
        """Enter drafts, and return those that are the best yet for their instance."""
        numbers, gaps = rows["input_row"].to_numpy(), rows["gap"].to_numpy()
        is_better = ~self._final[numbers] & (gaps < self._draft_gap[numbers])
        self.drafts += int(np.isinf(self._draft_gap[np.unique(numbers[is_better])]).sum())
        np.minimum.at(self._draft_gap, numbers[is_better], gaps[is_better])
        return rows.filter(is_better)

    def best_drafts(self, rows: pa.Table) -> pa.Table:
        """Return those of some entered drafts that nothing has replaced."""
        numbers = rows["input_row"].to_numpy()
        return rows.filter(~self._final[numbers] & (rows["gap"].to_numpy() == self._draft_gap[numbers]))

    def wanted(self, with_drafts: bool, start: int, stop: int) -> np.ndarray:
        """Flag the instances of a span that have no row, with or without those that have a draft."""
        flags = ~self._final[start:stop]
        return flags if with_drafts or not self.drafts else flags & np.isinf(self._draft_gap[start:stop])
