"""A run's hidden folder in its output. Workers write there, and only the driver moves a file out of it."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from pipeline.errors import RunError
from pipeline.outputs.absent import with_nulls, without
from pipeline.outputs.folder import Folder
from pipeline.outputs.parts import encoded
from pipeline.outputs.spans import spans_of
from pipeline.outputs.summary import Summary
from uckp_core.arrays import Ints
from workflows.records.shards import Store

_MARK = "held"
"""Written once. While it is there, the run holds the output, and a worker that sees it shares the files."""


class TakenOverError(RunError):
    """Another run holds the output now."""


class WrittenPart(NamedTuple):
    """Final rows as a file of the workspace or as its bytes, with the spans of their `input_row`."""

    content: str | bytes
    input_rows: Ints
    summary: Summary

    @classmethod
    def of(cls, rows: pa.Table, absent: Sequence[str] = ()) -> "WrittenPart":
        """Encode rows, less the columns that their output lacks."""
        stored = without(rows, absent)
        summary = Summary().add(with_nulls(stored, rows.schema.names))
        return cls(encoded(stored), spans_of(rows["input_row"].to_numpy()), summary)


@dataclass(frozen=True)
class Relay:
    """The `Store` of workers that cannot reach the output: all that they write goes back to the driver."""

    absent_columns: tuple[str, ...] = ()

    def check(self) -> None:
        pass

    def put(self, data: bytes) -> None:
        pass

    def get(self, name: str, start: int, stop: int) -> bytes:
        raise FileNotFoundError(name)

    def write_part(self, rows: pa.Table) -> WrittenPart:
        return WrittenPart.of(rows, self.absent_columns)

    def relayed(self) -> Store:
        return self


@dataclass(frozen=True)
class Workspace:
    """The `Store` of workers that share the files. Each attempt at a task writes under names of its own."""

    folder: Folder
    name: str
    absent_columns: tuple[str, ...] = ()

    def create(self) -> None:
        """Make the folder."""
        self.folder.create(self.name)
        self.folder.write(f"{self.name}/{_MARK}", b"uckp", durably=False)

    def remove(self) -> None:
        """Delete the folder. The mark goes first, so its run can publish nothing that it writes later."""
        self.folder.remove(f"{self.name}/{_MARK}")
        self.folder.remove_folder(self.name)

    def check(self) -> None:
        try:
            self.folder.read(f"{self.name}/{_MARK}")
        except FileNotFoundError:
            raise TakenOverError(f"found no {self.name} in {self.folder.location}") from None

    def new_name(self) -> str:
        """Return a name in this folder that no file has."""
        return f"{self.name}/{uuid.uuid4().hex}.tmp"

    def write(self, data: bytes, durably: bool = True) -> str:
        """Write a new file, and return its name."""
        name = self.new_name()
        with self._reporting("write to"):
            self.folder.write(name, data, durably)
        return name

    def put(self, data: bytes) -> str:
        return self.write(data, durably=False)

    def get(self, name: str, start: int, stop: int) -> bytes:
        with self._reporting("read"):
            return self.folder.read(name, start, stop)

    def write_part(self, rows: pa.Table) -> WrittenPart:
        return self.stored(WrittenPart.of(rows, self.absent_columns))

    def stored(self, part: WrittenPart) -> WrittenPart:
        """Return a part as a file."""
        return part._replace(content=self.write(part.content)) if isinstance(part.content, bytes) else part

    def relayed(self) -> Store:
        return Relay(self.absent_columns)

    def publish(self, moves: Sequence[tuple[str, str]]) -> None:
        """Give files their names in the output.

        They were written before the mark is checked. So a run that takes over after the check finds
        and deletes them, and a move that comes later than that fails.
        """
        with self._reporting("write to"):
            self.check()
            self.folder.for_each(lambda names: self.folder.move(*names), moves)

    def discard(self, files: Sequence[str]) -> None:
        """Delete files."""
        with self.folder.reporting("write to"):
            self.folder.for_each(self.folder.remove, files)

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        with self.folder.reporting(action):
            try:
                yield
            except FileNotFoundError:
                self.check()
                raise
