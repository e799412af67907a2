"""Lengths of time written with their units, such as `7.5h`, `3h 40min` and `PT3H40M`."""

import math
import re
from decimal import Context, Decimal

_LONGEST_TEXT = 100
_ARITHMETIC = Context(prec=60, traps=[])
_SECONDS_IN = {
    name: Decimal(seconds)
    for names, seconds in {
        "ns nanosecond nanoseconds": "1e-9",
        "us µs μs microsecond microseconds": "1e-6",
        "ms msec millisecond milliseconds": "1e-3",
        "s sec secs second seconds": "1",
        "m min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
        "d day days": "86400",
        "w wk week weeks": "604800",
    }.items()
    for name in names.split()
}
_AMOUNT = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_PART = re.compile(rf"({_AMOUNT}(?:[eE][+-]?[0-9]{{1,3}})?)\s*([^\W\d_]+)\s*")
_ISO = re.compile(
    rf"P(?:(?P<w>{_AMOUNT})W)?(?:(?P<d>{_AMOUNT})D)?"
    rf"(?:T(?=.)(?:(?P<h>{_AMOUNT})H)?(?:(?P<m>{_AMOUNT})M)?(?:(?P<s>{_AMOUNT})S)?)?",
    re.IGNORECASE | re.ASCII,
)


def seconds_in(text: str) -> float | None:
    """Return the seconds in a duration, or None if the text is none. Months and years have no one length."""
    text = text.strip()
    if len(text) > _LONGEST_TEXT or not (parts := _parts(text)):
        return None
    units = [_SECONDS_IN.get(unit.lower()) for _, unit in parts]
    total = Decimal(0)
    larger = Decimal("inf")
    for (amount, _), unit in zip(parts, units, strict=True):
        if unit is None or unit >= larger:  # `1h 2h` is a list, not a sum
            return None
        total = _ARITHMETIC.fma(Decimal(amount), unit, total)
        larger = unit
    return float(total) if math.isfinite(total) else None


def _parts(text: str) -> list[tuple[str, str]]:
    """Return each amount with its unit, or nothing if the text holds anything else."""
    if iso := _ISO.fullmatch(text):
        return [(amount, unit) for unit, amount in iso.groupdict().items() if amount]
    parts = []
    position = 0
    while part := _PART.match(text, position):
        parts.append((part[1], part[2]))
        position = part.end()
    # A lone capital M more often means millions or months.
    return parts if position == len(text) and [unit for _, unit in parts] != ["M"] else []
