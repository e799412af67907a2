"""Opening the one file that a command was asked to write."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import fsspec

from pipeline.errors import RunError, UsageError, one_line
from pipeline.files.passwords import without_password


@contextmanager
def writing(location: str, option: str) -> Iterator[IO[bytes]]:
    """Open a path or URL. Whatever goes wrong becomes a `UsageError` that names the option to change."""
    # Local folders are made as needed, but on an object store that would make a mistyped bucket.
    is_local = "://" not in location
    try:
        with fsspec.open_files([location], "wb", expand=False, auto_mkdir=is_local)[0] as file:
            yield file
    except (UsageError, RunError):
        raise
    except Exception as error:  # each storage back end raises classes of its own
        place = without_password(location)
        raise UsageError(f"cannot write {place} ({one_line(error)}); choose another {option}") from error
