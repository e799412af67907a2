"""Other processes that compile into the shared cache. The run compiles whatever they miss."""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from uckp_core.compiling.cache import cache_root

MOST_COMPILERS = 7
"""More would only wait for each other."""
_PROGRAM = Path(__file__).with_name("compiler.py")


class Compilers:
    """Up to `most` processes. Each lives only while there are exercises for it, and ends with the `with`."""

    def __init__(self, most: int) -> None:
        self._most = min(most, MOST_COMPILERS)
        self._lock = threading.Lock()
        self._asked: set[str] = set()
        self._waiting: deque[str] = deque()
        self._busy = 0
        self._started: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._most = 0
        for process in self._started:
            process.kill()
        for process in self._started:
            process.wait()

    def ask_for(self, exercises: Iterable[str]) -> None:
        """Have the exercises done in order, apart from those that were asked for before."""
        if cache_root() is None:
            return
        with self._lock, suppress(OSError, RuntimeError):  # There may be no room for a process or a thread.
            for exercise in exercises:
                if exercise not in self._asked:
                    self._asked.add(exercise)
                    self._waiting.append(exercise)
            while self._waiting and self._busy < self._most:
                self._started.append(process := _start())
                first = self._waiting.popleft()
                threading.Thread(target=self._feed, args=(process, first), daemon=True).start()
                self._busy += 1

    def _feed(self, process: subprocess.Popen[bytes], exercise: str | None) -> None:
        """Keep a process busy. One that dies keeps its place, so that none is started in its stead."""
        assert process.stdin
        assert process.stdout
        with suppress(OSError), process:
            while exercise:
                process.stdin.write(f"{exercise}\n".encode())
                exercise = self._next() if process.stdout.readline() else None

    def _next(self) -> str | None:
        with self._lock:
            if self._waiting:
                return self._waiting.popleft()
            self._busy -= 1
            return None


def _start() -> subprocess.Popen[bytes]:
    # It must find the modules that this process has, and needs no threads for linear algebra.
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable or "python3", "-P", _PROGRAM],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    )
