"""Kept columns of the long layout, whose rows show whether one belongs to the jobs or to the instance."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from pipeline.inputs.cells.copies import copied
from pipeline.inputs.cells.kinds import flags, unwrapped
from pipeline.inputs.cells.lists import as_lists
from pipeline.inputs.columns.column import Scope
from pipeline.inputs.layouts.keeping import Kept
from uckp_core.arrays import Ints
from workflows.records.kept import is_per_job, kept_field


class _Survey:
    """What the rows so far show of one column."""

    def __init__(self, kept: Kept) -> None:
        self.kept = kept
        self.spelled = kept.spelled()
        self.per_job = kept.scope is Scope.JOB
        self.is_on_one_row = False

    def see(self, jobs: pa.RecordBatch) -> None:
        """Take in whole instances. A faulty row may have its cells out of place, and says nothing here."""
        cells = jobs[self.kept.role]
        is_sound = flags(jobs["faults"].is_null())
        if self.spelled:  # An invalid instance has no lists in the output, but it has its own values.
            self.spelled.see(cells.filter(is_sound) if self.kept.scope is Scope.JOB else cells)
        if self.per_job or self.kept.scope:
            return
        keys = jobs["key"].to_numpy()
        keys = keys - keys[0]
        stating = np.flatnonzero(flags(cells.is_valid()) & is_sound)
        owners = keys[stating]
        stated = np.bincount(owners, minlength=keys[-1] + 1)
        rows = np.bincount(keys[is_sound], minlength=keys[-1] + 1)
        differs = (np.diff(owners) == 0) & (np.diff(_codes(cells.take(stating))) != 0)
        self.per_job = bool(differs.any() or np.any((stated > 1) & (stated < rows)))
        self.is_on_one_row |= bool(np.any((stated == 1) & (rows > 1)))


def long_fields(kept: list[Kept], instances: Iterable[pa.RecordBatch], notes: list[str]) -> list[pa.Field]:
    """Return the batch's field for each kept column, given all jobs, sorted by instance."""
    surveys = list(map(_Survey, kept))
    for jobs in instances if kept else ():
        for survey in surveys:
            survey.see(jobs)
    fields = []
    for survey in surveys:
        column = survey.kept
        if survey.is_on_one_row and not survey.per_job:
            notes.append(
                f"{column.source!r} stands on one row of an instance, and was kept as the instance's value; "
                f"{column.remedy}"
            )
        kind = survey.spelled.type if survey.spelled else column.type
        fields.append(kept_field(column.name, kind, survey.per_job))
    return fields


def gathered(field: pa.Field, jobs: pa.RecordBatch, owners: Ints, lengths: pa.Array) -> pa.Array:
    """Return a list for each instance, or its first value. One in a sound row comes first."""
    cells = jobs[field.name]
    if is_per_job(field):
        return as_lists(lengths, copied(cells, field.type.value_type)[0])
    is_stated = flags(cells.is_valid())
    firsts = np.full(len(lengths), -1)
    for is_fit in (is_stated, is_stated & flags(jobs["faults"].is_null())):
        rows = np.flatnonzero(is_fit)
        rows = rows[np.diff(owners[rows], prepend=-1) > 0]
        firsts[owners[rows]] = rows
    return copied(cells.take(pa.array(firsts, mask=firsts < 0)), field.type)[0]


def _codes(cells: pa.Array) -> np.ndarray:
    """Return a number for each cell, the same for equal ones."""
    cells = unwrapped(cells)
    try:
        return cells.dictionary_encode().indices.fill_null(-1).to_numpy()
    except pa.ArrowNotImplementedError:  # lists and structs
        return _codes(pa.array(map(repr, cells.to_pylist()), pa.string()))
