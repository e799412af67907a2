"""Room for local workers under the limit on open files, which is as low as 256 on macOS."""

import sys
from contextlib import suppress

import psutil

from workflows.errors import ClusterError

_DRIVER_FILES, _FILES_FOR_A_WORKER = 24, 12
"""The pipes and sockets that the driver opens for a local cluster."""
_HEADROOM = 4
"""A busy cluster opens further connections, so this many times the least are asked for."""


def make_room(wanted: int, least: int) -> int:
    """Raise this process's limit for `wanted` workers, and return how many of them fit.

    Processes that are started afterwards inherit the limit.

    Raises:
        ClusterError: if fewer than `least` fit.
    """
    if sys.platform == "win32":
        return wanted
    own_files = psutil.Process().num_fds() + _DRIVER_FILES
    needed = own_files + wanted * _FILES_FOR_A_WORKER
    limit = _raised_limit([_HEADROOM * needed, needed])
    fitting = (limit - own_files) // _FILES_FOR_A_WORKER
    if fitting < least:
        raise ClusterError(
            f"--workers {wanted} needs {needed:,} open files, and this process may have {limit:,}; "
            f"raise the hard limit (`ulimit -n`, or LimitNOFILE in systemd), "
            f"or use --workers {max(fitting, 0)}"
        )
    return min(wanted, fitting)


def _raised_limit(wishes: list[int]) -> int:
    """Lift the soft limit towards the first of the wishes that the system accepts, and return the limit."""
    import resource  # Windows has none.

    soft, hard = (
        sys.maxsize if limit == resource.RLIM_INFINITY else limit
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    for wish in wishes:
        limit = min(wish, hard)
        if limit <= soft:
            break
        with suppress(ValueError, OSError):  # macOS has a ceiling below the hard limit that it reports.
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
            return limit
    return soft
