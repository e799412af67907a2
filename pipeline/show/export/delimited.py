"""Jobs as a CSV file that a spreadsheet opens without running any of it."""

import codecs
import csv
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import IO

import pyarrow as pa

from pipeline.show.export.cells import as_text, python_rows
from pipeline.terminal import counted, tell

# What starts a formula, in full-width forms too. Some spreadsheets skip blanks before it.
_FORMULA = re.compile(r"[\t\r\n]|[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def write_delimited(
    file: IO[bytes],
    schema: pa.Schema,
    tables: Iterable[pa.Table],
    separator: str = ",",
    encoding: str = "utf-8-sig",
) -> None:
    """Write a line for each row. The byte-order mark is what makes Excel read UTF-8."""
    guarded = 0

    def inert(cell: object) -> object:
        nonlocal guarded
        if cell is None or isinstance(cell, int | float | Decimal):
            return cell
        text = as_text(cell)
        if not _FORMULA.match(text):
            return text
        guarded += 1
        return f"'{text}"

    stream = codecs.getwriter(encoding)(file)
    csv.writer(stream, delimiter=separator).writerow(map(inert, schema.names))
    writer = csv.writer(stream, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(inert, row) for row in python_rows(tables))
    file.flush()
    if guarded:
        cells = counted(guarded, "cell")
        remedy = "--to with .xlsx, .parquet or .jsonl changes none"
        tell(f"note: put an apostrophe before {cells} that a spreadsheet would run as a formula; {remedy}")
