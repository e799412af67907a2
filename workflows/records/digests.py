"""The digests of a batch as a column."""

import pyarrow as pa

from uckp_core.screen.batch import Batch
from uckp_core.screen.digests import DIGEST_BYTES, digests_of


def digest_column(batch: Batch) -> pa.Array:
    """Return each row's digest, in the bytes that `digest_of` gives for an instance without rules."""
    digests = pa.py_buffer(digests_of(batch).astype("<i8"))
    return pa.Array.from_buffers(pa.binary(DIGEST_BYTES), len(batch.rows), [None, digests])
