"""`pipeline warm-up`."""

import time
from functools import cache

from pipeline.errors import RunError
from pipeline.terminal import tell


def warm_up() -> None:
    """Compile every kernel into the cache, for an image or a shared volume.

    A run otherwise compiles the kernels that it reaches, once. Set NUMBA_CACHE_DIR to choose the folder.
    """
    from uckp_core.ahead.everything import compile_everything
    from uckp_core.compiling.cache import cache_root, on_compiling
    from workflows.cluster.idle_cores import room_for_compilers

    if (folder := cache_root()) is None:
        raise RunError("no folder for the kernel cache can be written; set NUMBA_CACHE_DIR to one that can")
    begun = time.monotonic()
    announce = cache(lambda: tell(f"Compiling the solver into {folder}. This takes a minute or so."))
    with on_compiling(announce):
        had_to_compile = compile_everything(room_for_compilers())
    seconds = time.monotonic() - begun
    tell(f"Compiled in {seconds:.0f} s." if had_to_compile else "Every kernel is in the cache already.")
