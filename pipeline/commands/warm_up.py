"""`pipeline warm-up`."""

import time

from pipeline.errors import RunError
from pipeline.terminal import tell


def warm_up() -> None:
    """Compile every kernel into the cache, for an image or a shared volume.

    A run otherwise compiles the kernels that it reaches, once. Set NUMBA_CACHE_DIR to choose the folder.
    """
    from uckp_core.compiling.cache import cache_root, on_compiling
    from uckp_core.warm_up import run_every_step

    if (folder := cache_root()) is None:
        raise RunError("no folder for the kernel cache can be written; set NUMBA_CACHE_DIR to one that can")
    begun, missing = time.monotonic(), 0

    def count() -> None:
        nonlocal missing
        if not missing:
            tell(f"Compiling the solver into {folder}. This takes a minute or two.")
        missing += 1

    with on_compiling(count):
        run_every_step()
    seconds = time.monotonic() - begun
    tell(
        f"Compiled {missing} kernels in {seconds:.0f} s."
        if missing
        else "Every kernel is in the cache already."
    )
