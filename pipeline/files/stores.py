"""What inputs and outputs both need to know of file systems: their kinds, and which errors pass."""

import errno
import random
import re
import time
from collections.abc import Callable
from typing import TypeVar

from fsspec import AbstractFileSystem

_PATIENCE_SECONDS, _LONGEST_PAUSE = 60.0, 5.0
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss"}
_PASSING_CODES = {
    getattr(errno, name, errno.EIO) for name in ("EAGAIN", "EBUSY", "EIO", "EREMOTEIO", "ESTALE", "ETIMEDOUT")
}
# Each store's library has classes of its own, and need not be installed.
_PASSING_NAMES = re.compile("Connect|Timeout|Disconnected|Incomplete|Payload")

Value = TypeVar("Value")


def protocols_of(filesystem: AbstractFileSystem) -> set[str]:
    """Return the URL schemes of a file system."""
    return {filesystem.protocol} if isinstance(filesystem.protocol, str) else set(filesystem.protocol)


def is_object_store(filesystem: AbstractFileSystem) -> bool:
    """Return whether files appear whole, and there are neither folders nor renames."""
    return bool(_OBJECT_STORES & protocols_of(filesystem))


def copies_later(filesystem: AbstractFileSystem) -> bool:
    """Return whether a copy inside the store may still be pending when its call returns, as on Azure."""
    return bool({"abfs", "az"} & protocols_of(filesystem))


def is_shared(filesystem: AbstractFileSystem) -> bool:
    """Return whether workers may open a file system themselves. Others' URLs can hold passwords."""
    return is_object_store(filesystem) or "file" in protocols_of(filesystem)


def retried(call: Callable[[], Value]) -> Value:
    """Make a call, and repeat it for a minute at growing intervals while its errors may pass."""
    give_up, pause = time.monotonic() + _PATIENCE_SECONDS, 0.25
    while True:
        try:
            return call()
        except Exception as error:
            if not _may_pass(error) or time.monotonic() > give_up:
                raise
        time.sleep(pause * random.uniform(0.5, 1))  # Workers should not all return at once.
        pause = min(2 * pause, _LONGEST_PAUSE)


def _may_pass(error: BaseException) -> bool:
    """Return whether an error is of the network or an overloaded store, and not of the path or the rights."""
    status = getattr(error, "status", None) or getattr(error, "code", None)
    return (
        getattr(error, "errno", None) in _PASSING_CODES
        or status in (429, 500, 502, 503, 504)
        or bool(_PASSING_NAMES.search(type(error).__name__))
        or (error.__cause__ is not None and _may_pass(error.__cause__))
    )
