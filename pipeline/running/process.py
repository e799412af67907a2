"""A run as the whole of a process: its signals, its log, and an exit that nothing can hold up."""

import gc
import os
import signal
import sys
from dataclasses import replace
from types import FrameType
from typing import TextIO

from pipeline.errors import RunError, UsageError
from pipeline.running.dask_log import hide_dask_log
from pipeline.running.request import Request
from pipeline.running.supervision import supervised
from pipeline.terminal import tell
from workflows.background import has_background_work
from workflows.errors import InterruptedRunError
from workflows.run_clock import RunClock

_INTERRUPTED = "interrupted; finished rows are kept, and the same command resumes"


def run_as_process(request: Request) -> int:
    """Do a run and return its exit code, or exit at once if abandoned work could delay that."""
    clock, received = RunClock(), []

    def interrupt(number: int, _: FrameType | None) -> None:
        received.append(number)
        clock.interrupted.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    hide_dask_log()
    try:
        code = supervised(replace(request, owns_process=True), clock).exit_code
    except (UsageError, RunError, InterruptedRunError) as error:
        if received:
            code, message = 128 + received[0], _INTERRUPTED
        else:
            code, message = 2 if isinstance(error, UsageError) else 1, f"error: {error}"
        tell(message)
    # The interpreter's shutdown is not safe beside a running kernel, and fails on a full or closed stream.
    if not all([_flushed(sys.stdout), _flushed(sys.stderr)]) or has_background_work():
        os._exit(code)
    gc.freeze()  # Spares the exit half a second of collecting the libraries' objects.
    return code


def _flushed(stream: TextIO) -> bool:
    try:
        stream.flush()
    except OSError:
        return False
    return True
