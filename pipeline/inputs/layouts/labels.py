"""What an input calls its columns, and the units that it states, so that a report can use its words."""

import re
from itertools import islice

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.notation import CURRENCIES, Notation, Unit
from pipeline.inputs.cells.numbers import numbers
from pipeline.inputs.columns.table import DEADLINE, INSTANCE_ID, JOB_IDS, TIMES, WEIGHTS
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import WIDE
from uckp_core.problem.durations import seconds_in
from uckp_core.problem.specs import has_units

_CELLS_SAMPLED = 200
_TIME_UNITS = {
    seconds_in(f"1 {name}"): name
    for name in (
        "nanoseconds",
        "microseconds",
        "milliseconds",
        "seconds",
        "minutes",
        "hours",
        "days",
        "weeks",
    )
}
_CURRENCY_CODES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "CNY", "INR", "PLN", "SEK", "NOK", "DKK")
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]{1,20}?)\s*[)\]]\s*$")


def labels_of(part: Part) -> dict[str, str | None]:
    """Return the names of a file's main columns, and the units of its numbers as they are stored."""
    weight = part.names[part.layout.role_of(WEIGHTS)]
    time = part.names[part.layout.role_of(TIMES)]
    weights, times = _first_texts(part)
    if _has_durations(part, times):
        time_unit: str | None = "seconds"
    else:
        time_unit = _currency_in(times) or _unit_in_name(time) or part.table.units.get(time)
    return {
        "weight": weight,
        "processing_time": time,
        "job_id": part.names.get(part.layout.role_of(JOB_IDS)),
        "instance_id": part.names.get(INSTANCE_ID.name),
        "time_unit": time_unit,
        "weight_unit": _weight_unit(part, weight, weights),
    }


def _weight_unit(part: Part, name: str, texts: pa.Array) -> str | None:
    if _is_duration(part.types[part.layout.role_of(WEIGHTS)]) or _units_in(texts) & Unit.CLOCK:
        return "seconds"
    if _units_in(texts) & Unit.PERCENT:  # 12% is stored as 0.12, whatever the header says.
        return None
    return _currency_in(texts) or _unit_in_name(name) or part.table.units.get(name)


def _first_texts(part: Part) -> list[pa.Array]:
    """Return the first weights and the first times, if they are text. Wide parquet is left to the workers."""
    roles = [part.layout.role_of(column) for column in (WEIGHTS, TIMES)]
    typed = {role: part.columns[role] for role in roles if kinds.is_text(kinds.bare_type(part.types[role]))}
    found = dict.fromkeys(roles, pa.array([], pa.string()))
    is_wide = part.layout is WIDE
    if typed and not (is_wide and isinstance(part.table, ParquetTable)):
        for chunk in islice(part.table.chunks(typed), 1):
            for role, cells in chunk.cells.items():
                items = lists(cells[:_CELLS_SAMPLED]).flatten() if is_wide else cells
                found[role] = kinds.as_string(kinds.unwrapped(items[:_CELLS_SAMPLED]))
    return list(found.values())


def _has_durations(part: Part, times: pa.Array) -> bool:
    deadline = part.declared.default_of(DEADLINE)
    return (
        _is_duration(part.types[part.layout.role_of(TIMES)])
        or bool(_units_in(times) & Unit.DURATION)
        or (isinstance(deadline, str) and has_units(deadline) and not part.has_deadline)
    )


def _is_duration(kind: pa.DataType) -> bool:
    bare = kinds.bare_type(kind)
    return pa.types.is_duration(bare) or bare in kinds.INTERVALS


def _units_in(texts: pa.Array) -> int:
    # The file's own notation would leave notes, which belong to the reading proper.
    silent = Notation(lambda: [[texts]], "", lambda _: None)
    units = numbers(texts, silent).units
    return units if isinstance(units, int) else int(np.bitwise_or.reduce(units))


def _currency_in(texts: pa.Array) -> str | None:
    signs = [sign for sign in CURRENCIES if kinds.may_hold(texts, f"[{sign}]")]
    return signs[0] if len(signs) == 1 else None


def _unit_in_name(name: str) -> str | None:
    """Return the unit that a header ends in.

    >>> [_unit_in_name(name) for name in ("Time (min)", "cost_eur", "Gain [k€]", "Cost (new)", "w")]
    ['minutes', 'EUR', 'k€', None, None]
    """
    bracketed = _IN_BRACKETS.search(name)
    words = [bracketed[1]] if bracketed else re.findall(rf"(?:[^\W\d_]|[{CURRENCIES}])+", name)
    if not words:
        return None
    word = words[-1]
    if any(sign in word for sign in CURRENCIES):
        return word
    if word.upper() in _CURRENCY_CODES:
        return word.upper()
    # A lone letter is more often a symbol, m may be metres or millions, and `time_min` a minimum.
    is_clear = word.lower() != "m" if bracketed else len(word) > 1 and word.lower() not in ("min", "us")
    is_rate = len(words) > 1 and (words[-2].lower() == "per" or f"/{word}" in name)
    return _TIME_UNITS.get(seconds_in(f"1 {word}")) if is_clear and not is_rate else None
