"""Random numbers inside kernels, from a state of one integer."""

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.compiling.decorators import helper


@helper
def below(count: int, state: Ints) -> int:
    """Return a whole number from 0 to below `count`."""
    return _next_bits(state) * count >> 32


@helper
def uniform(state: Ints) -> float:
    """Return a number between 0 and 1."""
    return (_next_bits(state) + 0.5) / 2**32


@helper
def _next_bits(state: Ints) -> int:
    """Return the upper half of the next state of Knuth's linear congruential generator."""
    state[0] = np.int64(np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407))
    return state[0] >> 32 & 0xFFFFFFFF
