"""Where a sheet names its roles, before its header is known."""

from collections.abc import Collection
from typing import Any

from pipeline.files.headers import plain
from pipeline.inputs.columns.table import AMOUNT_ROLES
from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.workbooks.books import Sheet

ROWS_SEARCHED = 200


def is_filled(row: list[Any]) -> bool:
    """Return whether a row holds anything."""
    return any(cell != "" for cell in row)


def role_of(cell: Any, known: Known) -> str | None:
    """Return the role that a cell is the name of."""
    return known.get(plain(cell[:200])) if isinstance(cell, str) else None


def columns_of(sheet: Sheet, known: Known, roles: Collection[str] = AMOUNT_ROLES) -> set[int]:
    """Return the columns in whose first rows one of some roles is named."""
    rows = sheet.rows[:ROWS_SEARCHED]
    return {column for row in rows for column, cell in enumerate(row) if role_of(cell, known) in roles}
