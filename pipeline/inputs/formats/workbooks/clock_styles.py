"""The styles of an `.xlsx` file that show a time of day. A length of a day or more in one loads as a date."""

import re

from pipeline.inputs.formats.workbooks.markup import Attributes, scan
from pipeline.inputs.formats.workbooks.package import Package

# The formats that have a number but no code in the file, from h:mm AM/PM to mm:ss.0
_BUILT_IN = {"18", "19", "20", "21", "45", "47"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)


def clock_styles(package: Package) -> set[str]:
    """Return the numbers of those styles, as the cells write them."""
    styles = _Styles()
    if member := package.part("styles"):
        scan(package.archive, member, styles.enter)
    clocks = {number for number, code in styles.codes.items() if _is_clock(code)}
    clocks |= _BUILT_IN - styles.codes.keys()
    return {str(style) for style, number in enumerate(styles.formats) if number in clocks}


def _is_clock(code: str) -> bool:
    """Return whether a number format shows hours or seconds, and no year.

    >>> [_is_clock(code) for code in ("hh:mm", 'd "days" h:mm', "yyyy-mm-dd h:mm", '0 "hours"', "[h]:mm:ss")]
    [True, True, False, False, False]
    """
    letters = set(_LITERALS.sub("", code).lower())
    return bool(letters & {"h", "s"}) and "y" not in letters and not _ELAPSED.search(code)


class _Styles:
    def __init__(self) -> None:
        self.codes: dict[str, str] = {}
        self.formats: list[str] = []
        self._section = ""

    def enter(self, tag: str, attributes: Attributes) -> None:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._section = tag
        elif tag == "numFmt" and self._section == "numFmts":
            self.codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif tag == "xf" and self._section == "cellXfs":
            self.formats.append(attributes.get("numFmtId", "0"))
