"""Turning the prerequisites of some instances from names into indices."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.lists import as_lists
from pipeline.inputs.columns.table import JOB_IDS, REQUIRES
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.rules.job_names import SEPARATORS, JobNames, UnclearNameError, indices_in
from uckp_core.arrays import Ints
from uckp_core.problem.rules.stated import MOST_PREREQUISITES

_INDICES = pa.list_(pa.int32())
_MOST_FAULTS_LISTED = 5
_TOO_MANY = f"holds more than the limit of {MOST_PREREQUISITES:,} prerequisites in one instance; give fewer"
_NO_IDS = "names jobs, but they have no ids; add a column job_id, or name one with --column job_id=NAME"

Reader = Callable[[str], list[int]]


def link_prerequisites(
    chunk: Chunk, place: Callable[[int, int], str], note: Callable[[str], None], takes_indices: bool
) -> None:
    """Replace each job's texts by the indices of the jobs that they name, and blame unclear instances.

    `place` says where a job stands in its file, given its instance's position and its own in that.
    With `takes_indices`, an instance without ids names its jobs by their indices.
    """
    if REQUIRES.name not in chunk.cells:
        return
    instances = chunk.cells[REQUIRES.name]
    by_job = instances.flatten()
    texts = by_job.flatten().fill_null("")
    first_jobs = _offsets(instances)
    first_texts = _offsets(by_job)
    counts = np.zeros(len(texts), np.int64)
    required = [pa.array([], pa.int32())]
    for position in np.flatnonzero(np.diff(first_texts[first_jobs])).tolist():
        if position in chunk.faults:
            continue
        starts = first_texts[first_jobs[position] : first_jobs[position + 1] + 1]
        own = texts[starts[0] : starts[-1]]
        if _is_past_limit(own):
            chunk.explain(REQUIRES.name, {position: _TOO_MANY})
            continue
        read = _reader(chunk.column(JOB_IDS.name)[position], len(starts) - 1, note, takes_indices)
        named, reasons = _read_each(own, read)
        for text, reason in reasons.items():
            job = int(starts.searchsorted(starts[0] + text, "right")) - 1
            chunk.explain(REQUIRES.name, {position: f"{place(position, job)}, {reason}"})
        if not reasons:
            counts[starts[0] : starts[-1]] = pc.list_value_length(named).to_numpy()
            required.append(named.flatten())
    firsts = np.append(0, counts.cumsum())[first_texts]
    linked = as_lists(pa.array(np.diff(firsts)), pa.concat_arrays(required))
    chunk.cells[REQUIRES.name] = as_lists(pc.list_value_length(instances), linked)


def _offsets(lists: pa.Array) -> Ints:
    return np.append(0, pc.list_value_length(lists).fill_null(0).to_numpy().cumsum())


def _is_past_limit(texts: pa.Array) -> bool:
    """Count the names before any is looked up."""
    if len(texts) > MOST_PREREQUISITES:
        return True
    if texts.nbytes <= MOST_PREREQUISITES:
        return False
    separators = sum(pc.sum(pc.count_substring(texts, mark)).as_py() for mark in SEPARATORS)
    return len(texts) + separators > MOST_PREREQUISITES


def _reader(ids: pa.Scalar, jobs: int, note: Callable[[str], None], takes_indices: bool) -> Reader:
    if ids.is_valid and ids.values.null_count < len(ids.values):
        return JobNames(ids.values.cast(pa.string()).to_pylist(), note).jobs_in
    return partial(indices_in, jobs=jobs) if takes_indices else _no_jobs_in


def _no_jobs_in(text: str) -> list[int]:
    try:
        return indices_in(text, jobs=0)
    except UnclearNameError:
        raise UnclearNameError(_NO_IDS) from None


def _read_each(texts: pa.Array, read: Reader) -> tuple[pa.Array, dict[int, str]]:
    """Return the jobs that each text names, or else why the texts at some positions are unclear."""
    encoded = texts.dictionary_encode()
    named = []
    first_positions: dict[str, int] = {}
    unclear = 0
    for text in encoded.dictionary.to_pylist():
        try:
            named.append(read(text))
        except UnclearNameError as error:
            first_positions.setdefault(str(error), pc.index(texts, text).as_py())
            unclear += 1
            if unclear == _MOST_FAULTS_LISTED:
                break
    if unclear:
        return pa.array([], _INDICES), {position: reason for reason, position in first_positions.items()}
    return pa.array(named, _INDICES).take(encoded.indices), {}
