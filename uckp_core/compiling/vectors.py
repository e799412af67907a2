"""What lets the compiler vectorise a loop that takes a maximum.

It does so only for integers. Floats of at least 0 rank as their bits do, and negative ones below them all.
"""

import numpy as np

from uckp_core.compiling.decorators import helper

LANES = 32
"""A loop over a multiple of this many entries needs no scalar remainder."""


@helper
def bits(number: float) -> int:
    """Return the integer that has the bits of a float."""
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@helper
def number_of(pattern: int) -> float:
    """Undo `bits`."""
    return np.int64(pattern).view(np.float64)


@helper
def whole_vectors(count: int) -> np.uint64:
    """Round a count up to a multiple of `LANES`."""
    return np.uint64(max(count + LANES - 1, 0) // LANES * LANES)
