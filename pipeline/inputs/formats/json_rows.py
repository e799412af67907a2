"""JSON and JSON Lines, in the shapes that pandas, polars, Spark and people write."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.inputs.finding.files import File
from pipeline.inputs.finding.names import JSON_LINES
from pipeline.inputs.formats.json_shapes import Row, flattened, rows_of
from pipeline.inputs.formats.tables import (
    ROW_LABELS,
    ROWS_PER_CHUNK,
    Chunk,
    Columns,
    EmptyFileError,
    Known,
    Table,
)
from pipeline.inputs.formats.text.encodings import encoding_of
from pipeline.inputs.formats.text.header import LONGEST_LINE

_CHARACTERS_PER_CHUNK = 1 << 22
_MOST_COLUMNS, _MOST_VALUES = 10_000, 30_000_000
_NUMBERS = (pa.null(), pa.int64(), pa.float64())
# Each type holds those before it.
_WIDENINGS = (
    _NUMBERS,
    (pa.null(), *map(pa.list_, _NUMBERS)),
    (pa.null(), pa.list_(pa.null()), pa.list_(pa.string())),
)


class JsonTable(Table):
    """A document, whose rows are numbered from 0, or one object on each line, numbered from 1."""

    format_name = "JSON"
    shows_decimal_marks = False

    def __init__(self, file: File, known: Known) -> None:
        super().__init__(file)
        self._known, self._encoding = known, encoding_of(self)
        self._document = None if self._has_lines() else self._read_document()
        kinds: dict[str, pa.DataType] = {}
        for rows, _ in self._pieces():
            for name, values in _by_key(rows.values()).items():
                kinds[name] = _widest(kinds.get(name, pa.null()), values)
                if len(kinds) > _MOST_COLUMNS:
                    raise UsageError(
                        f"{file.name} has over {_MOST_COLUMNS:,} different keys; give rows with the same keys"
                    )
        if not kinds:
            raise EmptyFileError(file)
        self.schema = pa.schema([(as_text(name), kind) for name, kind in kinds.items()])
        labels = (row.get(ROW_LABELS) for row in self._document or [])
        if any(isinstance(label, str) and not label.isdigit() for label in labels):
            self.row_labels = ROW_LABELS

    def chunks(self, columns: Columns) -> Iterator[Chunk]:
        """Yield all rows, a bounded number at a time."""
        for rows, faults in self._pieces():
            chunk = Chunk({}, np.array(list(rows)))
            for role, name in columns.items():
                values, kind = [row.get(name) for row in rows.values()], self.schema.field(name).type
                chunk.cells[role] = _column(values, kind)
            chunk.explain("cells", faults)
            yield chunk

    def _lines(self) -> Iterator[tuple[int, str]]:
        with self._encoding.open(self.file) as text:
            for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
                if len(line) > LONGEST_LINE and not line.endswith("\n"):
                    raise self._too_long()
                if not line.isspace():
                    yield number, line

    def _has_lines(self) -> bool:
        lines = self._lines()
        first, second = next(lines, (0, ""))[1], next(lines, (0, ""))[1]
        if JSON_LINES.search(self.file.path):
            return bool(second) and first.strip() != "{" and not first.startswith("[")
        return first.startswith("{") and first.rstrip().endswith("}") and second.startswith("{")

    def _read_document(self) -> list[Row]:
        with self._encoding.open(self.file) as stream:
            text = stream.read(LONGEST_LINE + 1)
        if len(text) > LONGEST_LINE:
            raise self._too_long()
        try:
            return rows_of(_decoded(text), self._known) if text.strip() else []
        except (ValueError, RecursionError) as error:
            raise UsageError(
                f"cannot read {self.file.name} as JSON ({error}); mend it, or save it as CSV"
            ) from None

    def _pieces(self) -> Iterator[tuple[dict[int, Row], dict[int, str]]]:
        """Yield rows by their numbers, with why the line at a position among them is no row."""
        if self._document is not None:
            for start in range(0, len(self._document), ROWS_PER_CHUNK):
                yield dict(enumerate(self._document[start : start + ROWS_PER_CHUNK], start)), {}
            return
        rows: dict[int, Row] = {}
        faults, size = {}, 0
        for number, line in self._lines():
            try:
                rows[number] = flattened(_decoded(line), self._known)
            except (ValueError, RecursionError) as error:
                cause = getattr(error, "msg", error)
                faults[len(rows)] = f"line {number:,} cannot be read as a row ({cause}); mend or remove it"
                rows[number] = {}
            if (size := size + len(line)) >= _CHARACTERS_PER_CHUNK:
                yield rows, faults
                rows, faults, size = {}, {}, 0
        if rows:
            yield rows, faults

    def _too_long(self) -> UsageError:
        limit = f"the limit of {LONGEST_LINE:,} characters"
        return UsageError(f"{self.file.name} has a JSON value past {limit}; use JSON Lines or parquet")


def as_text(value: Any) -> str | None:
    """Return a value of a column that mixes types, as a text file would have it."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps(list(value), default=as_text)
    return None if value is None else str(value)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Row:
    if len(row := dict(pairs)) < len(pairs):
        names = sorted(name for name, _ in pairs)
        repeated = next(name for name, after in itertools.pairwise(names) if name == after)
        raise ValueError(f"an object has the key {repeated[:60]!r} twice")
    return row


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _decoded(text: str) -> Any:
    """Return a JSON value. Its parts take far more memory than their text, so they are counted first."""
    if len(text) > _MOST_VALUES and sum(map(text.count, ",[")) > _MOST_VALUES:
        raise ValueError(f"it holds more than the limit of {_MOST_VALUES:,} values")
    return _DECODER.decode(text)


def _by_key(rows: Iterable[Row]) -> dict[str, list[Any]]:
    values = defaultdict(list)
    for row in rows:
        for name, value in row.items():
            values[name].append(value)
    return values


def _column(values: list[Any], kind: pa.DataType) -> pa.Array:
    if kind != pa.string():
        with suppress(pa.ArrowInvalid):  # An integer past 2^53 does not fit among floats.
            return pa.array(values, kind)
    return pa.array(map(as_text, values), pa.string())


def _widest(kind: pa.DataType, values: list[Any]) -> pa.DataType:
    """Return a type that holds these values and those of `kind`: text if no other does."""
    try:
        found = pa.array(values).type if kind != pa.string() else kind
    except (pa.ArrowException, OverflowError, ValueError, RecursionError):
        return pa.string()
    for widening in _WIDENINGS:
        if kind in widening and found in widening:
            return max(kind, found, key=widening.index)
    return pa.string()
