"""Finding the instances that a run would mark `invalid`, by decoding them exactly as its workers do."""

from collections.abc import Iterator

import pyarrow as pa

from pipeline.checks.faults import Fault
from pipeline.checks.sound_rows import INSTANCES_AT_ONCE
from pipeline.inputs.source import Source
from uckp_core.screen.replay import fit_rows
from uckp_core.solver.options import Options
from workflows.records.batches import as_batch
from workflows.records.instances import rows
from workflows.records.replaying import FEWEST_ROWS


class Validation:
    """One pass over an input. The counts are final once `faults` is exhausted."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.valid = self.jobs = 0

    def faults(self) -> Iterator[Fault]:
        """Yield every fault, in the order of the input."""
        for batch in self._source.batches(INSTANCES_AT_ONCE):
            for row in rows(self._without_fit_rows(batch), Options()):
                if row.instance is not None:
                    self.valid += 1
                    self.jobs += len(row.instance.weights)
                for error in row.errors:
                    yield Fault(row.input_row, row.cells["instance_id"], error.field, error.reason)

    def _without_fit_rows(self, instances: pa.RecordBatch) -> pa.RecordBatch:
        """Count in the instances that the screen would take, and return the others."""
        if len(instances) < FEWEST_ROWS:
            return instances
        batch = as_batch(instances, Options())
        is_fit = fit_rows(batch)
        self.valid += int(is_fit.sum())
        self.jobs += int((batch.rows["stop"] - batch.rows["first"])[is_fit].sum())
        return instances.filter(~is_fit)
