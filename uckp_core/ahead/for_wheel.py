"""A program that compiles every kernel for a wheel, into the empty folder that it is given."""

import os
import subprocess
import sys

from uckp_core.ahead.everything import compile_everything
from uckp_core.compiling import bundle


def main(home: str) -> int | str:
    """Return an exit code, or why there can be no kernels."""
    if not bundle.runs_here():  # Compiling them runs them.
        return f"this CPU cannot run code for {bundle.CPU[0]}"
    settings = {
        "NUMBA_CACHE_DIR": home,
        "NUMBA_CPU_NAME": bundle.CPU[0],
        "NUMBA_CPU_FEATURES": bundle.CPU[1],
        "NUMBA_DISABLE_INTEL_SVML": "1",  # The users may not have that library.
    }
    if not settings.items() <= os.environ.items():  # numba reads them when it is imported.
        return subprocess.call(sys.orig_argv, env=os.environ | settings)
    compile_everything(len(os.sched_getaffinity(0)) - 1 if sys.platform == "linux" else 0)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
