"""Kept columns of the wide layout. A list that is as long as the jobs belongs to them."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.copies import copied, is_sequence, plain_type
from pipeline.inputs.cells.lists import as_lists, lists, lists_of_lists
from pipeline.inputs.columns.column import Scope
from pipeline.inputs.columns.table import WEIGHTS
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.keeping import Kept
from pipeline.inputs.layouts.part import Part
from workflows.records.kept import PREFIX, is_kept, is_per_job, kept_field

_FILES_SAMPLED = 4
_ROWS_SAMPLED = 1000
# One list of the wrong length must not change what the column means in all other rows.
_SHARE_THAT_FITS = 0.75
# In fewer rows, two columns may have as many items by chance.
_LEAST_ROWS_COUNTED = 20
_MARKS_OF_A_LIST = r"^[\[{]|[;|]"
_LEAST_LENGTHS_WITHOUT_MARKS = 3


def wide_fields(kept: list[Kept], notes: list[str]) -> list[pa.Field]:
    """Return the batch's field for each kept column."""
    return [_field(column, notes) for column in kept]


def kept_cells(chunk: Chunk, part: Part, schema: pa.Schema) -> dict[str, pa.Array]:
    """Return the kept columns of converted rows, and blame those whose lists do not match their jobs."""
    found = {}
    for role in filter(is_kept, schema.names):
        field = schema.field(role)
        cells = chunk.kept.get(role, pa.nulls(len(chunk)))
        name = part.kept.get(role, role.removeprefix(PREFIX))
        if is_per_job(field):
            cells = _checked_lists(_lists(cells, part, name), chunk, name)
        found[role], reasons = copied(cells, field.type)
        chunk.explain(name, {row: why for row, why in reasons.items() if row not in chunk.faults})
    return found


def _field(kept: Kept, notes: list[str]) -> pa.Field:
    is_list = is_sequence(kept.type)
    per_job = kept.scope is Scope.JOB if kept.scope else _belongs_to_jobs(kept, notes)
    if per_job and not is_list and kept.type not in (pa.string(), pa.null()):
        raise UsageError(f"--keep: {kept.source!r} is one {kept.type} in each row, and no list; leave out []")
    kind = kept.type.value_type if per_job and is_list else kept.type
    if spelled := kept.spelled():
        for part, chunk in _chunks(kept, kept.parts):
            cells = chunk.column(kept.role)
            spelled.see(_items_to_store(cells, part, part.kept[kept.role]) if per_job else cells)
        kind = spelled.type
    return kept_field(kept.name, kind, per_job)


def _belongs_to_jobs(kept: Kept, notes: list[str]) -> bool:
    parts = [part for part in kept.parts if _may_hold_lists(part, kept)]
    if (verdict := _verdict_of_footers(kept, parts)) is not None:
        return verdict
    stated = 0
    fitting: list[int] = []
    are_lists = is_sequence(kept.type)
    for part in parts[:_FILES_SAMPLED]:
        for _, chunk in islice(_chunks(kept, [part]), 1):
            cells = kinds.unwrapped(chunk.column(kept.role)[:_ROWS_SAMPLED])
            lengths = _lengths(_lists(cells, part, part.kept[kept.role]))
            jobs = _lengths(lists(chunk.column(WEIGHTS.name)[:_ROWS_SAMPLED]))
            fits = (lengths == jobs) & (jobs > 0)
            stated += int(np.count_nonzero((lengths > 0) & (jobs > 0)))
            fitting += jobs[fits].tolist()
            if kinds.is_text(cells.type):
                texts = kinds.as_string(cells).filter(fits)
                are_lists |= pc.match_substring_regex(texts, _MARKS_OF_A_LIST).true_count > 0
    # `Acme Steel` beside two jobs is a name, unless the words keep step with the jobs.
    are_lists |= len(set(fitting)) >= _LEAST_LENGTHS_WITHOUT_MARKS
    if fitting and are_lists and len(fitting) >= _SHARE_THAT_FITS * stated:
        return True
    if 2 * len(fitting) >= stated and max(fitting, default=0) > 1:
        notes.append(
            f"{kept.source!r} may list one value for each job, but was kept as it stands, "
            f"not in schedule order; {kept.remedy}"
        )
    return False


def _may_hold_lists(part: Part, kept: Kept) -> bool:
    """Text is taken for a list only in a file that writes its weights so."""
    if part.kept[kept.role] not in part.table.schema.names:
        return False
    is_typed = kinds.is_list(part.types[WEIGHTS.name])
    return is_sequence(kept.type) or (kept.type == pa.string() and not is_typed)


def _verdict_of_footers(kept: Kept, parts: list[Part]) -> bool | None:
    """Return whether a column belongs to the jobs, if parquet's counts tell that without any row."""
    rows = items = jobs = 0
    are_equal = True
    for part in parts:
        table = part.table
        name = part.kept[kept.role]
        if not isinstance(table, ParquetTable) or not table.holds_lists(part.columns[WEIGHTS.name]):
            return None
        if not is_sequence(kept.type) or pa.types.is_nested(kept.type.value_type):
            return None
        counts = table.values_by_group(name)
        weights = table.values_by_group(part.columns[WEIGHTS.name])
        are_equal &= counts == weights
        rows += table.footer.total_rows()
        items += sum(counts)
        jobs += sum(weights)
    if rows < _LEAST_ROWS_COUNTED or jobs == rows:
        return None
    # Fewer items settle nothing, since some rows may have no list.
    return are_equal if are_equal or items > 2 * jobs else None


def _chunks(kept: Kept, parts: list[Part]) -> Iterator[tuple[Part, Chunk]]:
    for part in parts:
        columns = {kept.role: part.kept[kept.role], WEIGHTS.name: part.columns[WEIGHTS.name]}
        yield from ((part, chunk) for chunk in part.table.chunks(columns))


def _lists(cells: pa.Array, part: Part, name: str) -> pa.Array:
    """Return cells as lists. Text is split as the column's role splits it, if it has one."""
    if not kinds.is_text(kinds.unwrapped(cells).type):
        return lists(cells)
    column = part.column_in(name)
    if column and column.parser.is_nested:
        return lists_of_lists(cells)
    found = lists(cells, of_ids=column is None or column.parser.is_text)
    items = found.flatten()
    return as_lists(pc.list_value_length(found), pc.if_else(pc.equal(items, ""), None, items))


def _items_to_store(cells: pa.Array, part: Part, name: str) -> pa.Array:
    """Return the items of lists, less the unreadable amounts, whose rows get no list in the output."""
    items = _lists(cells, part, name).flatten()
    column = part.column_in(name)
    if column and column.is_required:
        return items.filter(column.parser.read(items, part.notation, pa.float64()).values.is_valid())
    return items


def _lengths(cells: pa.Array) -> np.ndarray:
    return pc.list_value_length(cells).fill_null(0).to_numpy()


def _checked_lists(cells: pa.Array, chunk: Chunk, name: str) -> pa.Array:
    cells = copied(cells, plain_type(cells.type))[0]
    lengths = _lengths(cells)
    differs = lengths != _lengths(chunk.cells[WEIGHTS.name])
    # Some writers cannot tell an empty list from none.
    is_wrong = differs & (lengths > 0)
    is_wrong[list(chunk.faults)] = False
    chunk.blame(is_wrong, name, f"is not as long as {WEIGHTS.name}; give one value for each job")
    if not differs.any():
        return cells
    has_none = differs | kinds.flags(cells.is_null())
    items = cells.flatten().filter(~differs.repeat(lengths))
    return as_lists(pa.array(lengths, mask=has_none), items)
