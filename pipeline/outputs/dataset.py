"""Reading an output dataset, finished or not, in bounded memory."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import pyarrow as pa

from pipeline.errors import UsageError, one_line
from pipeline.files.parquet import open_parquet
from pipeline.outputs.absent import with_nulls
from pipeline.outputs.decoding import DamagedPartError, decoded, read_columns
from pipeline.outputs.folder import Folder
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.names import DRAFT, MANIFEST_NAME, is_visible_parquet


class Dataset:
    """An output as any parquet reader sees it: every `*.parquet` file. Making one checks its manifest."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.folder = Folder(location)
        try:
            self.manifest = Manifest.from_json(self.folder.read(MANIFEST_NAME))
            names = self.folder.names()
        except (FileNotFoundError, NotADirectoryError):
            remedy = "give the directory that `pipeline run` wrote"
            raise UsageError(f"{self.folder.location} holds no {MANIFEST_NAME}; {remedy}") from None
        except ValueError as error:
            raise UsageError(f"{MANIFEST_NAME} in {self.folder.location} {error}") from None
        except Exception as error:  # Each store has its own errors.
            raise UsageError(f"cannot read {self.folder.location}: {one_line(error)}") from None
        self.parts = [name for name in names if is_visible_parquet(name)]
        self.drafts = list(filter(DRAFT.fullmatch, names))
        self._absent = self.manifest.absent_columns

    @cached_property
    def schema(self) -> pa.Schema:
        """The columns as they are stored, or none if there is no part yet."""
        if not self.parts:
            return pa.schema([])
        with suppress(Exception), self.folder.open(self.parts[0]) as file, open_parquet(file) as part:
            return part.schema_arrow
        return self.read(self.parts[0]).schema  # This says what is wrong with the part.

    def tables(self, columns: Sequence[str] | None = None, whole: bool = False) -> Iterator[pa.Table]:
        """Yield the rows, a part at a time and in no particular order."""
        for part in self.parts:
            yield self.read(part, columns, whole)

    def read(self, part: str, columns: Sequence[str] | None = None, whole: bool = False) -> pa.Table:
        """Return the rows of one part. With `whole`, all its bytes are fetched and checked.

        A column that is asked for is null if the manifest counts it among the `absent_columns`.
        """
        place = f"{part} in {self.folder.location}"
        try:
            if columns is None:
                return decoded(self.folder.read(part))
            stored = [name for name in columns if name not in self._absent] or ["input_row"]
            rows = decoded(self.folder.read(part), stored) if whole else self._read_columns(part, stored)
            return with_nulls(rows, columns)
        except DamagedPartError as error:
            remedy = "repeat the run, which solves its rows again"
            raise UsageError(f"cannot read {place}: it is damaged ({error}); {remedy}") from None
        except Exception as error:  # Each store has its own errors.
            raise UsageError(f"cannot read {place}: {one_line(error)}") from None

    def _read_columns(self, part: str, columns: Sequence[str]) -> pa.Table:
        with suppress(Exception), self.folder.open(part) as file:
            return read_columns(file, columns)
        # A store's hiccup must not pass for damage, so the bytes are fetched apart from their decoding.
        return decoded(self.folder.read(part), columns)
