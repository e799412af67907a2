"""The rows of the long layout, each checked as one job."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.inputs.cells.copies import copied
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.columns.column import Column
from pipeline.inputs.columns.parsers import Parsed
from pipeline.inputs.columns.table import INSTANCE_ID, JOB_IDS, TIMES, WEIGHTS
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.joining import Stored, alike_runs, converted_at_once, refuse
from pipeline.inputs.layouts.keeping import Kept
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import LONG
from pipeline.inputs.layouts.schema import value_type
from pipeline.inputs.layouts.totals import Jobs, Totals, suspect_rows
from uckp_core.arrays import Flags

_GROUPS = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")
_ROWS_SAMPLED = 200


class _Read(NamedTuple):
    """Converted rows, as `JobRows` yields them but without their `part`, and their `suspect_rows`."""

    rows: pa.RecordBatch
    suspects: Flags


class JobRows:
    """The jobs of some files: some columns under their names in a batch, and each row's place and faults.

    Rows of totals are left out.
    """

    def __init__(
        self, parts: list[Part], columns: list[Column], schema: pa.Schema, named: bool, kept: list[Kept]
    ) -> None:
        self._parts = parts
        self._numbers = {part: number for number, part in enumerate(parts)}
        self._columns = columns
        self._schema = schema
        self._named = named
        self._kept = kept

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Yield them in order."""
        current = totals = None
        for run, (rows, suspects) in self._reads():
            weights, times = (rows[each.name].to_numpy(zero_copy_only=False) for each in (WEIGHTS, TIMES))
            ids = rows[INSTANCE_ID.name], rows[JOB_IDS.name]
            numbers = np.empty(len(rows), np.int32)
            left_out = []
            own = slice(0, 0)
            for part, chunk in run:
                if totals is None or part is not current:
                    if totals is not None:
                        totals.tell()
                    current = part
                    totals = Totals(part.table, self._numbers[part])
                own = slice(own.stop, own.stop + len(chunk))
                numbers[own] = self._numbers[part]
                jobs = Jobs(chunk, ids[0][own], ids[1][own], weights[own], times[own], suspects[own])
                left_out += [own.start + position for position in totals.left_out(jobs)]
            rows = rows.append_column("part", pa.array(numbers))
            if left_out:
                rows = rows.take(np.delete(np.arange(len(rows)), left_out))
            if len(rows):
                yield rows
        if totals is not None:
            totals.tell()

    def _reads(self) -> Iterator[tuple[list[Stored], _Read]]:
        """Yield chunks with their converted rows, those of small files together if that can be."""
        for run in alike_runs((part, chunk) for part in self._parts for chunk in part.chunks()):
            if joined := converted_at_once(run, partial(self._read, None)):
                yield run, joined
            else:
                for part, chunk in run:
                    yield [(part, chunk)], self._read(part, chunk, part.notation)

    def _read(self, part: Part | None, chunk: Chunk, notation: Notation) -> _Read:
        """Convert rows of one file, or with None those of several."""
        if part and chunk.damage and part.has(INSTANCE_ID) and INSTANCE_ID.name not in chunk.cells:
            raise UsageError(
                f"{chunk.damage}; their instance_id is lost, so any instance may lack jobs; "
                "restore the file, or write it again"
            )
        cells, may_be_lists = _converted(chunk, notation, self._columns, self._schema)
        if may_be_lists:
            _doubt_lists(chunk, part or refuse())
        ids = cells[INSTANCE_ID.name]
        if self._named and ids.null_count:
            chunk.blame(ids.is_null(), INSTANCE_ID.name, _lack_of_id(part or refuse()))
        for column in self._kept:
            cells[column.role], reasons = copied(
                chunk.kept.get(column.role, pa.nulls(len(chunk))), column.type
            )
            chunk.explain(column.source, reasons)
        cells["faults"] = chunk.fault_column()
        cells["row"] = pa.array(chunk.row_numbers)
        return _Read(pa.record_batch(cells), suspect_rows(chunk, ids, cells[JOB_IDS.name]))


def _lack_of_id(part: Part) -> str:
    if not part.id_columns:
        return "is empty; give it on every row"
    return f"{' or '.join(map(repr, part.id_columns))} is empty; give each of them on every row"


def _converted(
    chunk: Chunk, notation: Notation, columns: list[Column], schema: pa.Schema
) -> tuple[dict[str, pa.Array], bool]:
    """Return the cells, and whether both the weights and the times had to be read one by one."""
    cells = {}
    amounts = []
    for role, column in LONG.roles(columns).items():
        parsed = column.parser.read(chunk.column(role), notation, value_type(column, schema))
        cells[column.name] = parsed.values
        if parsed.specs is not None:
            cells[column.spec_name] = parsed.specs
        if column.units is not None:
            cells[column.units] = pa.array(parsed.unit_of_each())
        if column.is_required:
            amounts.append(parsed)
            chunk.explain(role, {} if chunk.damage else _amount_faults(parsed))
        else:
            chunk.explain(role, parsed.reasons)
    # Cells have units of their own only if they had to be read one by one.
    return cells, all(isinstance(parsed.units, np.ndarray) for parsed in amounts)


def _amount_faults(found: Parsed) -> dict[int, str]:
    amounts = found.values.to_numpy(zero_copy_only=False)
    reasons = dict(found.reasons)
    for position in np.flatnonzero(~(np.isfinite(amounts) & (amounts >= 0))).tolist():
        shown = "missing or NaN" if math.isnan(amounts[position]) else f"{amounts[position]:g}"
        reasons.setdefault(position, f"the value is {shown}; give a finite number >= 0")
    return reasons


def _doubt_lists(chunk: Chunk, part: Part) -> None:
    """Point out thousands that may be lists: each row has as many groups in its weight as in its time."""
    columns = (chunk.column(role)[:_ROWS_SAMPLED].to_pylist() for role in LONG.roles((WEIGHTS, TIMES)))
    pairs = [(str(weight), str(time)) for weight, time in zip(*columns, strict=True)]
    if all(len(re.split("[, ]", weight)) == len(re.split("[, ]", time)) for weight, time in pairs):
        for weight, time in pairs:
            if (
                _GROUPS.fullmatch(weight)
                and _GROUPS.fullmatch(time)
                and not re.search("[, ]0", weight + time)
            ):
                remedy = "if they are lists, name the columns weights and processing_times"
                part.notation.note(f"cells such as {weight[:40]!r} were read as one number each; {remedy}")
                return
