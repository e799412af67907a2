"""Signs that the long layout's rows were gathered into other instances than their author meant."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.columns.table import JOB_IDS
from pipeline.inputs.finding.names import is_part_of_a_dataset, some_of
from pipeline.inputs.layouts.part import FILE_NAME, Part


def doubts_about_ids(ids: pa.Array) -> Iterator[str]:
    """Yield what the instances' distinct ids suggest."""
    if not pa.types.is_string(ids.type):
        return
    ids = ids.drop_null()
    if pc.equal(ids, "").true_count:
        yield "the rows whose instance_id is empty text were read as one instance; give an id on every row"
    forms = pc.utf8_trim(pc.utf8_lower(pc.utf8_normalize(ids, "NFKD")), " .")
    forms = pc.replace_substring_regex(forms, r"^0*([0-9]+)([.,]0+)?$", r"\1").dictionary_encode().indices
    for repeat in np.flatnonzero(forms.to_numpy() != np.arange(len(ids)))[:1]:
        pair = f"{ids[forms[repeat].as_py()].as_py()!r} and {ids[repeat].as_py()!r}"
        yield f"the ids {pair} look alike but were read as two instances; spell them alike if they are one"
    for rounded in ids.filter(pc.match_substring_regex(ids, r"^[1-9][.,][0-9]+[Ee]\+[0-9]+$"))[
        :1
    ].to_pylist():
        yield (
            f"the id {rounded!r} looks like a rounded number, which may have merged instances; "
            "store ids as text"
        )


def doubts_about_files(parts: list[Part], instance: object = None) -> Iterator[str]:
    """Yield a note if the files that make one instance do not look like pieces of one table."""
    files = [part.table.file for part in parts]
    keys = [
        key
        for key, value in files[0].partition.items()
        if any(file.partition.get(key) != value for file in files)
    ]
    folders = {file.name.rpartition("/")[0] for file in files}
    are_pieces = len(folders) == 1 and all(is_part_of_a_dataset(file.name) for file in files)
    if len(files) > 1 and not are_pieces:
        unit, column = (f"{keys[0]}= folder", keys[0]) if len(keys) == 1 else ("file", FILE_NAME)
        names = some_of([file.name for file in files])
        merged = (
            f"{names} were read as one instance, since they have no instance_id"
            if instance is None
            else f"the rows of {instance!r} in {names} were read as one instance"
        )
        yield f"{merged}; for one instance from each {unit}, add --column instance_id={column}"


def doubts_about_jobs(jobs: pa.RecordBatch, ids: pa.Array, parts: list[Part]) -> Iterator[str]:
    """Yield a note if a job id comes twice in one instance. `jobs` are sorted by instance."""
    keys = jobs["key"].to_numpy()
    job_ids = jobs[JOB_IDS.name]
    codes = job_ids.dictionary_encode().indices.fill_null(-1).to_numpy()
    order = np.lexsort((codes, keys))
    earlier, later = order[:-1], order[1:]
    is_repeat = (keys[earlier] == keys[later]) & (codes[earlier] == codes[later]) & (codes[later] >= 0)
    files = jobs["part"].to_numpy()
    if ids.null_count < len(ids):  # Within one file, whoever names instances has said where a job belongs.
        is_repeat &= files[earlier] != files[later]
    for first, second in zip(earlier[is_repeat][:1], later[is_repeat][:1], strict=True):
        places = " and in ".join(
            f"row {jobs['row'][at].as_py():,} of {parts[files[at]].table.file.name}" for at in (first, second)
        )
        remedy = "if they belong to two instances, tell those apart with --column instance_id=NAME"
        yield (
            f"the job {job_ids[first].as_py()!r} is in {places}, "
            f"and was read as two jobs of one instance; {remedy}"
        )
