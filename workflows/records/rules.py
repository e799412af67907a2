"""The rules of a batch: which rows state any, and their decoding.

`requires` holds indices of jobs, `choice` labels or nulls, and `mandatory` truth values, each for every job.
`caps` lists an instance's `CAP`s. It has the null type exactly if the run reads no rules at all.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags
from uckp_core.problem.rules.stated import Arcs, StatedRules
from workflows.records.cells import Cells

CAP = pa.struct({"name": pa.string(), "amount": pa.float64(), "uses": pa.list_(pa.float64())})


def reads_rules(instances: pa.Schema) -> bool:
    """Return whether the run that made batches of this schema was asked for any rule."""
    return instances.field("caps").type != pa.null()


def rows_with_rules(instances: pa.RecordBatch) -> Flags:
    """Flag the rows that state a rule, in a run that reads rules."""
    flagged = pc.list_value_length(instances["caps"]).fill_null(0).to_numpy() > 0
    for name in ("requires", "choice", "mandatory"):
        column = instances[name]
        if column.null_count < len(column):
            jobs = pc.list_value_length(column).fill_null(0).to_numpy()
            owners = np.arange(len(column)).repeat(jobs)
            flagged[owners[_jobs_with_rule(column.flatten())]] = True
    return flagged


def stated_rules(cells: Cells) -> StatedRules | None:
    """Return the rules of a row without faults, or None if it states none."""
    caps = cells.items_of("caps")
    if caps is None:
        return None
    requires, choice, mandatory = (_if_stated(cells, name) for name in ("requires", "choice", "mandatory"))
    if not (requires or choice or mandatory or caps):
        return None
    job_ids = cells.items_of("job_ids")
    return StatedRules(
        requires=Arcs(requires.offsets.to_numpy(), requires.flatten().to_numpy()) if requires else None,
        choice=choice.to_pylist() if choice else None,
        mandatory=mandatory.to_numpy(zero_copy_only=False) if mandatory else None,
        caps={cap["name"].as_py(): (cap["uses"].values.to_numpy(), cap["amount"].as_py()) for cap in caps},
        job_ids=job_ids.to_pylist() if job_ids else None,
    )


def _if_stated(cells: Cells, name: str) -> pa.Array | None:
    values = cells.items_of(name)
    return values if values and _jobs_with_rule(values).any() else None


def _jobs_with_rule(values: pa.Array) -> Flags:
    if pa.types.is_list(values.type):
        return pc.list_value_length(values).to_numpy() > 0
    marks = values if pa.types.is_boolean(values.type) else values.is_valid()
    return marks.to_numpy(zero_copy_only=False)
