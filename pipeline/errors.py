"""The ways in which a command ends badly. Each message is one line that names a remedy."""

FAULTS_FOUND = 3
"""The exit code of a command that did its work, and found rows at fault."""


class UsageError(ValueError):
    """Wrong usage or unusable input. The command exits with 2."""


class RunError(RuntimeError):
    """The work could not be finished. The command exits with 1."""


class InputChangedError(RunError):
    """An input file is no longer the one that the run opened."""


def one_line(error: BaseException) -> str:
    """Return what a library's exception says, short enough to quote in a message."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return " ".join(text.split())[:200].rstrip(".") or type(error).__name__
