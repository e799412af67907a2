"""The stored drafts of an output, and the time that it will take to make them final.

A file of drafts is a part under another name. If all its rows still stand at the end, it is only renamed.
One that later rows have partly replaced must be read and written again.
"""

import time
from collections import deque
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline.outputs import names
from pipeline.outputs.ledger import Ledger
from pipeline.outputs.spans import spans_of
from pipeline.outputs.summary import Summary
from pipeline.outputs.workspace import Workspace, WrittenPart
from workflows.records.results import as_drafts
from workflows.tasks.orders import DRAFT_COLUMNS, WrittenDrafts

_SAFETY = 3.0
"""Writing a file again, or renaming it at the end, takes at most this many times as long as at first."""
_WRITTEN_BYTES_A_SECOND, _COPIED_BYTES_A_SECOND = 100e6, 1e9
"""Assumed for the files of an earlier run, which this one has not timed. An object store moves by copying."""


@dataclass(eq=False)
class DraftFile:
    """A file of drafts.

    Attributes:
        part: the file, as it would be published.
        gaps: the `DRAFT_COLUMNS` of its rows.
        seconds: how long it took to write.
        is_whole: whether it may be published as it is, as far as is known.
    """

    part: WrittenPart
    gaps: pa.Table
    seconds: float
    is_whole: bool

    @property
    def name(self) -> str:
        """Its name in the output."""
        return str(self.part.content)

    @property
    def first_row(self) -> int:
        """Its lowest `input_row`."""
        return int(self.part.input_rows[0, 0])


class DraftFiles:
    """The files of drafts, oldest first. Their rows are entered in the ledger as they come."""

    def __init__(self, workspace: Workspace, ledger: Ledger) -> None:
        self.files: list[DraftFile] = []
        self.unpublished: list[DraftFile] = []
        self._workspace = workspace
        self._ledger = ledger
        self._named = 0
        self._unreached: deque[DraftFile] = deque()
        self._rewriting_seconds = 0.0
        self._moving_seconds = 0.0

    @property
    def seconds_to_finish(self) -> float:
        """The most that it should take to make the drafts final, whatever the tasks under way bring back."""
        return _SAFETY * (self._rewriting_seconds + self._moving_seconds)

    def inherit(self, name: str, rows: pa.Table, size: int) -> None:
        """Enter a file of an earlier run, given the summary's columns of its rows and its bytes."""
        self._ledger.add_drafts(rows)
        part = WrittenPart(name, spans_of(rows["input_row"].to_numpy()), Summary().add(rows))
        # Earlier releases gave drafts their message only at the end.
        is_whole = rows["message"].equals(as_drafts(rows)["message"])
        self.files.append(
            DraftFile(part, rows.select(DRAFT_COLUMNS), size / _WRITTEN_BYTES_A_SECOND, is_whole)
        )
        self._named += 1
        if self._workspace.folder.local_path is None:
            self._moving_seconds += size / _COPIED_BYTES_A_SECOND

    def add(self, written: WrittenDrafts) -> None:
        """Enter a new file, which stays in the workspace until `publish`."""
        start = time.monotonic()
        part = self._workspace.stored(written.part)
        seconds = written.seconds + time.monotonic() - start
        self._ledger.add_drafts(written.gaps)
        is_whole = len(self._ledger.best_drafts(written.gaps)) == len(written.gaps)
        self.unpublished.append(DraftFile(part, written.gaps, seconds, is_whole))
        if not is_whole:
            self._rewriting_seconds += seconds

    def publish(self) -> None:
        """Give the new files their names, under which they outlast the run."""
        start = time.monotonic()
        new_files, self.unpublished = self.unpublished, []
        new_names = [names.draft_name(self._named + number) for number in range(len(new_files))]
        self._named += len(new_files)
        self._workspace.publish([(file.name, name) for file, name in zip(new_files, new_names, strict=True)])
        for file, name in zip(new_files, new_names, strict=True):
            file.part = file.part._replace(content=name)
        self.files += new_files
        self._moving_seconds += time.monotonic() - start

    def review(self) -> list[str]:
        """Find the files that are still whole. Forget those with no row left, and return their names."""
        if not self.files:
            return []
        is_taken = np.zeros(self._ledger.count, bool)
        spent = set()
        for file in reversed(self.files):  # Of two equal drafts the newer stands, so its file stays whole.
            numbers = self._ledger.best_drafts(file.gaps)["input_row"].to_numpy()
            standing = np.unique(numbers[~is_taken[numbers]])
            is_taken[standing] = True
            file.is_whole &= len(standing) == len(file.gaps)
            if not len(standing):
                spent.add(file.name)
        self.files = [file for file in self.files if file.name not in spent]
        whole = [file for file in self.files if file.is_whole]
        self._unreached = deque(sorted(whole, key=lambda file: file.first_row))
        self._rewriting_seconds = sum(file.seconds for file in self.files if not file.is_whole)
        return sorted(spent)

    def reach(self, stop: int) -> None:
        """Allow for new rows of the instances before `stop`, which may leave their files partly replaced."""
        while self._unreached and self._unreached[0].first_row < stop:
            self._rewriting_seconds += self._unreached.popleft().seconds

    def take_whole(self, most: int) -> list[WrittenPart]:
        """Turn some of the files that the last review found whole into parts that wait to be published.

        They pass through the workspace, so that a run which has been taken over adds nothing.
        """
        taken = [file for file in self.files if file.is_whole][:most]
        moves = [(file.name, self._workspace.new_name()) for file in taken]
        if moves:
            self._workspace.publish(moves)
        self.files = [file for file in self.files if file not in taken]
        return [file.part._replace(content=name) for file, (_, name) in zip(taken, moves, strict=True)]
