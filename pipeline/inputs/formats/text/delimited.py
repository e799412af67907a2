"""CSV and TSV files, as programs export them and as people save them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.cells.ids import typed_ids
from pipeline.inputs.cells.kinds import flags
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.tables import ID_PART, ROW_LABELS, Chunk, Columns, EmptyFileError, Known, Table
from pipeline.inputs.formats.text.encodings import Encoding, encoding_of
from pipeline.inputs.formats.text.header import find_header
from pipeline.inputs.formats.text.records import Block, blocks
from workflows.records.kept import is_kept

_LIST = re.compile(r"^[\[{]|^\w*\(|\d[a-z]*\s*[;|]\s*\w|\d[a-z]*\s+\d|\d, \d|,.*,", re.IGNORECASE)
_FENCES = pa.array([mark * length for mark in "`~" for length in (3, 4)])


class DelimitedTable(Table):
    """A text file. Its rows are numbered as in a spreadsheet: from 1, the title and header included."""

    format_name = "text"
    shows_shape_in_schema = True
    _unnamed_row = 0
    _has_short_rows = False

    def __init__(self, file: File, known: Known) -> None:
        super().__init__(file)
        self._text_roles = known.declared.text_roles
        if (header := find_header(self.first_text(1 << 20), known, self.separator)) is None:
            raise EmptyFileError(file)
        if "\0" in "".join(header.names):
            raise UsageError(
                f"{file.name} is neither parquet nor text, nor another known format; "
                "save it as parquet or CSV"
            )
        self._header, self.separator, names = header, header.separator, list(header.names)
        if not names[0] and ROW_LABELS not in map(plain, names):
            names[0] = ROW_LABELS
            if not all(row[0].strip().isdigit() or not row[0].strip() for row in header.first_rows):
                self.row_labels = ROW_LABELS
        self.schema = pa.schema([(name, pa.string()) for name in names])
        if header.height > 1:
            first = header.rows_above_data - header.height + 1
            self.remarks.append(f"header in rows {first} to {header.rows_above_data}")
        elif header.rows_above_data > 1:
            self.remarks.append(f"header in row {header.rows_above_data}")
        for doubt in header.doubts:
            self.note(doubt)

    def first_text(self, characters: int) -> str:
        """Return how the file begins."""
        with self._text() as text:
            return text.read(characters)

    def holds_lists(self, name: str) -> bool | None:
        """Return whether a column's first cells are lists, or None if they could be either."""
        index = self.schema.names.index(name)
        cells = {row[index] for row in self._header.first_rows if len(row) > index and row[index].strip()}
        if any(cell.startswith(("[", "{")) for cell in cells):
            return True
        return None if not cells or any(_LIST.search(cell[:200]) for cell in cells) else False

    def spells_values(self, name: str) -> bool:
        """Return True, as text has no types."""
        return True

    def chunks(self, columns: Columns) -> Iterator[Chunk]:
        """Yield the rows that are not empty, a bounded number at a time."""
        first_number = self._header.rows_above_data + 1
        with self._text() as text:
            for block in blocks(text, self._header, self):
                trimmed = block._replace(
                    columns=[pc.utf8_trim_whitespace(column) for column in block.columns]
                )
                if len(positions := self._data_positions(trimmed, first_number)):
                    yield self._chunk(trimmed, positions, first_number, columns)
                first_number += len(trimmed.columns[0])

    def _data_positions(self, block: Block, first_number: int) -> np.ndarray:
        """Return the rows that are neither empty nor the header again, as joining two files leaves it."""
        is_data = np.zeros(len(block.columns[0]), np.bool_)
        for column in block.columns:
            is_data |= pc.binary_length(column).to_numpy() > 0
            if is_data.all():
                break
        names = [name for name in self._header.names if name]
        if len(names) > 1:
            # The first cell may begin with the byte-order mark of the second file.
            second = block.columns[self._header.names.index(names[1])]
            for position in np.flatnonzero(flags(pc.is_in(second, pa.array(names)))).tolist():
                row = [column[position].as_py().lstrip("\ufeff") for column in block.columns]
                is_data[position] = not self._is_header(
                    [cell for cell in row if cell], names, first_number + position
                )
        is_data[self._fences(block)] = False
        is_data[block.overfull] = True
        return np.flatnonzero(is_data)

    def _fences(self, block: Block) -> np.ndarray:
        """Return the rows that only close a code block, as text copied from a chat or a README has."""
        first, *others = block.columns
        positions = np.flatnonzero(flags(pc.is_in(first, _FENCES)))
        if len(positions):
            for column in others:
                positions = positions[flags(pc.equal(column.take(positions), ""))]
        if len(positions):
            self.note("a row with only a code fence was left out")
        return positions

    def _is_header(self, row: list[str], names: list[str], number: int) -> bool:
        if row == names:
            self.note(
                "the header stands again further down, "
                "and the rows below it were read as more of the same table"
            )
        elif len(set(row) & set(names)) > 1:
            raise UsageError(
                f"row {number:,} of {self.file.name} is a second header, with other columns than the first; "
                "keep each table in a file of its own"
            )
        return row == names

    def _chunk(self, block: Block, positions: np.ndarray, first_number: int, columns: Columns) -> Chunk:
        chunk = Chunk({}, positions + first_number)
        cells = [each if len(positions) == len(each) else each.take(positions) for each in block.columns]
        indices = {role: self.schema.names.index(name) for role, name in columns.items()}
        for role, index in indices.items():
            chunk.cells[role] = self._in_role(cells[index], role)
        taken = {index for role, index in indices.items() if not is_kept(role)}
        chunk.other_text = [column for index, column in enumerate(cells) if index not in taken]
        if not self.schema.names[-1]:
            self._doubt_unnamed(cells, chunk.row_numbers)
        if block.short and not self._has_short_rows:
            self._doubt_short(chunk.row_numbers[np.isin(positions, block.short)].tolist())
        if block.overfull:
            reason = f"there are more cells than names; put quotes around any that holds {self.separator!r}"
            chunk.blame(np.isin(positions, block.overfull), "cells", reason)
        return chunk

    def _in_role(self, cells: pa.Array, role: str) -> pa.Array:
        if is_kept(role):
            return pc.if_else(pc.equal(cells, ""), None, cells)
        return typed_ids(cells) if role in self._text_roles or role.startswith(ID_PART) else cells

    def _doubt_short(self, rows: list[int]) -> None:
        """Point out the first row that ends early, since the missing cell need not be its last."""
        if rows:
            self._has_short_rows = True
            which = f"row {rows[0]:,} has" if len(rows) == 1 else f"row {rows[0]:,} and later ones have"
            self.note(
                f"{which} fewer cells than the header, so the last columns were read as empty; "
                "check that no cell is missing before them, and that the file is complete"
            )

    def _doubt_unnamed(self, cells: list[pa.Array], row_numbers: np.ndarray) -> None:
        """Point out a number beyond the last name, where a decimal comma without quotes pushes one."""
        beyond = 1 + max((index for index, name in enumerate(self.schema.names) if name), default=-1)
        for row in row_numbers[flags(pc.match_substring_regex(cells[beyond], r"^[0-9.]+$"))][:1].tolist():
            self._unnamed_row = self._unnamed_row or row
            self.note(f"row {self._unnamed_row:,} has a number in a column without a name, which was ignored")

    @cached_property
    def _encoding(self) -> Encoding:
        return encoding_of(self)

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        with self._encoding.open(self.file) as text:
            yield text
