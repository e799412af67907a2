"""The type of a column in a format that has only text. A type is chosen only if it changes no cell."""

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.notation import EITHER_WAY

# Longer numbers are codes, which a float or a spreadsheet would round.
_MOST_DIGITS = 15
_WHOLE = rf"-?(0|[1-9][0-9]{{0,{_MOST_DIGITS - 1}}})"
_SHORT_FLOAT = rf"^{_WHOLE}(\.0|\.[0-9]*[1-9])?$"
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_FORMS = {
    pa.int64(): rf"^{_WHOLE}$",
    pa.float64(): r"^-?[0-9][0-9.e+-]*$",
    **{pa.decimal128(_MOST_DIGITS + scale, scale): rf"^{_WHOLE}\.[0-9]{{{scale}}}$" for scale in range(1, 7)},
    pa.bool_(): r"(?i)^(true|false)$",
    pa.date32(): rf"^{_DAY}$",
    pa.timestamp("us"): rf"^{_DAY}([ T][0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}(\.[0-9]{{1,6}})?)?$",
}


class Spelled:
    """The types that all cells so far could have. `points_may_group` says that 1.234 may be 1234."""

    def __init__(self, points_may_group: bool) -> None:
        self._possible = list(_FORMS)
        self._has_cells = False
        self._shows_decimal_point = not points_may_group

    def see(self, texts: pa.Array) -> None:
        """Take more cells into account."""
        if not self._possible or texts.null_count == len(texts):
            return
        texts = texts.unique().drop_null()
        self._has_cells = True
        self._possible = [kind for kind in self._possible if _are_all(texts, kind)]
        with_points = texts.filter(pc.match_substring(texts, "."))
        self._shows_decimal_point |= pc.match_substring_regex(with_points, EITHER_WAY).false_count > 0

    @property
    def type(self) -> pa.DataType:
        """The simplest of them, or text."""
        kind = self._possible[0] if self._possible and self._has_cells else pa.string()
        has_points = pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        return pa.string() if has_points and not self._shows_decimal_point else kind


def _are_all(texts: pa.Array, kind: pa.DataType) -> bool:
    if any(pc.match_substring_regex(some, _FORMS[kind]).false_count for some in (texts[:1], texts)):
        return False
    try:
        texts.cast(kind)
    except pa.ArrowInvalid:
        return False
    return kind != pa.float64() or _print_as_written(texts)


def _print_as_written(texts: pa.Array) -> bool:
    is_short = pc.and_(
        pc.match_substring_regex(texts, _SHORT_FLOAT), pc.less_equal(pc.binary_length(texts), _MOST_DIGITS)
    )
    return all(repr(float(text)) == text for text in texts.filter(pc.invert(is_short)).to_pylist())
