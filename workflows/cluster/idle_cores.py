"""How many processes can compile beside this one."""

import psutil
from dask.system import CPU_COUNT

from workflows.tasks.memory import usable_memory

_COMPILER_BYTES = 400_000_000


def room_for_compilers(most_cores: int | None = None) -> int:
    """Return how many fit on the other cores, and in half of the free memory."""
    cores = CPU_COUNT if most_cores is None else min(most_cores, CPU_COUNT)
    free = min(usable_memory(), psutil.virtual_memory().available)
    return max(min(cores - 1, free // 2 // _COMPILER_BYTES), 0)
