"""The rows of the long layout, each checked as one job."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.inputs.cells.copies import copied
from pipeline.inputs.columns.column import Column
from pipeline.inputs.columns.parsers import Parsed
from pipeline.inputs.columns.table import INSTANCE_ID, JOB_IDS, TIMES, WEIGHTS
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.keeping import Kept
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.roles import LONG
from pipeline.inputs.layouts.schema import value_type
from pipeline.inputs.layouts.totals import Jobs, Totals

_GROUPS = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")
_ROWS_SAMPLED = 200


def job_rows(
    part: Part, part_number: int, columns: list[Column], schema: pa.Schema, named: bool, kept: list[Kept]
) -> Iterator[pa.RecordBatch]:
    """Yield a file's jobs: some columns under their names in a batch, and each row's place and faults.

    Rows of totals are left out.
    """
    totals = Totals(part.table, part_number)
    for chunk in part.chunks():
        if chunk.damage and part.has(INSTANCE_ID) and INSTANCE_ID.name not in chunk.cells:
            raise UsageError(
                f"{chunk.damage}; their instance_id is lost, so any instance may lack jobs; "
                "restore the file, or write it again"
            )
        cells = _converted(chunk, part, columns, schema)
        if named:
            chunk.blame(cells[INSTANCE_ID.name].is_null(), INSTANCE_ID.name, _lack_of_id(part))
        for column in kept:
            cells[column.role], reasons = copied(
                chunk.kept.get(column.role, pa.nulls(len(chunk))), column.type
            )
            chunk.explain(column.source, reasons)
        cells["faults"] = chunk.fault_column()
        cells["row"] = pa.array(chunk.row_numbers)
        cells["part"] = pa.array(np.full(len(chunk), part_number, np.int32))
        rows = pa.record_batch(cells)
        amounts = (rows[column.name].to_numpy(zero_copy_only=False) for column in (WEIGHTS, TIMES))
        if left_out := totals.left_out(Jobs(chunk, rows[INSTANCE_ID.name], rows[JOB_IDS.name], *amounts)):
            rows = rows.take(np.delete(np.arange(len(rows)), left_out))
        if len(rows):
            yield rows
    totals.tell()


def _lack_of_id(part: Part) -> str:
    if not part.id_columns:
        return "is empty; give it on every row"
    return f"{' or '.join(map(repr, part.id_columns))} is empty; give each of them on every row"


def _converted(chunk: Chunk, part: Part, columns: list[Column], schema: pa.Schema) -> dict[str, pa.Array]:
    cells = {}
    amounts = []
    for role, column in LONG.roles(columns).items():
        parsed = column.parser.read(chunk.column(role), part.notation, value_type(column, schema))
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
    if all(isinstance(parsed.units, np.ndarray) for parsed in amounts):
        _doubt_lists(chunk, part)
    return cells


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
