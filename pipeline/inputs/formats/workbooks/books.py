"""Loading a workbook's sheets through python-calamine, within limits."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pipeline.errors import UsageError
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.text.header import LONGEST_LINE
from pipeline.inputs.formats.workbooks.excel import ExcelMarkups
from pipeline.inputs.formats.workbooks.markup import Markup, Place
from pipeline.inputs.formats.workbooks.open_document import open_document_markups
from pipeline.inputs.formats.workbooks.package import Package

_MOST_BYTES = 1 << 29
_MOST_CELLS = 20_000_000
_MANIFEST = "META-INF/manifest.xml"
# A locked `.xlsx` file is a container like that of `.xls`, with a stream of this name.
_LOCKED_XLSX = "EncryptedPackage".encode("utf-16-le")


class Sheet(NamedTuple):
    """A sheet's cells from A1 on, with an empty text for an empty cell."""

    name: str
    rows: list[list[Any]]
    merged: list[tuple[Place, Place]]
    markup: Markup
    # Without the markup, a day or more in the format h:mm cannot be told from an early date.
    lacks_formats: bool


class Book:
    """An `.xlsx`, `.xlsm`, `.xls` or `.ods` file. `names` lists its sheets, the visible ones first."""

    def __init__(self, file: File) -> None:
        self._name = file.name
        with file.open() as stream:
            content = stream.read(_MOST_BYTES + 1)
        self._check_size(len(content), _MOST_BYTES, "bytes")
        self._cells = self._characters = 0
        self._markups: ExcelMarkups | dict[str, Markup] = {}
        self._is_binary = not content.startswith(b"PK")
        if not self._is_binary:
            content = self._open_archive(content)
        with self._loading():
            self._book = _loaded(content)
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.names = [
            each.name for each in sorted(sheets, key=lambda each: each.visible != SheetVisibleEnum.Visible)
        ]

    def sheet(self, name: str) -> Sheet:
        """Load a sheet. An error in a cell stays as text, so that it does not pass for an empty cell."""
        if isinstance(self._markups, ExcelMarkups):
            self._admit(markup := self._markups[name])
        else:
            markup = self._markups.get(name, Markup())
        with self._loading():
            loaded = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = loaded.to_python(skip_empty_area=False)
        merged = loaded.merged_cell_ranges or markup.merged
        return Sheet(name, _corrected(rows, markup), merged, markup, self._is_binary)

    def _open_archive(self, content: bytes) -> bytes:
        """Find the sheets' markup, and return the archive that python-calamine is to load."""
        archive = ZipFile(io.BytesIO(content))
        if _is_locked(archive):
            raise self._locked()
        members = archive.infolist()
        has_sheets = any(each.filename.lower().endswith((".xml", ".rels")) for each in members)
        if has_sheets:  # Any other archive gets the same advice whatever its size.
            self._check_size(sum(each.file_size for each in members), _MOST_BYTES, "bytes unpacked")
        package = Package(archive)
        if package.main is not None:
            return self._open_excel(package) or content
        if "content.xml" not in archive.namelist():
            raise UsageError(f"{self._name} is a zip archive and not a workbook; unpack it")
        self._markups = open_document_markups(archive)
        for markup in self._markups.values():  # All sheets of such a file are loaded at once.
            self._admit(markup)
        return content

    def _open_excel(self, package: Package) -> bytes | None:
        """Return the archive anew if its parts had to be renamed."""
        main = str(package.main).lower()
        if main.endswith(".bin"):
            raise UsageError(f"{self._name} is a binary Excel workbook (.xlsb); save it as .xlsx")
        if main.startswith(("word", "ppt")):
            raise UsageError(f"{self._name} is a document and not a workbook; copy its table into one")
        # The sizes that were checked are only stated. Python stops at them and finds the checksum wrong.
        if damaged := package.archive.testzip():
            raise ValueError(f"its part {damaged} is damaged")
        renamed = None
        if not package.has_usual_names():
            renamed = package.with_usual_names()
            package = Package(ZipFile(io.BytesIO(renamed)))
        self._markups = ExcelMarkups(package)
        return renamed

    def _admit(self, markup: Markup) -> None:
        self._cells += markup.rows * markup.columns
        self._characters += markup.characters
        self._check_size(self._cells, _MOST_CELLS, "cells")
        self._check_size(self._characters, LONGEST_LINE, "characters")

    def _check_size(self, size: int, most: int, unit: str) -> None:
        if size > most:
            remedy = "clear any stray cell far from the table, choose a --sheet, or save it as CSV"
            raise UsageError(f"{self._name} is past the limit of {most:,} {unit} for a workbook; {remedy}")

    def _locked(self) -> UsageError:
        return UsageError(f"{self._name} is locked with a password; open it, and save it without one")

    @contextmanager
    def _loading(self) -> Iterator[None]:
        try:
            yield
        except PasswordError:
            raise self._locked() from None
        except BaseException as error:
            if type(error).__name__ == "PanicException":  # Rust's, which is no `Exception`
                raise ValueError("the workbook is damaged") from None
            raise


def _is_locked(archive: ZipFile) -> bool:
    """Return whether an `.ods` file has a password. Its manifest stays readable, and says so."""
    if _MANIFEST not in archive.namelist():
        return False
    with archive.open(_MANIFEST) as manifest:
        return b":encryption-data" in manifest.read(1 << 20)


def _loaded(content: bytes) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        if content.startswith(b"PK"):
            raise
    if _LOCKED_XLSX in content:
        raise PasswordError
    # Only for a file with the right ending does python-calamine say what is wrong, such as a password.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.xls")
        path.write_bytes(content)
        CalamineWorkbook.from_path(path).close()
    raise ValueError("it holds no workbook")


def _corrected(rows: list[list[Any]], markup: Markup) -> list[list[Any]]:
    """Return the rows with the errors and durations that only the markup shows."""
    if not (markup.errors or markup.durations):
        return rows
    width = max(markup.columns, len(rows[0]) if rows else 0)
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (markup.rows - len(rows))]
    for (row, column), cell in (*markup.durations.items(), *markup.errors.items()):
        rows[row][column] = cell
    for numbers, columns, text in markup.error_ranges:
        for row, column in product(numbers, columns):
            rows[row][column] = rows[row][column] or text
    return rows
