"""The columns of the output. They are stored, so a later release may add one but never change one."""

from typing import get_args

import pyarrow as pa

from uckp_core.screen.digests import DIGEST_BYTES
from uckp_core.solver.result import Reuse
from workflows.records.earlier import EARLIER
from workflows.records.kept import kept_fields, left_out_type
from workflows.records.rules import reads_rules

STATUSES = ("optimal", "within_epsilon", "limit", "invalid", "failed")
RULE_COLUMNS = {
    "start_times": pa.list_(pa.float64()),
    "last_prerequisite": pa.list_(pa.int32()),
    "mandatory": pa.list_(pa.bool_()),
    "left_out": pa.list_(pa.struct({"job": pa.int32(), "job_id": pa.string(), "reason": pa.string()})),
    "cap_use": pa.list_(pa.struct({"name": pa.string(), "used": pa.float64(), "cap": pa.float64()})),
}
NEW_IN_FORMAT_5 = {
    "baseline_value": pa.float64(),
    "input_weights": pa.list_(pa.float64()),
    "input_times": pa.list_(pa.float64()),
    "digest": pa.binary(DIGEST_BYTES),
}
REUSES = get_args(Reuse)


def output_schema(instances: pa.Schema, certify: bool) -> pa.Schema:
    """Return the schema of every part, given that of the batches, whose ids keep their types."""
    with_machines = instances.field("machines").type != pa.null()
    kept = kept_fields(instances)
    of_rules = RULE_COLUMNS | {"left_out": left_out_type(RULE_COLUMNS["left_out"], kept)}
    return pa.schema(
        [
            ("input_row", pa.int64()),
            ("instance_id", instances.field("instance_id").type),
            ("status", pa.string()),
            ("value", pa.float64()),
            ("upper_bound", pa.float64()),
            ("gap", pa.float64()),
            ("greedy_value", pa.float64()),
            ("order", pa.list_(pa.int32())),
            *[("machine", pa.list_(pa.int32()))] * with_machines,
            ("job_ids", instances.field("job_ids").type),
            ("completion_times", pa.list_(pa.float64())),
            ("on_time_probability", pa.list_(pa.float64())),
            ("found_by", pa.string()),
            ("proved_by", pa.string()),
            ("guesses", pa.int64()),
            ("edges", pa.int64()),
            ("seconds", pa.float64()),
            ("message", pa.string()),
            *(of_rules.items() if reads_rules(instances) else ()),
            *[("certificate", pa.binary())] * certify,
            *NEW_IN_FORMAT_5.items(),
            *[("reuse", pa.string())] * (EARLIER in instances.names),
            *kept,
        ]
    )


def output_names() -> list[str]:
    """Return the columns that any run may write. Readers know them by name, so none may be a kept one."""
    asked_for_all = dict.fromkeys(("instance_id", "job_ids", "machines", "caps", EARLIER), pa.int64())
    return output_schema(pa.schema(asked_for_all), certify=True).names
