"""Which stores can hold an output. A run writes from several threads, and replaces files by moving others."""

import re

from pipeline.errors import UsageError, one_line
from pipeline.files.passwords import without_password
from pipeline.outputs.workspace import Workspace

_ONE_CONNECTION = "has one connection, which a run's threads cannot share"
_NO_REPLACING = "cannot replace a file by moving another onto it"
_UNFIT = {
    "ftp": f"FTP {_ONE_CONNECTION}",
    "sftp": f"SFTP {_ONE_CONNECTION}",
    "ssh": f"SFTP {_ONE_CONNECTION}",
    "smb": f"SMB {_NO_REPLACING}",
    "dbfs": f"DBFS {_NO_REPLACING}",
    "webhdfs": f"WebHDFS {_NO_REPLACING}",
}
_REMEDY = "give --output a local or mounted directory or an object store, and copy the result afterwards"
# fsspec chains its protocols, as in `simplecache::sftp://host/path`.
_PROTOCOL = re.compile(r"(?:^|::)(\w+)://")


def refuse_unfit_store(location: str) -> None:
    """Raise a `UsageError` for a store that is known not to work, without connecting to it."""
    for protocol in _PROTOCOL.findall(location):
        if reason := _UNFIT.get(protocol.lower()):
            raise _refusal(without_password(location), reason)


def check_replacing(workspace: Workspace) -> None:
    """Try on an unknown store what each new manifest needs. Some report a move that they did not make."""
    folder = workspace.folder
    if folder.is_shared:
        return
    old = workspace.write(b"old")
    new = workspace.write(b"new")
    try:
        folder.move(new, old)
    except Exception as error:  # Each store has its own errors.
        raise _refusal(folder.location, f"this store {_NO_REPLACING} ({one_line(error)})") from error
    if folder.read(old) != b"new":
        raise _refusal(folder.location, f"this store {_NO_REPLACING}")
    folder.remove(old)


def _refusal(location: str, reason: str) -> UsageError:
    return UsageError(f"cannot write an output to {location}: {reason}; {_REMEDY}")
