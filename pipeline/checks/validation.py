"""Finding the instances that a run would mark `invalid`, by decoding them exactly as its workers do."""

from collections.abc import Iterator

from pipeline.checks.faults import Fault
from pipeline.inputs.source import Source
from uckp_core.solver.options import Options
from workflows.records.instances import rows


class Validation:
    """One pass over an input. The counts are final once `faults` is exhausted."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.valid = self.jobs = 0

    def faults(self) -> Iterator[Fault]:
        """Yield every fault, in the order of the input."""
        for batch in self._source.batches():
            for row in rows(batch, Options()):
                if row.instance is not None:
                    self.valid += 1
                    self.jobs += len(row.instance.weights)
                for error in row.errors:
                    yield Fault(row.input_row, row.cells["instance_id"], error.field, error.reason)
