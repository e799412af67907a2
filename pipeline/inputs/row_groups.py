"""Reading some row groups of a wide parquet file, in any process and apart from the other files."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

import pyarrow as pa

from pipeline.inputs.columns.column import Declared
from pipeline.inputs.finding.files import File, HeldFile
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.parquet_footer import Footer
from pipeline.inputs.layouts.batching import finished
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.wide import converted


@dataclass(frozen=True)
class RowGroupReader:
    """All that is needed to read one file, less its bytes. It is small, and can be pickled."""

    name: str
    partition: dict[str, str | None]
    renamed: dict[str, str]
    declared: Declared
    schema: pa.Schema
    decimal_marks: set[str] | None
    kept: dict[str, str]

    def batches(
        self, content: bytes | pa.Buffer | IO[bytes], groups: range, first_row: int, notes: list[str]
    ) -> Iterator[pa.RecordBatch]:
        """Yield the instances of consecutive row groups, numbered from `first_row`, and add to `notes`."""
        table = ParquetTable(HeldFile(content, self.name, self.partition), self.declared)
        part = Part(table, self.renamed, self.declared)
        part.kept = self.kept
        table.notes = notes  # What the footer shows has been said by whoever opened the input.
        if self.decimal_marks is not None:
            part.notation.marks = self.decimal_marks
        stored = part.chunks(table.chunks(part.read_columns, groups))
        instances = (converted(chunk, part, self.schema) for chunk in stored)
        yield from finished(instances, first_row, self.schema, self.declared, notes)


class WideParquet(NamedTuple):
    """A file that can be read by row groups. `leaves` numbers the columns of the footer that are read."""

    file: File
    footer: Footer
    leaves: list[int]
    reader: RowGroupReader
