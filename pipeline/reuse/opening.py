"""Whether `--reuse` names an output that a run can start from."""

from pipeline.errors import UsageError
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.folder import Folder


def open_earlier(location: str, output: Folder) -> Dataset:
    """Return the earlier output, or raise a `UsageError` that says why it cannot be used."""
    folder = Folder(location)
    if folder.is_same_as(output):
        raise UsageError(
            f"--reuse and --output both name {output.location}, but an earlier output is only read; "
            "give this run another --output, or leave --reuse out to resume"
        )
    with folder.reporting("read", UsageError):
        is_missing = not folder.names()
    if is_missing:
        raise UsageError(
            f"--reuse {folder.location} does not exist or is empty; "
            "give the output of an earlier run, or leave the option out on the first night"
        )
    try:
        return Dataset(location)
    except UsageError as error:
        raise UsageError(f"--reuse: {error}; or leave the option out to solve afresh") from None
