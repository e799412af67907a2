"""Files that cannot be read as a table, told by how they begin."""

import io
import re

from pipeline.errors import UsageError
from pipeline.inputs.finding.files import File

_MARKS = {
    b"Obj\x01": "an Avro file",
    b"SQLite format": "an SQLite database",
    b"FEA1": "a Feather file of version 1",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a numpy array",
    b"%PDF": "a PDF document",
    b"{\\rtf": "an RTF document",
    **dict.fromkeys((b"\x80\x04\x95", b"\x80\x05\x95"), "a Python pickle"),
}
_ENCRYPTED = {
    b"Salted__": "OpenSSL",
    b"-----BEGIN PGP MESSAGE": "PGP",
    b"age-encryption.org/": "age",
    b"-----BEGIN AGE ENCRYPTED": "age",
}
_ARCHIVES = (b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07")
_LOCKED_PARQUET = b"PARE"
_LFS_POINTER = b"version https://git-lfs."
_WEB_PAGE = re.compile(
    r"<(!doctype html|html|head|body|meta|table|div|style|script|tr|td)[\s>/]|content-type:\s*text/html",
    re.IGNORECASE,
)
_MARKUP = re.compile(r"\s*(<[!?]|<[\w:-]+(\s[^<>]*)?>\s*(<|$|[^<>,;|\t]*</)|MIME-Version:)", re.IGNORECASE)


def refuse_by_mark(file: File, start: bytes) -> None:
    """Raise a `UsageError` if the first bytes are those of another format."""
    if start.startswith(_ARCHIVES) or start[257:262] == b"ustar":
        raise UsageError(f"{file.name} is an archive; unpack it")
    if start.startswith(_LFS_POINTER):
        raise UsageError(f"{file.name} is only Git LFS's pointer to the file; fetch it with `git lfs pull`")
    for mark, program in _ENCRYPTED.items():
        if start.startswith(mark):
            raise UsageError(f"{file.name} is encrypted with {program}; decrypt it first")
    for mark, kind in _MARKS.items():
        if start.startswith(mark):
            raise _not_read(file, kind)


def refuse_locked_parquet(file: File, start: bytes) -> None:
    """Raise a `UsageError` for parquet with an encrypted footer. It ends with its mark too, unlike PARENT."""
    if start.startswith(_LOCKED_PARQUET):
        with file.open() as stream:
            stream.seek(-len(_LOCKED_PARQUET), io.SEEK_END)
            if stream.read() == _LOCKED_PARQUET:
                raise UsageError(
                    f"{file.name} is an encrypted parquet file; write it again without encryption"
                )


def refuse_markup(file: File, text: str) -> None:
    """Raise a `UsageError` if a text that has no header is HTML or XML. Exports are often so under `.xls`."""
    if not _MARKUP.match(text):
        return
    # Excel's XML has a Table too.
    if _WEB_PAGE.search(text) and "<Workbook" not in text:
        raise UsageError(
            f"{file.name} is a web page (HTML), which cannot be read; if it shows the table, open it in a "
            "spreadsheet and save it as .xlsx or CSV, and otherwise download the file again"
        )
    raise _not_read(file, "an XML document")


def _not_read(file: File, kind: str) -> UsageError:
    return UsageError(f"{file.name} is {kind}, which cannot be read; save its rows as parquet or CSV")
