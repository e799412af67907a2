"""Reading some row groups of a wide parquet file, in any process and apart from the other files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple

import pyarrow as pa

from pipeline.inputs.columns.column import Declared
from pipeline.inputs.finding.files import File, HeldFile
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.parquet_footer import Footer
from pipeline.inputs.layouts.batching import finished
from pipeline.inputs.layouts.joining import Stored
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
        return instances_in([Stretch(self, content, groups)], first_row, notes)


class Stretch(NamedTuple):
    """Consecutive row groups of a file."""

    reader: RowGroupReader
    content: bytes | pa.Buffer | IO[bytes]
    groups: range


def instances_in(stretches: Sequence[Stretch], first_row: int, notes: list[str]) -> Iterator[pa.RecordBatch]:
    """Yield the instances of consecutive stretches of one input, as `RowGroupReader.batches` does."""
    reader = stretches[0].reader
    instances = converted(_stored(stretches, notes), reader.schema)
    return finished(instances, first_row, reader.schema, reader.declared, notes)


def _stored(stretches: Sequence[Stretch], notes: list[str]) -> Iterator[Stored]:
    table = part = None
    for reader, content, groups in stretches:
        # Whoever opened the input has checked the footer, and said what it shows.
        file = HeldFile(content, reader.name, reader.partition)
        table = ParquetTable(file, reader.declared, like=table, is_checked=True)
        table.notes = notes
        part = Part.of(table, reader.renamed, reader.declared, like=part)
        part.kept = reader.kept
        if reader.decimal_marks is not None:
            part.notation.marks = reader.decimal_marks
        for chunk in part.chunks(table.chunks(part.read_columns, groups)):
            yield part, chunk


class WideParquet(NamedTuple):
    """A file that can be read by row groups. `leaves` numbers the columns of the footer that are read."""

    file: File
    footer: Footer
    leaves: list[int]
    reader: RowGroupReader
