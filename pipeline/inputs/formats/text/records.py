"""Splitting text into rows of cells: by Arrow while it has many lines, each a full row, else row by row."""

import io
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.csv

from pipeline.errors import UsageError
from pipeline.inputs.formats.tables import Table
from pipeline.inputs.formats.text.header import LONGEST_LINE, Header, records
from pipeline.inputs.formats.text.quotes import follows_the_rules, looks_like_rows, with_doubled_quotes

_CHARACTERS_PER_BLOCK = 1 << 21
_FEWEST_CHARACTERS_FOR_ARROW = 2048
"""Its reader starts a thread, which takes longer than reading fewer row by row."""
_LAST_LINE = "\uffff"


class Block(NamedTuple):
    """Consecutive rows as columns of text, with the positions of those that had too many or too few cells."""

    columns: list[pa.Array]
    overfull: list[int]
    short: list[int]


def blocks(text: IO[str], header: Header, table: Table) -> Iterator[Block]:
    """Yield every row below the header, empty ones too, so that a spreadsheet's numbering holds."""
    above = records(iter(lambda: _rest_of_line(text, 0, table), ""), header.separator)
    for _ in range(header.rows_above_data):
        next(above)
    pieces = _whole_lines(text, header, table)
    rows_read = header.rows_above_data
    for piece in pieces:
        if (block := _regular_block(piece, header)) is None:
            lines = (line for each in chain([piece], pieces) for line in io.StringIO(each))
            yield from _irregular_blocks(_closed_records(lines, header, table, rows_read), header)
            return
        rows_read += len(block.columns[0])
        yield block


def _whole_lines(text: IO[str], header: Header, table: Table) -> Iterator[str]:
    while piece := text.read(_CHARACTERS_PER_BLOCK):
        begun = len(piece) - piece.rfind("\n") - 1
        piece += _rest_of_line(text, begun, table)
        if (doubled := with_doubled_quotes(piece, header)) != piece:
            table.note('a backslash before a quote, as in \\", was read as an escape')
            piece = doubled
        yield piece if piece.endswith("\n") else piece + "\n"


def _rest_of_line(text: IO[str], begun: int, table: Table) -> str:
    """Read to the end of a line, of which `begun` characters were read before."""
    room = LONGEST_LINE - begun
    rest = text.readline(room + 1)
    if len(rest) > room and not rest.endswith("\n"):
        raise _too_long(table)
    return rest


def _too_long(table: Table) -> UsageError:
    return UsageError(
        f"{table.file.name} has a row past the limit of {LONGEST_LINE:,} characters; use parquet"
    )


def _regular_block(piece: str, header: Header) -> Block | None:
    if len(piece) < _FEWEST_CHARACTERS_FOR_ARROW or header.separator + ' "' in piece:
        return None
    names = [str(index) for index in range(len(header.names))]
    # The added empty line is swallowed if a quote is left open, which the count of rows then shows.
    data = (piece + "\n").encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != data.count(b"\n"):
        return None
    return Block(table.combine_chunks().to_batches()[0][:-1].columns, [], [])


def _closed_records(
    lines: Iterable[str], header: Header, table: Table, rows_read: int
) -> Iterator[list[str]]:
    """Yield the rows, or raise an error if a quote swallows some."""
    of_row: list[str] = []

    def kept() -> Iterator[str]:
        size = 0
        for line in chain(lines, [_LAST_LINE]):
            if of_row:  # Quotes carry the row on, so the limit holds for its lines together.
                if len(of_row) == 1:
                    size = len(of_row[0])
                size += len(line)
                if size > LONGEST_LINE + len("\n"):
                    raise _too_long(table)
            of_row.append(line)
            yield line

    for number, row in enumerate(records(kept(), header.separator), rows_read + 1):
        if len(of_row) > 1:
            _check_quotes(row, of_row, number, header, table)
        if of_row[0] != _LAST_LINE:
            yield row
        of_row.clear()


def _check_quotes(row: list[str], lines: list[str], number: int, header: Header, table: Table) -> None:
    are_rows = lines[-1] == _LAST_LINE or looks_like_rows(row, header.separator)
    is_regular = follows_the_rules(lines, header)
    if are_rows and not is_regular:
        raise UsageError(
            f"row {number:,} of {table.file.name} opens a quote that takes in the rows below it; "
            "close or remove it"
        )
    if are_rows or not (is_regular or len(row) > len(header.names)):
        table.note(f"quotes join {len(lines):,} lines into row {number:,}; remove them if the lines are rows")


def _irregular_blocks(rows: Iterable[list[str]], header: Header) -> Iterator[Block]:
    width = len(header.names)
    cells: list[str] = []
    named_width = max((place for place, name in enumerate(header.names, 1) if name), default=0)
    overfull: list[int] = []
    short: list[int] = []
    size = 0
    for row in rows:
        size += sum(map(len, row)) + width
        if len(row) != width:
            row = _rejoined(row, header.separator) if len(row) > width else row
            if len(row) > width and "".join(row).strip():
                overfull.append(len(cells) // width)
            elif len(row) < named_width:
                short.append(len(cells) // width)
            row = (row + [""] * width)[:width]
        cells += row
        if size >= _CHARACTERS_PER_BLOCK:
            yield Block(_columns(cells, width), overfull, short)
            cells, overfull, short, size = [], [], [], 0
    yield Block(_columns(cells, width), overfull, short)


def _columns(cells: list[str], width: int) -> list[pa.Array]:
    return [pa.array(cells[index::width], pa.string()) for index in range(width)]


def _rejoined(row: list[str], separator: str) -> list[str]:
    """Join the cells that a spec or a list fell into, having been typed without quotes."""
    depths = accumulate(sum(map(cell.count, "([")) - sum(map(cell.count, ")]")) for cell in row)
    ends = [index + 1 for index, depth in enumerate(depths) if depth == 0]
    if not ends or ends[-1] != len(row):
        return row
    return [f"{separator} ".join(row[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
