"""Keeping Dask's log out of a command's messages."""

import logging
import os


def hide_dask_log() -> None:
    """Switch off logging in this process, unless the user has set Dask's.

    Dask logs a traceback for each mishap that a command recovers from or reports in its own words.
    """
    if not any(name.startswith("DASK_LOGGING") for name in os.environ):
        logging.disable()
