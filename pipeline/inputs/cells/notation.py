"""Numbers as people type them: decimal commas, grouped thousands, percentages and durations."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.problem.durations import seconds_in

# These could be a little over one or a little over a thousand.
EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
SEVERAL = "a list; lists go in the columns weights, processing_times and deadline_values"
_PLAIN = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,30}) days?,? )?(\d{1,30}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_SAME_MARKS = _FULL_WIDTH | str.maketrans("\xa0\u202f\u2009\u2019\u2212", "   '-")
CURRENCIES = "$€£¥"
_SIGNS = " %" + CURRENCIES
_MARKED_AMOUNT = re.compile(r"\d{1,30}(?:[.,]\d{1,30})+", re.ASCII)
_NO_NUMBERS = (
    (r"\d+:\d\d$", "is ambiguous, being hours or minutes; write h:mm:ss or a number"),
    (r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}", "is a date; give a number or a length of time such as 7.5h"),
    (
        r"(?i)[$€£¥]? ?[\d.,]+ ?(k|m|mn|mio|mill?|million|b|bn|billion)s?\.? ?[$€£¥]?$",
        "may stand for thousands or millions; write the number in full, or minutes as min",
    ),
    (r"\{['\"].*['\"]:", "holds nested values; name the one to read, as in --column ROLE=COLUMN.KEY"),
    ("=", "is a formula without its result; open the file in a spreadsheet, calculate it, and save it"),
    (
        r"\.\.\.$",
        "stands for numbers that numpy left out in printing; save arrays with tolist(), or as parquet",
    ),
    (r"[\[{(]?[\d.]+(\s*[,;| ]\s*[\d.]+)+[\]})]?$", f"is not a number but {SEVERAL}"),
    ("", "is not a number; give digits such as 12 or 0.5"),
)


class Unit:
    """How a number was written. The units of several numbers are joined with `|`."""

    PLAIN = 1
    PERCENT = 2
    CLOCK = 4  # h:mm:ss, or a type for durations
    NAMED = 8  # 7.5h or PT7H30M
    DURATION = CLOCK | NAMED
    # These come with NAMED, and say which names were used.
    BARE_M = 16  # minutes, but also millions, months or metres
    HOURS_OR_LESS = 32
    DAYS = 64  # of 24 hours, but also of a working day
    WEEKS = 128


class Notation:
    """How one file writes numbers. Only its other numbers can settle what `1,234` or `1.234` means."""

    def __init__(
        self,
        number_cells: Callable[[], Iterable[list[pa.Array]]],
        separator: str,
        note: Callable[[str], None],
    ) -> None:
        self._number_cells, self._separator, self.note = number_cells, separator, note

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks in the first rows that show any."""
        for columns in self._number_cells():
            if marks := {mark for mark in ".," for texts in columns if _shows_decimal_mark(texts, mark)}:
                return marks
        return set()

    @property
    def decimal_mark(self) -> str | None:
        """The file's mark, unless it shows none or both."""
        return min(self.marks) if len(self.marks) == 1 else None

    @property
    def takes_points(self) -> bool:
        """Whether `1.234` is known by now to be a little over one, so that no cell need be searched."""
        return vars(self).get("points_are_decimal", False)

    @cached_property
    def points_are_decimal(self) -> bool:
        """Whether `1.234` is a little over one. It is asked only when the file has such a number."""
        if self.marks or self._separator == ";":
            return self.decimal_mark == "."
        if self._separator in ("\t", "|"):
            doubt = (
                "nothing shows whether a point as in 1.234 groups thousands; it was read as a decimal mark"
            )
            self.note(doubt)
        return True

    def number(self, text: str) -> tuple[float, int]:
        """Return the number in a cell and its unit, or raise a `ValueError` that says why there is none."""
        shown = repr(text if len(text) <= 40 else text[:37] + "...")
        text = text.translate(_SAME_MARKS)
        digits = text.strip(_SIGNS)
        if clock := _CLOCK.fullmatch(digits):
            days, hours, minutes, seconds = (Decimal(part.replace(",", ".")) for part in clock.groups("0"))
            return float(((days * 24 + hours) * 60 + minutes) * 60 + seconds), Unit.CLOCK
        grouped = _GROUPED.fullmatch(digits)
        if grouped and (not re.match(EITHER_WAY, digits) or self._groups_thousands(grouped[1], digits)):
            digits = digits.replace(grouped[1], "")
        if _PLAIN.fullmatch(digits.replace(",", ".")):
            if "," in digits and len(self.marks) > 1:
                self.note("some numbers have a point and others a comma; both were read as decimal marks")
            digits = digits.replace(",", ".")
            if "%" not in text:
                return float(digits), Unit.PLAIN
            return float(Decimal(repr(float(digits))) / 100), Unit.PERCENT
        if (duration := self._duration(text)) is not None:
            return duration, Unit.NAMED
        reason = next(reason for pattern, reason in _NO_NUMBERS if re.match(pattern, text[:200]))
        raise ValueError(f"{shown} {reason}")

    def _duration(self, text: str) -> float | None:
        """Return the seconds in a text such as `1,5 h`, whose amounts are written as the file's numbers."""
        if seconds_in(_MARKED_AMOUNT.sub("1", text[:200])) is None:
            return None
        return seconds_in(
            _MARKED_AMOUNT.sub(lambda amount: f"{Decimal(repr(self.number(amount[0])[0])):f}", text)
        )

    def _groups_thousands(self, mark: str, digits: str) -> bool:
        if mark == "." and self.points_are_decimal:
            return False
        if self.decimal_mark is None:
            raise ValueError(
                f"{digits!r} is ambiguous, since the {'comma' if mark == ',' else 'point'} could be a "
                f"decimal mark or a thousands separator; write {digits.replace(mark, '')} or {digits}0"
            )
        return mark != self.decimal_mark


def _shows_decimal_mark(texts: pa.Array, mark: str) -> bool:
    other = "," if mark == "." else "."
    bare = pc.utf8_trim(texts, _SIGNS + "\xa0\u202f")
    once = rf"^[+-]?[0-9{other}'\x{{2019}} \xa0\x{{202f}}]*[{mark}][0-9]+([eE][+-]?[0-9]+)?$"
    shown = pc.and_not(pc.match_substring_regex(bare, once), pc.match_substring_regex(bare, EITHER_WAY))
    grouped_twice = pc.match_substring_regex(bare, rf"^[0-9]{{1,3}}([{other}][0-9]{{3}}){{2,}}$")
    return bool(pc.any(pc.or_(shown, grouped_twice)).as_py())
