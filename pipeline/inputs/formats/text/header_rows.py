"""A header of several rows, as a spreadsheet has it when some columns stand under a common heading."""

import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple

from pipeline.files.headers import plain
from pipeline.inputs.formats.tables import Known

# A number, a duration or a spec. A unit in brackets has no digit.
_VALUE = re.compile(r"\s*([\w-]*[\[{(].*\d|[$€£¥+-]?\s?\.?\d|PT?\d)")
_MOST_FURTHER_ROWS = 2


class HeaderRows(NamedTuple):
    """The names of the columns, the rows that they come from, counted from 0, and notes on them."""

    names: list[str]
    rows: range
    doubts: list[str]


def header_rows(rows: list[list[str]], main: int, known: Known) -> HeaderRows:
    """Return the names in the row `main`, with those known ones that only the rows next to it supply."""
    names = [name.strip() for name in rows[main]] or [""]
    above = _adjacent(rows, range(main - 1, -1, -1))
    below = _adjacent(rows, range(main + 1, len(rows)))
    used = [main]
    for number in below:
        if holds_values(rows[number]):
            break
        if _take_names(names, rows[number], known, is_below=True):
            used.append(number)
    headings = {number: _headings(rows[number], rows[max(used) + 1 :], known) for number in above}
    for number, cells in headings.items():
        if _take_names(names, cells, known, is_below=False):
            used.append(number)
    span = range(min(used), max(used) + 1)
    names.extend([""] * (len(rows[span[-1]]) - len(names)))
    # The other columns get their names too, so that they can be listed and asked for.
    for number in reversed(span):
        _name_the_unnamed(names, rows[number])
    for cells in headings.values():
        # A title stands in the first column, or has another number of cells.
        if len(cells) == len(names):
            _name_the_unnamed(names, ["", *("" if _role(cell, known) else cell for cell in cells[1:])])
    doubts = [
        doubt
        for number, cells in headings.items()
        for doubt in _doubts_about_heading(names, cells, number, known)
    ]
    return HeaderRows(names, span, doubts)


def _name_the_unnamed(names: list[str], row: list[str]) -> None:
    for column, cell in enumerate(row[: len(names)]):
        if not names[column] and cell.strip()[:1].isalpha():
            names[column] = cell.strip()


def _adjacent(rows: list[list[str]], numbers: range) -> list[int]:
    """Return the first few of some rows, up to an empty one."""
    found = []
    for number in numbers[:_MOST_FURTHER_ROWS]:
        if not "".join(rows[number]).strip():
            break
        found.append(number)
    return found


def _role(cell: str, known: Known) -> str | None:
    return known.get(plain(cell[:200]))


def holds_values(cells: Iterable[str]) -> bool:
    """Return whether some cells are data rather than names."""
    return any(_VALUE.match(cell[:200]) for cell in cells)


def _states_a_value(row: list[str], known: Known) -> bool:
    """Return whether a row above the header is such as `deadline,480`."""
    number_roles = known.number_roles
    return any(
        _role(cell, known) in number_roles and holds_values(row[column + 1 : column + 2])
        for column, cell in enumerate(row)
    )


def _headings(row: list[str], data: list[list[str]], known: Known) -> list[str]:
    """Return the cells of a row above the header that may name their columns, and empty text for the rest."""
    is_title = not "".join(row[1:]).strip() and _role(row[0], known) in known.number_roles
    if is_title or _states_a_value(row, known):
        return []
    return [
        cell if cell and any("".join(each[column : column + 1]).strip() for each in data) else ""
        for column, cell in enumerate(row)
    ]


def _take_names(names: list[str], row: list[str], known: Known, is_below: bool) -> bool:
    """Enter the known names that a row adds, and return whether there were any."""
    taken = set(map(plain, names))
    is_used = False
    for column, cell in enumerate(map(str.strip, row)):
        name = names[column] if column < len(names) else ""
        if not cell or _role(name, known):
            continue
        joined = f"{name} {cell}" if is_below else f"{cell} {name}"
        # A name stands below its heading, so one above another is the heading.
        candidates = [joined.strip(), cell] if is_below else [joined.strip()]
        for candidate in candidates:
            if _role(candidate, known) and plain(candidate) not in taken:
                names.extend([""] * (column + 1 - len(names)))
                names[column] = candidate
                taken.add(plain(candidate))
                is_used = True
                break
    return is_used


def _doubts_about_heading(names: list[str], row: list[str], number: int, known: Known) -> list[str]:
    """Point out a role that is missing but for a heading above a column of another name."""
    roles = {_role(name, known) for name in names}
    return [
        f"{cell.strip()[:60]!r} in row {number + 1} stands above the column {name[:60]!r}, "
        f"which was ignored; if that holds the {role}, add --column {shlex.quote(f'{role}={name[:60]}')}"
        for name, cell in zip(names, row, strict=False)
        if name and not _role(name, known) and (role := _role(cell, known)) and role not in roles
    ]
