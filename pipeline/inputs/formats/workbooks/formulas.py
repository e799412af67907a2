"""Signs that what a sheet's formulas store is not what they would give."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from pipeline.inputs.columns.table import AMOUNT_ROLES
from pipeline.inputs.finding.names import some_of
from pipeline.inputs.formats.workbooks.markup import Markup

_CALCULATE = "open the file in a spreadsheet, calculate it, and save it from there"


def doubts_about_formulas(
    markup: Markup, roles: Mapping[int, str], text_roles: set[str], first_row: int
) -> Iterator[str]:
    """Yield notes on the columns that are read. `roles` has the role of each, and rows count from 0."""
    zeros = defaultdict(list)
    for row, column in sorted(markup.zeros - markup.errors.keys()):
        if row >= first_row and column in roles:
            zeros[column].append(row)
    for column, rows in zeros.items():
        has_only_zeros = len(rows) > 1 and column not in markup.calculated_columns
        if markup.may_lack_results or (has_only_zeros and roles[column] in (*AMOUNT_ROLES, *text_roles)):
            numbers = some_of([f"{row + 1:,}" for row in rows])
            formulas = (
                f"the formulas in rows {numbers} store"
                if rows[1:]
                else f"the formula in row {numbers} stores"
            )
            yield f"{formulas} 0 as the {roles[column]}, as if never calculated; if 0 is wrong, {_CALCULATE}"
    if markup.is_out_of_date and markup.calculated_columns & roles.keys():
        yield f"formulas were not calculated on saving, so their results may be out of date; {_CALCULATE}"
    # As a number, such a cell is a fault.
    for (row, column), text in markup.errors.items():
        if row >= first_row and roles.get(column) in text_roles:
            remedy = _CALCULATE if text.startswith("=") else "mend the cell"
            yield f"{text!r} in row {row + 1:,} is no result, but was read as the {roles[column]}; {remedy}"
            break
