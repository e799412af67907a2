"""The wide layout: one row for each instance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import as_string, flags, is_text
from pipeline.inputs.cells.lists import as_lists, lists, lists_of_lists
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.columns.column import Column, Declared, Scope
from pipeline.inputs.columns.parsers import Parsed
from pipeline.inputs.columns.table import DEADLINE_UNITS, TIME_UNITS, WEIGHTS
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.joining import Stored, alike_runs, converted_at_once
from pipeline.inputs.layouts.kept_wide import kept_cells
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.schema import value_type
from pipeline.inputs.layouts.units import joined_units
from pipeline.inputs.rules.prerequisites import link_prerequisites

_THOUSANDS_OR_ITEMS = r"^\W?[1-9][0-9]?,[0-9]{3}([, ]+[1-9][0-9]?,[0-9]{3})*\W?$|[0-9],0[0-9]{2}\b"


class WideInstances:
    """Instances that are converted as they are read. `jobs` is None if counting them takes a reading."""

    def __init__(self, parts: list[Part], schema: pa.Schema) -> None:
        self._parts = parts
        self._schema = schema
        counts = [part.table.count(part.columns) for part in parts]
        self.count = sum(rows for rows, _ in counts)
        counted = [jobs for _, jobs in counts if jobs is not None]
        self.jobs = sum(counted) if len(counted) == len(counts) else None

    def chunks(self) -> Iterator[Chunk]:
        """Yield the instances in order, their cells in the types of a batch."""
        return converted(((part, chunk) for part in self._parts for chunk in part.chunks()), self._schema)


def converted(stored: Iterable[Stored], schema: pa.Schema) -> Iterator[Chunk]:
    """Yield rows of files as instances, their cells in the types of a batch."""
    for run in alike_runs(stored):
        convert = partial(_converted, run[0][0].declared, schema)
        if (joined := converted_at_once(run, convert)) is None:
            done: Iterable[Stored] = ((part, convert(chunk, part.notation)) for part, chunk in run)
        else:
            done = [(run[0][0], joined)]
        for part, chunk in done:
            chunk.cells |= kept_cells(chunk, part, schema)
            yield chunk


def _converted(declared: Declared, schema: pa.Schema, chunk: Chunk, notation: Notation) -> Chunk:
    """Give a chunk the cells of a batch, but for the kept ones."""
    stated = [column for column in declared if column.is_required or column.name in chunk.cells]
    cells = {}
    units: defaultdict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(chunk), np.uint8))
    # A row's message names the faults of its lists first.
    for column in sorted(stated, key=lambda column: not column.is_list):
        kind = value_type(column, schema)
        if column.is_list:
            parsed = _read_lists(chunk, column, notation, kind, declared)
        else:
            parsed = _read_values(chunk, column, notation, kind)
        cells[column.name] = parsed.values
        if parsed.specs is not None:
            cells[column.spec_name] = parsed.specs
        if column.units is not None:
            units[column.units] |= parsed.units if column.is_list else parsed.unit_of_each()
    chunk.cells = cells | {name: pa.array(units[name]) for name in (TIME_UNITS, DEADLINE_UNITS)}
    _check_lists(chunk, stated)
    link_prerequisites(chunk, lambda _, job: f"at position {job}", notation.note, takes_indices=True)
    return chunk


def _read_values(chunk: Chunk, column: Column, notation: Notation, kind: pa.DataType) -> Parsed:
    """Return a value for each row, and blame the rows whose cells cannot be read."""
    parsed = column.parser.read(chunk.column(column.name), notation, kind)
    chunk.explain(column.name, parsed.reasons)
    return parsed


def _read_lists(
    chunk: Chunk, column: Column, notation: Notation, kind: pa.DataType, declared: Declared
) -> Parsed:
    """Return a list for each row with the units that occur in it, and blame those with a bad item."""
    lengths, items = _items(chunk, column, notation, declared)
    parsed = column.parser.read(items, notation, kind)
    values = as_lists(lengths, parsed.values)
    _blame_items(chunk, column.name, values, parsed.reasons)
    return Parsed(values, {}, _units_of_lists(parsed, lengths.fill_null(0).to_numpy()) if column.units else 0)


def _items(chunk: Chunk, column: Column, notation: Notation, declared: Declared) -> tuple[pa.Array, pa.Array]:
    """Return how long a column's lists are, and their items."""
    role = column.name
    cells = chunk.column(role)
    if not column.parser.is_text and is_text(cells.type):
        _doubt_commas(as_string(cells), notation)
    found = lists_of_lists(cells) if column.parser.is_nested else lists(cells, of_ids=column.parser.is_text)
    past_limit = pc.greater(pc.list_value_length(found), declared.list_limits[role])
    if pc.any(past_limit).as_py():
        chunk.blame(past_limit, role, declared.too_long(role))
        found = found.take(pc.if_else(past_limit, None, np.arange(len(chunk))))
    lengths = pc.list_value_length(found)
    if not column.is_required:
        # Some writers cannot tell an empty list from none.
        lengths = pc.if_else(pc.equal(lengths, 0), None, lengths)
    return lengths, found.flatten()


def _doubt_commas(texts: pa.Array, notation: Notation) -> None:
    """Point out a list whose commas may rather group thousands, or be the file's decimal mark."""
    pairs = texts.filter(pc.match_substring_regex(texts, r"^[0-9]+,[0-9]+$"))
    if len(pairs) and notation.decimal_mark == ",":
        doubted, remedy = pairs, "write a list of one number with a decimal point"
    else:
        doubted = texts.filter(pc.match_substring_regex(texts, _THOUSANDS_OR_ITEMS))
        remedy = "leave out any that groups thousands"
    for text in doubted[:1].to_pylist():
        notation.note(f"each comma in {text[:40]!r} was read as the end of a number; {remedy}")


def _units_of_lists(items: Parsed, lengths: np.ndarray) -> np.ndarray:
    if isinstance(items.units, int):
        return (lengths > 0) * np.uint8(items.units)
    return joined_units(items.unit_of_each(), lengths)


def _blame_items(chunk: Chunk, role: str, column: pa.Array, reasons: dict[int, str]) -> None:
    if reasons:
        offsets, at_fault = column.offsets.to_numpy(), np.array(sorted(reasons))
        owners, firsts = np.unique(offsets.searchsorted(at_fault, "right") - 1, return_index=True)
        for owner, item in zip(owners.tolist(), at_fault[firsts].tolist(), strict=True):
            chunk.faults[owner].append(f"{role}: at position {item - offsets[owner]}, {reasons[item]}")


def _check_lists(chunk: Chunk, stated: list[Column]) -> None:
    """Blame the rows that lack a required list, or whose other lists do not match their jobs."""
    sound = np.ones(len(chunk), np.bool_)
    sound[list(chunk.faults)] = False
    jobs = pc.list_value_length(chunk.cells[WEIGHTS.name])
    for column in stated:
        cells = chunk.cells[column.name]
        one_each = f"one {column.parser.noun} for each job"
        if column.is_required:
            chunk.blame(
                flags(cells.is_null()) & sound, column.name, f"is missing; give a list with {one_each}"
            )
        elif column.scope is Scope.JOB:
            differs = pc.not_equal(jobs, pc.list_value_length(cells))
            chunk.blame(differs, column.name, f"is not as long as {WEIGHTS.name}; give {one_each}")
