"""Finding the separator and the header of a text table, below whatever title stands above it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from pipeline.files.headers import plain
from pipeline.inputs.columns.table import AMOUNT_ROLES
from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.text.header_rows import header_rows

if TYPE_CHECKING:
    from _csv import Reader

LONGEST_LINE = 1 << 28
_SEPARATORS = "\t;,|"
_ROWS_SEARCHED = 200
_NUMBER = re.compile(r"\s*[\[{$€£]?-?\d[\d\s.,;:|%$€£\]}]*")

AMOUNT_START = re.compile(r"\s*([\[{(]|[$€£¥+-]?\s?\.?\d|PT?\d)")


class Header(NamedTuple):
    """A table's separator and column names, how many rows precede its data, and its first rows of data."""

    separator: str
    names: list[str]
    rows_above_data: int
    first_rows: list[list[str]]
    doubts: list[str]
    # How many rows the names were taken from.
    height: int


def records(lines: Iterable[str], separator: str) -> "Reader":
    """Yield the cells of each row."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_header(start: str, known: Known, separator: str = "") -> Header | None:
    """Return the first row that has the most known names, or failing two of those the likeliest one."""
    if not start.strip(_SEPARATORS + " \n"):
        return None
    marks, text = separator or _SEPARATORS, io.StringIO(start)

    def first_rows(mark: str, count: int = _ROWS_SEARCHED) -> list[list[str]]:
        text.seek(0)
        return list(islice(records(text, mark), count))

    searched = min(_lines_with_names(islice(text, 2 * _ROWS_SEARCHED), known), _ROWS_SEARCHED)
    matches = {
        (mark, number): len(known.keys() & (plain(cell[:200]) for cell in row[:10_000]))
        for mark in marks
        for number, row in enumerate(first_rows(mark, searched))
    }
    separator, number = max(matches, key=matches.__getitem__)
    if matches[separator, number] < 2:
        named = [place for place, count in matches.items() if count]
        separator, number = _likeliest_header({mark: first_rows(mark) for mark in marks}, named, known)
    rows = first_rows(separator)
    names, span, doubts = header_rows(rows, number, known)
    data = [row for row in rows[span.stop :] if "".join(row).strip()]
    if above := [place for place, row in enumerate(rows[: span.start], 1) if sum(map(_is_number, row)) > 1]:
        doubts.append(
            f"row {above[0]} holds numbers, but all above the header in row {span.start + 1} was left out"
        )
    whole_rows = data[:-1] if len(start) >= 1 << 20 and len(data) > 1 else data  # The last may be cut short.
    if data and all(len(row) == len(names) + 1 for row in whole_rows[:-1] or whole_rows):
        names = _with_one_more(names, [row for row in whole_rows if len(row) > len(names)], known, doubts)
    return Header(separator, names, span.stop, data, doubts, len(span))


def _likeliest_header(
    rows: dict[str, list[list[str]]], named: list[tuple[str, int]], known: Known
) -> tuple[str, int]:
    """Return the separator and the row of a header, given the `rows` by separator and those with one name.

    One name is enough where its column plays both roles, or where the next row has the other.
    """
    widths = {mark: _usual_width(each) for mark, each in rows.items()}

    def names_an_amount(mark: str, number: int) -> bool:
        row = rows[mark][number]
        return any(known.get(plain(cell[:200])) in AMOUNT_ROLES for cell in row[:10_000])

    def likeness(place: tuple[str, int]) -> tuple[int, bool, bool]:
        mark, number = place
        width, rows_of_that_width = widths[mark]
        row = rows[mark][number]
        return rows_of_that_width, len(row) >= width, _filled(row) >= width

    separator = max(rows, key=lambda mark: widths[mark][1])
    first_full = separator, _first_full_row(rows[separator])
    if first_full in named and names_an_amount(*first_full):
        return first_full
    candidates = [
        (mark, number)
        for mark, number in named
        if names_an_amount(mark, number) and not all(map(_is_number, rows[mark][number][1:] or [""]))
    ]
    return max(candidates, key=likeness, default=first_full)


def _lines_with_names(lines: Iterable[str], known: Known) -> int:
    """Return how many lines there are up to the last that may hold a known name, and at least 1."""
    text = plain("\0".join(lines))
    return text.count("\0", 0, max(0, *map(text.rfind, known))) + 1


def _with_one_more(names: list[str], rows: list[list[str]], known: Known, doubts: list[str]) -> list[str]:
    """Fit a header to rows that have one more cell: R begins each with its name, and others end it empty."""
    roles = [known.get(plain(name)) for name in names]
    amounts = [index for index, role in enumerate(roles) if role in AMOUNT_ROLES]
    as_is, shifted = (
        sum(bool(AMOUNT_START.match(row[index + by])) for row in rows for index in amounts) for by in (0, 1)
    )
    labels = [row[0].strip() for row in rows]
    are_distinct = len(set(labels)) == len(labels)
    counting = len(rows) > 1 and labels == [str(number + 1) for number in range(len(rows))]
    ends_empty = not any(row[-1].strip() for row in rows)
    # Had each row a name, the last column would be empty throughout, which one that is read hardly is.
    could_be_named = are_distinct and not (ends_empty and roles[-1] in known.number_roles)
    if could_be_named and (
        shifted - as_is > len(rows) / 2 or (shifted == as_is and counting and 0 in amounts)
    ):
        doubts.append(
            "each row has one more cell than the header, so its first was read as its name, as R writes it"
        )
        return ["", *names]
    begins_with_ids = roles[0] in known.declared.text_roles
    if are_distinct and shifted == as_is and all(map(str.isdigit, labels)) and not begins_with_ids:
        left_out = ", and the empty last one was left out" * ends_empty
        doubts.append(
            f"each row has one more cell than the header{left_out}; "
            "if the first is the row's name, add an empty cell before the header"
        )
    return [*names, ""] if ends_empty else names


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:200]))


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """Return the commonest number of filled cells above one, and how many rows have it."""
    widths = Counter(width for width in map(_filled, rows) if width > 1)
    return max(widths.items(), key=lambda entry: entry[::-1], default=(1, 0))


def _first_full_row(rows: list[list[str]]) -> int:
    width = _usual_width(rows)[0]
    # The column of row labels often has no name.
    full = (
        number for number, row in enumerate(rows) if row and _filled(row[1:]) + 1 >= width and _filled(row)
    )
    return next(full, 0)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)
