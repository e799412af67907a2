"""Which named units stand in a text. Some of them have a second meaning, which only the others can settle."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags
from pipeline.inputs.cells.notation import Unit

# An amount of 0 is the same under every meaning.
_SOME = r"[1-9][0-9.,]*[\s\p{Z}]*"
_DIGIT = r"[0-9]\.?[\s\p{Z}]*"
_PATTERNS = {
    Unit.BARE_M: rf"(?i){_SOME}m([^a-z]|$)",
    Unit.HOURS_OR_LESS: rf"(?i){_DIGIT}(h|s|mi|ms|[nuµμ]s|nano)|(p|[0-9][wd])t[0-9.]",
    Unit.DAYS: rf"(?i){_SOME}d",
    Unit.WEEKS: rf"(?i){_SOME}w",
}
# pandas writes a timedelta with every field, and its days have 24 hours.
_TIMEDELTA = r"^P[0-9]+DT[0-9]+H[0-9]+M[0-9.]+S$"


def named_units(texts: pa.Array) -> np.ndarray:
    """Return the `Unit` of each text, given that it is a duration with named units or a spec with some."""
    units = np.full(len(texts), Unit.NAMED, np.uint8)
    for unit, pattern in _PATTERNS.items():
        units[flags(pc.match_substring_regex(texts, pattern))] |= unit
    if np.any(units & Unit.DAYS):
        units[flags(pc.match_substring_regex(texts, _TIMEDELTA))] = Unit.NAMED | Unit.HOURS_OR_LESS
    return units
