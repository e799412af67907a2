"""Columns of any type as numbers. A bad cell becomes null and gets a reason."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from pipeline.inputs.cells.kinds import (
    INTERVALS,
    as_string,
    flags,
    is_text,
    may_hold,
    stated_text,
    unwrapped,
)
from pipeline.inputs.cells.notation import CURRENCIES, EITHER_WAY, Notation, Unit
from pipeline.inputs.cells.time_units import named_units
from uckp_core.problem.amounts import as_written

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SAMPLES_OR_THOUSANDS = r"^[1-9][0-9]{1,2}([, ][1-9][0-9]{2})+$|^[1-9][0-9]{1,15},[1-9][0-9]{1,15}$"


class Numbers(NamedTuple):
    """Cells as float64, the `Unit` of all or of each, and why the cell at a position could not be read."""

    values: pa.Array
    units: int | np.ndarray
    reasons: dict[int, str]


def numbers(cells: pa.Array, notation: Notation) -> Numbers:
    """Return the cells as numbers, durations in seconds."""
    cells = unwrapped(cells)
    if types.is_null(cells.type):
        return Numbers(pa.nulls(len(cells), pa.float64()), Unit.PLAIN, {})
    if is_text(cells.type):
        return _typed_numbers(as_string(cells), notation)
    if cells.type in INTERVALS:
        return _each_distinct(cells.dictionary_encode(), _interval_seconds)
    if types.is_duration(cells.type):
        return Numbers(_seconds(cells), Unit.CLOCK, {})
    if types.is_decimal(cells.type):
        cells = cells.cast(pa.string())  # the direct cast can miss the nearest float
    elif cells.type in (pa.float16(), pa.float32()):
        cells = _as_printed(cells)
    # An integer past 2^53 rounds to one that is no smaller than 2^53, so as a time it is still refused.
    return Numbers(cells.cast(pa.float64(), safe=False), Unit.PLAIN, {})


def numbers_without_units(cells: pa.Array, notation: Notation) -> Numbers:
    """Return numbers that are no times, so that `5m` must not be read as five minutes."""
    found = numbers(cells, notation)
    if isinstance(found.units, np.ndarray):
        for position in np.flatnonzero(found.units & Unit.NAMED).tolist():
            found.reasons[position] = f"{cells[position].as_py()!r} has a unit; give a plain number"
    return found


def deadlines(cells: pa.Array, notation: Notation) -> tuple[Numbers, pa.Array]:
    """Return the cells that are numbers and, apart from them, those that are specs."""
    cells = unwrapped(cells)
    if not is_text(cells.type):
        return numbers(cells, notation), pa.nulls(len(cells), pa.string())
    encoded = as_string(cells).dictionary_encode()
    texts, codes = stated_text(encoded.dictionary), encoded.indices
    is_spec = pc.or_(pc.utf8_is_alpha(pc.utf8_slice_codeunits(texts, 0, 1)), pc.match_substring(texts, "("))
    if is_spec.true_count == len(texts):
        return Numbers(pa.nulls(len(cells), pa.float64()), Unit.PLAIN, {}), texts.take(codes)
    specs, texts = pc.if_else(is_spec, texts, None), pc.if_else(is_spec, None, texts)
    found = _typed_numbers(texts, notation)
    _doubt_samples(texts.filter(found.values.is_valid()), notation)
    return _spread(found, codes), specs.take(codes)


def _doubt_samples(texts: pa.Array, notation: Notation) -> None:
    """Point out a deadline whose groups of digits are so alike that they may be past deadlines."""
    for text in texts.filter(pc.match_substring_regex(texts, _SAMPLES_OR_THOUSANDS)).to_pylist():
        groups = [int(group) for group in re.split("[, ]", text)]
        is_decimal = len(groups) == 2 and "," in text and notation.number(text)[0] < groups[0] + 1
        if is_decimal and notation.marks == {","} and groups[0] < 1000:
            continue
        if max(groups) <= (2 if is_decimal else 20) * min(groups):
            remedy = "if it lists past deadlines, give them as deadline_values or in a samples(...) spec"
            notation.note(f"the deadline {text[:40]!r} was read as one number; {remedy}")
            return


def _as_printed(cells: pa.Array) -> pa.Array:
    narrow = cells.to_numpy(zero_copy_only=False)
    if (
        np.array_equal(narrow, np.rint(narrow))
        and np.abs(narrow).max(initial=0) <= 2 ** np.finfo(narrow.dtype).nmant
    ):
        return cells
    return pa.array(as_written(narrow), mask=flags(cells.is_null()))


def _seconds(durations: pa.Array) -> pa.Array:
    ticks, per_second = durations.cast(pa.int64()), _PER_SECOND[durations.type.unit]
    nearest = pc.divide(ticks.cast(pa.float64(), safe=False), per_second)
    if (pc.max(ticks).as_py() or 0) < 2**53:
        return nearest
    # Whole seconds must stay whole however many nanoseconds they are.
    whole = pc.divide(ticks, per_second)
    return pc.if_else(
        pc.equal(pc.multiply(whole, per_second), ticks), whole.cast(pa.float64(), safe=False), nearest
    )


def _typed_numbers(texts: pa.Array, notation: Notation) -> Numbers:
    values = _cast(texts)
    if values is None or pc.any(pc.is_nan(values)).as_py():
        values = _cast(texts := stated_text(texts))
    if values is not None:
        if notation.takes_points or not _is_any_either_way(texts) or notation.points_are_decimal:
            return Numbers(values, Unit.PLAIN, {})
    elif not may_hold(texts, r"\."):
        values = _cast(pc.replace_substring(texts, ",", "."))
        if values is not None and notation.decimal_mark == ",":
            return Numbers(values, Unit.PLAIN, {})
    encoded = texts.dictionary_encode()
    if len(signs := [sign for sign in CURRENCIES if may_hold(encoded.dictionary, f"[{sign}]")]) > 1:
        notation.note(
            f"one column has amounts in {' and '.join(signs)}; the signs were dropped, not converted"
        )
    found = _each_distinct(encoded, notation.number)
    if (
        np.any(found.units == Unit.PERCENT)
        and pc.any(pc.greater(found.values.filter(found.units == Unit.PLAIN), 1)).as_py()
    ):
        notation.note(
            "one column has both percentages and larger plain numbers; 5% was read as 0.05, and 5 as 5"
        )
    return found


def _cast(texts: pa.Array) -> pa.Array | None:
    with suppress(pa.ArrowInvalid):
        texts[:64].cast(pa.float64())  # Arrow words an error for every bad cell, which is slow.
        return texts.cast(pa.float64())
    return None


def _is_any_either_way(texts: pa.Array) -> bool:
    fitting = texts.filter(pc.equal(pc.subtract(pc.binary_length(texts), pc.find_substring(texts, ".")), 4))
    return len(fitting) > 0 and pc.match_substring_regex(fitting, EITHER_WAY).true_count > 0


def _interval_seconds(cell: bytes | pa.MonthDayNano) -> tuple[float, int]:
    is_packed = isinstance(cell, bytes)
    months, days, ticks = np.frombuffer(cell, "<u4").tolist() if is_packed else cell
    per_second = _PER_SECOND["ms" if is_packed else "ns"]
    if months:
        raise ValueError("an interval of months has no fixed length; give days or seconds")
    return (days * 86_400 * per_second + ticks) / per_second, Unit.CLOCK


def _each_distinct(encoded: pa.DictionaryArray, read: Callable[..., tuple[float, int]]) -> Numbers:
    values: list[float | None] = [None] * len(encoded.dictionary)
    units, reasons = np.zeros(len(values), np.uint8), {}
    for code, cell in enumerate(encoded.dictionary.to_pylist()):
        try:
            values[code], units[code] = read(cell)
        except ValueError as error:
            reasons[code] = str(error)
    if (named := units == Unit.NAMED).any():
        units[named] = named_units(encoded.dictionary.filter(named))
    return _spread(Numbers(pa.array(values, pa.float64()), units, reasons), encoded.indices)


def _spread(distinct: Numbers, indices: pa.Array) -> Numbers:
    """Return the numbers of all cells, given those of the distinct ones."""
    values, units, reasons = distinct
    if isinstance(units, np.ndarray):
        codes = indices.fill_null(-1).to_numpy()
        bad = np.flatnonzero(np.isin(codes, list(reasons))).tolist()
        units, reasons = np.append(units, np.uint8(0))[codes], {at: reasons[codes[at]] for at in bad}
    return Numbers(values.take(indices), units, reasons)
