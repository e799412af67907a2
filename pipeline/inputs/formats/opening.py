"""Telling a file's format: by its first bytes where they show it, and else by its name."""

import re

from pipeline.errors import UsageError
from pipeline.inputs.columns.table import AMOUNT_ROLES
from pipeline.inputs.finding import names
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.arrow import ArrowTable
from pipeline.inputs.formats.arrow_buffers import FILE_MARK, STREAM_MARK
from pipeline.inputs.formats.compression import unpacked
from pipeline.inputs.formats.json_rows import JsonTable
from pipeline.inputs.formats.other_formats import refuse_by_mark, refuse_locked_parquet, refuse_markup
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.tables import EmptyFileError, Known, Table
from pipeline.inputs.formats.text.delimited import DelimitedTable
from pipeline.inputs.formats.text.pabulib import PabulibTable
from pipeline.inputs.formats.workbooks.sheets import open_sheet

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"')
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_PABULIB_START = re.compile(rb"(\xef\xbb\xbf)?\s*META;*\s*[\r\n]key;", re.IGNORECASE)
_JSON_LINE = re.compile(r'^[ \t\[]{0,80}\{\s{0,80}"', re.MULTILINE)
_CHARACTERS_EXAMINED = 1 << 16


def open_table(file: File, known: Known, sheet: str | None, like: Table | None = None) -> Table:
    """Open a file as a table. `known` names help to find the header, and `sheet` is for workbooks.

    `like` is the input's previous table.
    """
    with file.open() as stream:
        start = stream.read(512)
    if start.startswith(_WORKBOOK_MARKS):
        return open_sheet(file, known, sheet)
    if sheet is not None:
        raise UsageError(f"--sheet: {file.name} is not a workbook; leave the option out")
    if start.startswith(b"PAR1"):
        return ParquetTable(file, known.declared, like)
    if start.startswith((FILE_MARK, STREAM_MARK)):
        return ArrowTable(file)
    if not start:
        raise EmptyFileError(file)
    refuse_locked_parquet(file, start)
    if names.PARQUET.search(file.path):
        refuse_by_mark(file, start)
        refuse_markup(file, start.decode("utf-8-sig", "replace"))
        raise UsageError(f"{file.name} is not a parquet file; write it again, or name it .csv if it is text")
    return _open_text(file, known)


def _open_text(file: File, known: Known) -> Table:
    with unpacked(file) as stream:
        start = stream.read(512)
    if start.startswith((b"PAR1", FILE_MARK, STREAM_MARK, *_WORKBOOK_MARKS)):
        raise UsageError(f"{file.name} is a compressed file that is not text; unpack it")
    refuse_by_mark(file, start)
    is_named_json = names.JSON.search(file.path) or names.JSON_LINES.search(file.path)
    if _JSON_START.match(start) or (is_named_json and start.lstrip(_BEFORE_TEXT)[:1] in b"[{"):
        return JsonTable(file, known)
    if _PABULIB_START.match(start) or names.PABULIB.search(file.path):
        return PabulibTable(file, known)
    table = DelimitedTable(file, known)
    # A title may hold anything, so other kinds of text are looked for only if no header was found.
    if not any(known.get(name) in AMOUNT_ROLES for name in table.names_by_plain):
        text = table.first_text(_CHARACTERS_EXAMINED)
        refuse_markup(file, text)
        if _JSON_LINE.search(text):
            return JsonTable(file, known)
    return table
