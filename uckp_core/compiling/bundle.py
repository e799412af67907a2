"""The compiled kernels that a wheel may carry, and whether this CPU can run them.

They are entries of the cache, so their names already say for which source, system, Python and numba they are.
"""

from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba

FOLDER = Path(__file__).with_name("kernels")
CPU = ("x86-64-v3", "")
"""The name and the further features of the CPU that they are compiled for."""
_FEATURES = (
    *("cx16", "sahf", "popcnt", "crc32", "sse3", "ssse3", "sse4.1", "sse4.2"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
)
"""What that CPU has beyond every x86-64."""


@cache
def fits() -> bool:
    """Return whether there are such kernels, this CPU runs them, and the user has not chosen a CPU."""
    config = vars(numba.config)
    has_chosen = config["CPU_NAME"] is not None or config["CPU_FEATURES"] is not None
    return FOLDER.is_dir() and not has_chosen and bool(config["ENABLE_AVX"]) and runs_here()


def runs_here() -> bool:
    """Return whether the CPU and the operating system support all that `CPU` stands for."""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:
        return False
    return all(features.get(name) for name in _FEATURES)
