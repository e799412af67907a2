"""The limit on a check's time and memory. Work is counted before it is done, so no clock is read."""

MOST_WORK = 1 << 29
"""One unit is about what it takes to try one end of one job: some 20 nanoseconds."""
MOST_NUMBERS = 1 << 24
"""The most numbers that a table may hold."""


class TooCostlyError(ValueError):
    """Checking a certificate would pass the limits."""


class Effort:
    """The work that one check has asked for so far."""

    def __init__(self) -> None:
        self._work = 0.0

    def spend(self, work: float, numbers: float = 0) -> None:
        """Announce some work, and the numbers that it keeps in memory."""
        self._work += work
        if self._work > MOST_WORK or numbers > MOST_NUMBERS:
            raise TooCostlyError("certificate: checking it would take more time or memory than is allowed")
