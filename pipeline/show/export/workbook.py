"""Jobs as an xlsx workbook, in which text stays text."""

import math
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from pipeline.errors import UsageError
from pipeline.show.export.cells import as_text, python_rows
from pipeline.terminal import printable, tell

_JOBS_ON_A_SHEET = 1_048_575
_LONGEST_TEXT = 32_767
_DIGITS = 15  # A spreadsheet rounds a number that has more.
_FIRST_YEAR = 1901  # Spreadsheets disagree on the days of 1900, and know none before.
_IDS = ("instance_id", "job_id")
_NARROWEST, _WIDEST = 12, 40


def write_workbook(file: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """Write the rows, on as many sheets as they need. They wait on disk, not in memory."""
    with TemporaryDirectory(prefix="uckp-", ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        try:
            with Workbook(file, options) as book:
                sheets = _Sheets(book, schema.names)
                for row in python_rows(tables):
                    sheets.add(row)
        except FileCreateError as error:  # It hides the cause, such as a full disk.
            raise OSError(str(error)) from error
    if (count := len(book.worksheets())) > 1:
        tell(
            f"note: the jobs are on {count} sheets, since one holds {_JOBS_ON_A_SHEET:,}; .parquet holds all"
        )


class _Sheets:
    def __init__(self, book: Workbook, names: list[str]) -> None:
        self._book = book
        self._names = names
        self._heading = book.add_format({"bold": True, "num_format": "@"})
        self._text = book.add_format({"num_format": "@"})  # So that `007` stays text when it is edited.
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._start_sheet()

    def add(self, row: tuple[Any, ...]) -> None:
        if self._line == _JOBS_ON_A_SHEET:
            self._start_sheet()
        self._line += 1
        for column, cell in enumerate(row):
            if cell is not None:
                self._write(column, cell)

    def _start_sheet(self) -> None:
        earlier = len(self._book.worksheets())
        self._sheet = self._book.add_worksheet(f"jobs {earlier + 1}" if earlier else "jobs")
        self._sheet.freeze_panes(1, 0)
        self._line = 0
        for column, name in enumerate(self._names):
            width = _WIDEST // 2 if name in _IDS else min(max(len(name) + 2, _NARROWEST), _WIDEST)
            self._sheet.set_column(column, column, width)
            self._write_text(column, name, self._heading)

    def _write(self, column: int, cell: Any) -> None:
        if isinstance(cell, str) or self._names[column] in _IDS:
            self._write_text(column, str(cell), self._text)
        elif isinstance(cell, bool):
            self._sheet.write_boolean(self._line, column, cell)
        elif _fits_a_number(cell):
            self._sheet.write_number(self._line, column, float(cell))
        elif isinstance(cell, date) and cell.year >= _FIRST_YEAR and not getattr(cell, "tzinfo", None):
            style = self._moment if isinstance(cell, datetime) else self._day
            self._sheet.write_datetime(self._line, column, cell, style)
        else:
            self._write_text(column, as_text(cell), self._text)

    def _write_text(self, column: int, text: str, style: object) -> None:
        was_cut = self._sheet.write_string(self._line, column, text, style) != 0
        if was_cut:
            place = f"{printable(text, 30)} in the column {printable(self._names[column], 40)}"
            raise UsageError(
                f"{place} is longer than the {_LONGEST_TEXT:,} characters that a cell of a workbook holds; "
                "give --to a name that ends in .parquet or .jsonl"
            )


def _fits_a_number(cell: object) -> bool:
    if isinstance(cell, float):
        return math.isfinite(cell)
    if isinstance(cell, Decimal):
        return Decimal(f"{cell:.{_DIGITS}g}") == cell
    return isinstance(cell, int) and abs(cell) < 10**_DIGITS
