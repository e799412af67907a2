"""The markup of `.xlsx` files."""

import re
from collections import defaultdict
from datetime import timedelta

from pipeline.inputs.formats.workbooks.clock_styles import clock_styles
from pipeline.inputs.formats.workbooks.markup import Attributes, Markup, Place, scan
from pipeline.inputs.formats.workbooks.package import WORKBOOK, Package

_ADDRESS = re.compile(r"([A-Za-z]{1,9})(\d+)")
_YES, _NO = ("1", "true"), ("0", "false")
# A larger number under a clock's format is a date, of which only the time is shown.
_LONGEST_DAYS = 3650
_MILLISECONDS_PER_DAY = 86_400_000


class ExcelMarkups:
    """Each sheet's markup, read when it is asked for. The package's parts have their usual names."""

    def __init__(self, package: Package) -> None:
        self._archive = package.archive
        found: defaultdict[str, list[Attributes]] = defaultdict(list)
        scan(self._archive, WORKBOOK, lambda tag, attributes: found[tag].append(attributes))
        members = {link.attributes.get("Id"): link.member for link in package.links}
        self._members = {
            each["name"]: members[link]
            for each in found["sheet"]
            for key, link in each.items()
            if key.endswith(":id") and link in members
        }
        self._asks_to_calculate = any(each.get("fullCalcOnLoad") in _YES for each in found["calcPr"])
        self._is_out_of_date = any(map(_skips_calculation, found["calcPr"]))
        self._text_lengths = _shared_text_lengths(package)
        self._clock_styles = clock_styles(package)

    def __getitem__(self, sheet: str) -> Markup:
        if sheet not in self._members:
            raise ValueError(f"the part with its sheet {sheet!r} is missing")
        cells = _Cells(self._text_lengths, self._clock_styles)
        scan(self._archive, self._members[sheet], cells.enter, cells.read)
        markup = cells.markup
        markup.is_out_of_date = self._is_out_of_date
        markup.may_lack_results = self._asks_to_calculate or self._is_out_of_date
        # Programs that cannot calculate store 0 for every formula.
        if markup.calculated_columns or not markup.may_lack_results:
            for place in markup.zeros:
                markup.errors.pop(place, None)
        cells.spread_array_errors()
        return markup


def _skips_calculation(settings: Attributes) -> bool:
    is_manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in _NO
    return is_manual or settings.get("calcCompleted") in _NO


def _shared_text_lengths(package: Package) -> list[int]:
    lengths = [0]

    def add(text: str) -> None:
        lengths[-1] += len(text)

    if member := package.part("sharedStrings"):
        scan(package.archive, member, lambda tag, _: lengths.append(0) if tag == "si" else None, add)
    return lengths[1:]


def _place(address: str) -> Place | None:
    """Return the row and the column of an address such as `B7`."""
    if not (parts := _ADDRESS.fullmatch(address)):
        return None
    column = -1
    for letter in parts[1].upper():
        column = (column + 1) * 26 + ord(letter) - ord("A")
    return int(parts[2]) - 1, column


class _Cells:
    def __init__(self, text_lengths: list[int], clock_styles: set[str]) -> None:
        self.markup = Markup()
        self._text_lengths = text_lengths
        self._clock_styles = clock_styles
        self._array_ends: dict[Place, Place] = {}
        self._place = (-1, -1)
        self._attributes: Attributes = {}
        # The element of a cell that is being read, and empty outside the cells.
        self._tag = ""

    def enter(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._place = _place(attributes.get("r", "")) or (self._place[0], self._place[1] + 1)
            self._attributes = attributes
            self._tag = tag
        # Sparklines, data bars and drop-downs have formulas too, in elements of the same name.
        elif tag in ("v", "is", "f") and self._tag:
            self.markup.reach(*self._place)
            self._tag = tag
            if tag == "f":
                self._enter_formula(attributes)
            elif self._attributes.get("t") == "str":  # Text is a result even if it is empty.
                self.markup.errors.pop(self._place, None)
        else:
            self._tag = ""
            if tag == "row":
                self._enter_row(attributes)

    def read(self, text: str) -> None:
        if text.isspace():
            return
        errors = self.markup.errors
        if self._tag == "v":
            kind = self._attributes.get("t", "n")
            if kind == "s":
                self.markup.characters += self._text_lengths[int(text)]
            elif kind == "e":
                errors[self._place] = text
            elif self._place in errors:
                self._read_result(text)
            if kind == "n" and self._attributes.get("s") in self._clock_styles:
                self._read_clock(float(text))
        elif self._tag == "f" and self._place in errors:
            errors[self._place] = "=" + text[:60]

    def spread_array_errors(self) -> None:
        """Mark all cells of an array formula that has no result. Only the first holds the formula."""
        markup = self.markup
        for (top, left), (bottom, right) in self._array_ends.items():
            if (top, left) in markup.errors:
                rows = range(top, min(bottom + 1, markup.rows))
                columns = range(left, min(right + 1, markup.columns))
                markup.error_ranges.append((rows, columns, markup.errors[top, left]))

    def _enter_row(self, attributes: Attributes) -> None:
        row = int(attributes.get("r", self._place[0] + 2)) - 1
        self._place = row, -1
        if attributes.get("hidden") in _YES:
            self.markup.hidden_rows.add(row)

    def _enter_formula(self, attributes: Attributes) -> None:
        if self._attributes.get("t", "n") in ("n", "str"):
            self.markup.errors[self._place] = "="
        if attributes.get("t") == "array" and (end := _place(attributes.get("ref", "").partition(":")[2])):
            self._array_ends[self._place] = end

    def _read_result(self, text: str) -> None:
        if text.strip("0. "):
            self.markup.calculated_columns.add(self._place[1])
            del self.markup.errors[self._place]
        else:
            self.markup.zeros.add(self._place)

    def _read_clock(self, days: float) -> None:
        if abs(days) < _LONGEST_DAYS and not 0 <= days < 1:
            self.markup.durations[self._place] = timedelta(milliseconds=round(days * _MILLISECONDS_PER_DAY))
