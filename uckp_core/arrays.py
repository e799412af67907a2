"""The array types that kernels take: always contiguous and writable, so each compiles once."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

ULP = 2.0**-52
"""The gap between 1 and the next of `Floats`. Allowances for rounding are multiples of it."""
