"""What the instances that a thread is screening will need, for when it finds a kernel missing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import pyarrow as pa

from uckp_core.ahead.forecast import forecast
from uckp_core.solver.options import Options
from workflows.records.batches import as_batch
from workflows.records.rules import reads_rules, rows_with_rules

_SAMPLE = 1000
_in_hand: ContextVar[tuple[pa.RecordBatch, Options] | None] = ContextVar("in_hand", default=None)


@contextmanager
def in_hand(instances: pa.RecordBatch, options: Options) -> Iterator[None]:
    """Note what this thread works on."""
    before = _in_hand.set((instances, options))
    try:
        yield
    finally:
        _in_hand.reset(before)


def likely_exercises() -> list[str]:
    """Return the forecast for the instances in hand, once."""
    if (held := _in_hand.get()) is None:
        return []
    _in_hand.set(None)
    instances, options = held
    sample = instances.slice(0, _SAMPLE)
    has_rules = reads_rules(sample.schema) and bool(rows_with_rules(sample).any())
    with suppress(MemoryError):
        return forecast(as_batch(sample, options), has_rules, options)
    return []
