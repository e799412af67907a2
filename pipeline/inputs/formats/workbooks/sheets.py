"""Choosing a workbook's sheet, and reading it by the rules of a text table."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import IO, Any

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.finding.files import File, reading
from pipeline.inputs.finding.names import some_of
from pipeline.inputs.formats.tables import EmptyFileError, Known, Table
from pipeline.inputs.formats.text.delimited import DelimitedTable
from pipeline.inputs.formats.workbooks.books import Book, Sheet
from pipeline.inputs.formats.workbooks.columns import columns_of, is_filled, role_of
from pipeline.inputs.formats.workbooks.formulas import doubts_about_formulas
from pipeline.inputs.formats.workbooks.merged import fill_merged, lower_merged_names
from pipeline.inputs.formats.workbooks.spelling import SEPARATOR, sheet_as_text, turn_early_dates, with_marks
from workflows.records.kept import is_kept


def open_sheet(file: File, known: Known, wanted: str | None) -> Table:
    """Open the sheet that is asked for, or else the first visible one with columns for jobs."""
    with reading(file.name):
        book = Book(file)
        if wanted is not None:
            matches = [name for name in book.names if name == wanted] or [
                name for name in book.names if plain(name) == plain(wanted)
            ]
            if len(matches) != 1:
                raise UsageError(
                    f"--sheet: {file.name} has no sheet {wanted!r}; its sheets are {_listed(book.names)}"
                )
            return SheetTable(file, known, book.sheet(matches[0]))
        sheets = [sheet for sheet in map(book.sheet, book.names) if sheet.rows]
        if not sheets:
            raise EmptyFileError(file)
        chosen, *others = _with_jobs(sheets, known) or sheets[:1]
        table = SheetTable(file, known, chosen)
    if others:
        rest = _listed([sheet.name for sheet in others])
        table.note(
            f"the sheet {chosen.name!r} was read, but not {rest}, with jobs too; choose one with --sheet"
        )
    elif len(sheets) > 1:
        table.remarks.insert(1, f"not {_listed([sheet.name for sheet in sheets if sheet is not chosen])}")
    return table


class SheetTable(DelimitedTable):
    """One sheet. Its rows have the numbers that the spreadsheet shows."""

    format_name = "workbook"
    separator = SEPARATOR

    def __init__(self, file: File, known: Known, sheet: Sheet) -> None:
        filled = fill_merged(sheet, known)
        lower_merged_names(sheet, known)
        has_early_dates = sheet.lacks_formats and turn_early_dates(sheet, known)
        self._content = sheet_as_text(sheet, known, file)
        super().__init__(file, known)
        self._text_columns = _columns_with_text(sheet.rows[self._header.rows_above_data :])
        self.remarks.insert(0, f"sheet {sheet.name!r}")
        if filled:
            self.remarks.append("merged cells filled down")
        if hidden := sorted(
            row for row in sheet.markup.hidden_rows if row < len(sheet.rows) and is_filled(sheet.rows[row])
        ):
            rows = some_of([f"{row + 1:,}" for row in hidden])
            self.note(f"hidden rows ({rows}) were read like the others; delete those that should not count")
        if has_early_dates:
            self.note(
                "dates early in 1900 or 1904 were read as lengths of time, as the format h:mm stores a day "
                "or more; if they are plain numbers, give them a number's format"
            )
        roles = {
            column: role for column, name in enumerate(self.schema.names) if (role := role_of(name, known))
        }
        for doubt in doubts_about_formulas(
            sheet.markup, roles, self._text_roles, self._header.rows_above_data
        ):
            self.note(doubt)

    def spells_values(self, name: str) -> bool:
        """Return whether a column has no cells that the workbook stores as text, other than lists."""
        return self.schema.names.index(name) not in self._text_columns or self.holds_lists(name) is not False

    def _in_role(self, cells: pa.Array, role: str) -> pa.Array:
        return super()._in_role(with_marks(cells) if is_kept(role) else cells, role)

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        yield io.StringIO(self._content, None)


def _columns_with_text(rows: list[list[Any]]) -> set[int]:
    columns = zip_longest(*rows, fillvalue="")
    return {number for number, cells in enumerate(columns) if str in map(type, filter(None, cells))}


def _listed(names: list[str]) -> str:
    return some_of([repr(name) for name in names], 10)


def _with_jobs(sheets: list[Sheet], known: Known) -> list[Sheet]:
    """Return the sheets with two columns of amounts, or else those with one, which may play both roles."""
    counted = [(sheet, len(columns_of(sheet, known))) for sheet in sheets]
    return [sheet for sheet, count in counted if count > 1] or [sheet for sheet, count in counted if count]
