"""A run's age, its window, and whether it has been interrupted."""

import math
import threading
import time
from concurrent.futures import Future, wait

from workflows.background import POLL_SECONDS, Value
from workflows.errors import InterruptedRunError, WindowClosedError

_LEAST_RESERVE, _LARGEST_RESERVE, _RESERVE_SHARE = 1.2, 30.0, 0.02


class RunClock:
    """When a run must end. Long waits go through it, so that none outlasts an interrupt or the window."""

    def __init__(self) -> None:
        self.interrupted = threading.Event()
        self.has_window = False
        self.reserve = 0.0
        """The seconds at the end of the window that are kept for finishing."""
        self._start, self._seconds = time.monotonic(), math.inf

    def set_window(self, seconds: float) -> None:
        """Have the run over `seconds` after it began."""
        if seconds < math.inf:
            self.has_window, self._seconds = True, seconds
            self.reserve = _LEAST_RESERVE + min(seconds * _RESERVE_SHARE, _LARGEST_RESERVE)

    def elapsed(self) -> float:
        """Return the seconds since the run began."""
        return time.monotonic() - self._start

    def left(self) -> float:
        """Return the seconds that remain for work."""
        return self._seconds - self.reserve - self.elapsed()

    def check(self) -> None:
        """Raise an error if the run must end now."""
        if self.interrupted.is_set():
            raise InterruptedRunError
        if self.left() <= 0:
            raise WindowClosedError

    def can_go_on(self, next_step: float, all_steps: float) -> bool:
        """Return whether to take the next step of the last writing, given its seconds and those of all.

        A complete output is worth ending a moment late.
        """
        remaining = self._seconds - self.elapsed()
        has_time_for_one = next_step < remaining - _LEAST_RESERVE
        return has_time_for_one or all_steps < max(remaining, 0) + _LEAST_RESERVE / 2

    def wait_for(self, outcome: Future[Value], seconds: float = math.inf) -> Value:
        """Return a background call's result, or abandon it. After `seconds`, raise TimeoutError."""
        give_up = self.elapsed() + seconds
        while not wait([outcome], POLL_SECONDS).done:
            self.check()
            if self.elapsed() > give_up:
                raise TimeoutError
        return outcome.result()
