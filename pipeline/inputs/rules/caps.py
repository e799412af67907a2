"""Gathering each instance's caps, from options and from its file, into the one column that workers read."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells.lists import as_lists
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.rule_options import GROUP_BUDGETS, amount_role
from pipeline.inputs.columns.table import TIMES
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.rules.group_budgets import budgets_as_caps
from workflows.records.rules import CAP


def gathered_caps(
    chunk: Chunk, columns: Mapping[str, pa.Array], declared: Declared, note: Callable[[str], None]
) -> pa.Array:
    """Return the caps of each instance, given its other columns."""
    found = [*_of_options(columns, declared, note), *_of_files(chunk, columns, note)]
    owners = np.concatenate([np.empty(0, np.int64), *(positions for positions, _ in found)])
    caps = pa.concat_arrays([pa.array([], CAP), *(caps for _, caps in found)])
    counts = np.bincount(owners, minlength=len(chunk))
    return as_lists(pa.array(counts), caps.take(owners.argsort(kind="stable")))


def _of_options(
    columns: Mapping[str, pa.Array], declared: Declared, note: Callable[[str], None]
) -> Iterator[tuple[np.ndarray, pa.Array]]:
    """Yield for each `--cap` the instances that have it, and their caps."""
    for column in declared:
        if column.cap is None:
            continue
        uses = columns[column.name]
        amounts = columns[amount_role(column.cap)]
        has_uses = uses.is_valid().to_numpy(zero_copy_only=False)
        has_amount = amounts.is_valid().to_numpy(zero_copy_only=False)
        if (has_uses != has_amount).any():
            note(f"instances that leave {column.cap!r} or its amount empty have no such cap")
        positions = np.flatnonzero(has_uses & has_amount)
        fields = [pa.repeat(column.cap, len(positions)), amounts.take(positions), uses.take(positions)]
        yield positions, pa.StructArray.from_arrays(fields, fields=list(CAP))


def _of_files(
    chunk: Chunk, columns: Mapping[str, pa.Array], note: Callable[[str], None]
) -> Iterator[tuple[np.ndarray, pa.Array]]:
    """Yield the budgets that a file states for groups of its jobs."""
    for groups, budgets in GROUP_BUDGETS:
        for position, stated in enumerate(chunk.column(budgets.name).to_pylist()):
            if stated is None or position in chunk.faults:
                continue
            labels = chunk.column(groups.name)[position].as_py()
            costs = columns[TIMES.name][position].as_py()
            try:
                caps = budgets_as_caps(groups.name, stated, labels, costs, note)
            except ValueError as error:
                chunk.explain(budgets.name, {position: str(error)})
            else:
                yield np.full(len(caps), position), pa.array(caps, CAP)
