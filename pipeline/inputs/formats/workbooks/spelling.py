"""A sheet's cells as text that is read back as the same numbers and lengths of time."""

import csv
import io
import math
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import product
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.text.header import LONGEST_LINE
from pipeline.inputs.formats.workbooks.books import Sheet
from pipeline.inputs.formats.workbooks.columns import columns_of

SEPARATOR = "\t"
_DAY_ZERO = datetime(1899, 12, 31)
_DAY_ZERO_ON_MACS = datetime(1904, 1, 1)
_EARLY = timedelta(days=60)


def turn_early_dates(sheet: Sheet, known: Known) -> bool:
    """Read dates of the calendar's first weeks as lengths of time, and return whether any had no hours."""
    has_whole_days = False
    columns = columns_of(sheet, known, known.number_roles)
    for row, column in product(sheet.rows, columns):
        if isinstance(cell := row[column], date):
            moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
            for day_zero in (_DAY_ZERO, _DAY_ZERO_ON_MACS):
                if timedelta(0) <= moment - day_zero < _EARLY:
                    row[column] = moment - day_zero
                    has_whole_days |= moment is not cell
    return has_whole_days


def sheet_as_text(sheet: Sheet, known: Known, file: File) -> str:
    """Return all rows as a text file with tabs."""
    of_numbers = columns_of(sheet, known, known.number_roles)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=SEPARATOR)
    for row in sheet.rows:
        writer.writerow(
            _without_mark(cell) if column in of_numbers else _spelled(cell) for column, cell in enumerate(row)
        )
        if text.tell() > LONGEST_LINE:
            raise UsageError(
                f"{file.name} has a sheet past the limit of {LONGEST_LINE:,} characters; use CSV or parquet"
            )
    return text.getvalue()


def with_marks(texts: pa.Array) -> pa.Array:
    """Return cells with the numbers that `sheet_as_text` spelled as 1234e-3 as they are usually written."""
    is_respelled = pc.match_substring_regex(texts, r"^-?[1-9][0-9]*e-[1-9][0-9]*$")
    usual = [repr(float(text)) for text in texts.filter(is_respelled).to_pylist()]
    return pc.replace_with_mask(texts, is_respelled, pa.array(usual, pa.string()))


def _without_mark(cell: Any) -> str:
    """Spell 1.234 as 1234e-3, so that only the numbers that were typed as text show a decimal mark."""
    if isinstance(cell, float) and not cell.is_integer() and math.isfinite(cell):
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return _spelled(cell)


def _spelled(cell: Any) -> str:
    """Return a cell as text, and any length of time as h:mm:ss."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 2**53 else repr(cell)
    if isinstance(cell, datetime):
        # A day or more in the format h:mm is stored as an early date.
        if timedelta(0) <= cell - _DAY_ZERO < _EARLY:
            return _spelled(cell - _DAY_ZERO)
        return str(cell).removesuffix(" 00:00:00")
    return cell.isoformat() if isinstance(cell, time) else str(cell)
