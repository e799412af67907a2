"""Merged cells, whose value is stored in their first row alone."""

from typing import Any

from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.text.header_rows import holds_values
from pipeline.inputs.formats.workbooks.books import Sheet
from pipeline.inputs.formats.workbooks.columns import ROWS_SEARCHED, columns_of, is_filled, role_of


def fill_merged(sheet: Sheet, known: Known) -> bool:
    """Repeat a merged cell in the rows that it spans, unless it is an amount, which would count twice."""
    amounts, filled = columns_of(sheet, known), False
    for (top, column), (bottom, _) in sheet.merged:
        if top < len(sheet.rows) and column < len(sheet.rows[top]) and column not in amounts:
            value = sheet.rows[top][column]
            for row in filter(
                is_filled, sheet.rows[top + 1 : bottom + 1] if role_of(value, known) is None else []
            ):
                row[column], filled = value, True
    return filled


def lower_merged_names(sheet: Sheet, known: Known) -> None:
    """Move a name that is merged over the rows of a header to the last of them, where the others stand."""
    for (top, column), (bottom, _) in sheet.merged:
        if top < bottom < min(len(sheet.rows), ROWS_SEARCHED) and column < len(sheet.rows[top]):
            name, last = sheet.rows[top][column], sheet.rows[bottom]
            if role_of(name, known) and is_filled(last) and _holds_only_text(last):
                last[column] = name
                sheet.rows[top][column] = ""


def _holds_only_text(row: list[Any]) -> bool:
    return all(isinstance(cell, str) for cell in row) and not holds_values(row)
