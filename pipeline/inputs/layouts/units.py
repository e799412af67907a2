"""Whether an instance's times and its deadline are in the same unit."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags, may_hold
from pipeline.inputs.cells.notation import Unit
from pipeline.inputs.cells.time_units import named_units
from pipeline.inputs.columns.table import DEADLINE_UNITS, TIME_UNITS
from pipeline.inputs.formats.tables import Chunk
from uckp_core.problem.specs import has_units

WITHOUT_UNIT = "has a unit, but the processing times are plain numbers; give both a unit, or neither"
_MAY_HAVE_UNITS = r"(?i)[\d.]\s*[a-df-zµμ]"
_NO_DURATION = Unit.PLAIN | Unit.PERCENT


def joined_units(units: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the units that occur in each of consecutive lists."""
    starts = lengths.cumsum() - lengths
    return np.bitwise_or.reduceat(np.append(units, np.uint8(0)), starts) * (lengths > 0)


def check_units(chunk: Chunk, specs: pa.Array) -> Iterator[str]:
    """Blame the instances whose units cannot be told, and yield a note where one is assumed."""
    times = _units(chunk, TIME_UNITS)
    deadline = _units(chunk, DEADLINE_UNITS) | _units_of_specs(specs)

    yield from _second_meanings(times, deadline)
    for role, units in (("processing_times", times), ("deadline_values", deadline)):
        mixed = _has(units, Unit.NAMED) & _has(units, _NO_DURATION)
        chunk.blame(mixed, role, "some have a unit and others have none; give every one a unit")
        if np.any(_has(units, Unit.CLOCK) & _has(units, _NO_DURATION) & ~mixed):
            yield f"some {role} are plain numbers among others in h:mm:ss, and were read as seconds"
    plain_times = _has(times, _NO_DURATION) & ~_has(times, Unit.DURATION)
    chunk.blame(plain_times & _has(deadline, Unit.NAMED), "deadline", WITHOUT_UNIT)
    if np.any(plain_times & (deadline == Unit.CLOCK)):
        yield (
            "a deadline is a duration but its processing times are plain numbers, which were read as seconds"
        )
    if np.any(_has(times, Unit.DURATION) & (deadline == Unit.PLAIN)):
        yield (
            "the processing times are durations, so a deadline without a unit was read as seconds; "
            "write e.g. 8h for hours"
        )
    shares = _has(deadline, Unit.PERCENT) & ~_has(times, Unit.PERCENT) & (times > 0)
    senseless = _small_and_unmet(chunk, shares)
    chunk.blame(
        senseless & shares,
        "deadline",
        "is a percentage, but the processing times are not; give it in their unit",
    )
    # A workbook stores 30% as the plain number.
    if np.any(shares ^ senseless):
        yield "a deadline such as 30% or 0.3 was read as a time, and not as a share of the total time"


def _has(units: np.ndarray, unit: int) -> np.ndarray:
    return (units & unit) > 0


def _second_meanings(times: np.ndarray, deadline: np.ndarray) -> Iterator[str]:
    """Yield a note for each named unit whose other meaning would give another instance."""
    units = times | deadline
    if not _has(units, Unit.BARE_M | Unit.DAYS | Unit.WEEKS).any():
        return
    shows_time_of_day = _has(units, Unit.HOURS_OR_LESS | Unit.CLOCK)
    if np.any(_has(units, Unit.BARE_M) & ~shows_time_of_day):
        yield (
            "an m as in 1.5m was read as minutes, so the output's times are seconds; "
            "if it means millions or months, write plain numbers, and otherwise write min"
        )
    # The length of a day matters only beside another unit.
    has_shorter = shows_time_of_day | _has(units, Unit.BARE_M | Unit.PLAIN)
    has_days = _has(units, Unit.DAYS)
    if np.any(has_days & has_shorter):
        yield "a day as in 1d was read as 24 hours; if it means a working day, write its hours, such as 8h"
    if np.any(_has(units, Unit.WEEKS) & (has_shorter | has_days)):
        yield (
            "a week as in 1w was read as 7 days of 24 hours; "
            "if it means a working week, write it in the unit of the other times, such as 5d or 40h"
        )


def _units(chunk: Chunk, name: str) -> np.ndarray:
    cells = chunk.column(name)
    return (cells.cast(pa.uint8()).fill_null(0) if cells.null_count else cells).to_numpy()


def _units_of_specs(specs: pa.Array) -> np.ndarray:
    units = flags(specs.is_valid()) * np.uint8(Unit.PLAIN)
    if may_hold(specs, _MAY_HAVE_UNITS):
        distinct = specs.unique().drop_null()
        likely = distinct.filter(pc.match_substring_regex(distinct, _MAY_HAVE_UNITS)).to_pylist()
        with_units = pa.array(filter(has_units, likely), pa.string())
        codes = pc.index_in(specs, with_units)
        units[flags(codes.is_valid())] = named_units(with_units)[codes.drop_null().to_numpy()]
    return units


def _small_and_unmet(chunk: Chunk, shares: np.ndarray) -> np.ndarray:
    """Flag the instances whose deadline is a share or between 0 and 1, and below each of their times."""
    deadlines = chunk.column("deadline").cast(pa.float64()).to_numpy(zero_copy_only=False)
    found = (deadlines > 0) & (shares | (deadlines < 1))
    if found.any():
        times = chunk.column("processing_times").cast(pa.list_(pa.float64()))
        lengths = pc.list_value_length(times).fill_null(0).to_numpy()
        each = np.append(times.flatten().to_numpy(zero_copy_only=False), np.inf)
        shortest = np.minimum.reduceat(each, lengths.cumsum() - lengths)
        found &= (lengths > 0) & np.where(shares, shortest > deadlines, shortest >= 1)
    return found
