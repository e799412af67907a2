"""Finishing converted rows as record batches, and cutting those to the size of a task."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.table import (
    CHOICE,
    DEADLINE,
    DEADLINE_PROBS,
    DEADLINE_VALUES,
    INSTANCE_ID,
    TIMES,
    WEIGHTS,
)
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.units import check_units
from pipeline.inputs.rules.caps import gathered_caps
from pipeline.inputs.rules.choices import doubts_about_choices
from uckp_core.arrays import Ints
from workflows.records.rules import reads_rules


def finished(
    chunks: Iterable[Chunk], first_row: int, schema: pa.Schema, declared: Declared, notes: list[str]
) -> Iterator[pa.RecordBatch]:
    """Yield converted instances as batches: numbered, named, and each with one deadline or a fault."""
    for chunk in chunks:
        columns = _columns(chunk, first_row, schema, declared)
        notes += [note for note in check_units(chunk, columns[DEADLINE.spec_name]) if note not in notes]
        if reads_rules(schema):
            doubts = list(doubts_about_choices(columns[CHOICE.name])) if CHOICE.name in chunk.cells else []
            columns["caps"] = gathered_caps(chunk, columns, declared, doubts.append)
            notes += [note for note in dict.fromkeys(doubts) if note not in notes]
        yield pa.record_batch(columns | {"faults": chunk.fault_column()}, schema)
        first_row += len(chunk)


def _columns(chunk: Chunk, first_row: int, schema: pa.Schema, declared: Declared) -> dict[str, pa.Array]:
    columns = {field.name: chunk.column(field.name).cast(field.type) for field in schema}
    columns["input_row"] = pa.array(np.arange(first_row, first_row + len(chunk)))
    ids = columns[INSTANCE_ID.name]
    columns[INSTANCE_ID.name] = pc.coalesce(ids, columns["input_row"].cast(ids.type))
    unstated = _check_deadlines(chunk)
    if (spec := declared.default_of(DEADLINE)) is None:
        chunk.blame(unstated, DEADLINE.name, "is missing; state one, or give a default with --deadline")
    else:
        columns[DEADLINE.spec_name] = pc.if_else(unstated, spec, columns[DEADLINE.spec_name])
    for column in declared:
        if column.default is not None and column != DEADLINE:
            columns[column.name] = columns[column.name].fill_null(column.default)
    return columns


def _check_deadlines(chunk: Chunk) -> np.ndarray:
    """Blame rows whose deadline columns contradict each other, and flag the sound ones that state none."""
    number, spec, values, probabilities = (
        chunk.column(role).is_valid().to_numpy(zero_copy_only=False)
        for role in (DEADLINE.name, DEADLINE.spec_name, DEADLINE_VALUES.name, DEADLINE_PROBS.name)
    )
    chunk.blame(
        (number | spec) & values, "deadline", "is given together with deadline_values; keep one of them"
    )
    chunk.blame(probabilities & ~values, "deadline_probs", "has no deadline_values; give both, or neither")
    unstated = ~(number | spec | values)
    unstated[list(chunk.faults)] = False
    return unstated


def recut(
    batches: Iterable[pa.RecordBatch], most_instances: int = 1000, most_jobs: int = 1 << 18
) -> Iterator[pa.RecordBatch]:
    """Yield the same rows in batches that are as full as the limits allow, and never empty.

    Each owns its buffers, since pickling a slice would send all that it was cut from.
    """
    held: list[pa.RecordBatch] = []
    instances = jobs = 0
    for batch in batches:
        ends = np.concatenate(([0], _sizes(batch).cumsum()))
        start = 0
        while start < len(batch):
            fitting = int(ends.searchsorted(ends[start] + most_jobs - jobs, "right")) - 1
            stop = max(min(fitting, start + most_instances - instances), start + (not held))
            if stop > start:
                held.append(batch.slice(start, stop - start))
                instances, jobs = instances + stop - start, jobs + ends[stop] - ends[start]
            if stop < len(batch):
                yield pa.concat_batches(held)
                held, instances, jobs = [], 0, 0
            start = stop
    if held:
        yield pa.concat_batches(held)


def _sizes(batch: pa.RecordBatch) -> Ints:
    """Return each row's jobs, or its deadline values if those are more, as they take as much memory."""
    lengths = [pc.list_value_length(batch[column.name]) for column in (WEIGHTS, TIMES, DEADLINE_VALUES)]
    lengths.append(pc.divide(pc.binary_length(batch[DEADLINE.spec_name]), 256))
    return pc.max_element_wise(0, *lengths).to_numpy().astype(np.int64)
