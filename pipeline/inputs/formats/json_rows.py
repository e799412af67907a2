"""JSON and JSON Lines, in the shapes that pandas, polars, Spark and people write."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.inputs.cells.copies import can_be_stored, common_type
from pipeline.inputs.cells.structs import FieldPath
from pipeline.inputs.finding.files import File
from pipeline.inputs.finding.names import JSON_LINES
from pipeline.inputs.formats.json_paths import is_nested, paths_in, value_at
from pipeline.inputs.formats.json_shapes import MAP_ADVICE, Row, flattened, is_map, rows_of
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
from workflows.records.kept import is_kept

_CHARACTERS_PER_CHUNK = 1 << 22
_MOST_COLUMNS, _MOST_VALUES = 10_000, 30_000_000
_LINES_EXAMINED, _CELLS_EXAMINED = 20, 100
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
        self._has_objects: dict[str, bool] = {}
        self._nested_types: dict[FieldPath, pa.DataType] = {}
        self._kept_types: dict[FieldPath, pa.DataType] = {}
        for rows, _ in self._pieces():
            for name, values in _by_key(rows.values()).items():
                kinds[name] = _widest(kinds.get(name, pa.null()), values)
                if kinds[name] == pa.string() and name not in self._has_objects:
                    stated = [value for value in values[:_CELLS_EXAMINED] if value not in (None, [])]
                    self._has_objects[name] = bool(stated) and all(map(is_nested, stated))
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
        return self.chunks_at({role: (name,) for role, name in columns.items()})

    def chunks_at(self, paths: Mapping[str, FieldPath]) -> Iterator[Chunk]:
        """Yield all rows, with the values at a path for each role."""
        for rows, faults in self._pieces():
            chunk = Chunk({}, np.array(list(rows)))
            for role, path in paths.items():
                values = _values_at(rows.values(), path)
                if is_kept(role):
                    chunk.cells[role] = _kept_column(values, self.kept_type_at(path))
                else:
                    chunk.cells[role] = _column(values, self.type_at(path))
            chunk.explain("cells", faults)
            chunk.unreadable = frozenset(faults)
            yield chunk

    def holds_objects(self, name: str) -> bool:
        """Return whether a column's first cells are all objects, or arrays of them."""
        return self._has_objects.get(name, False)

    def nested_paths(self) -> Iterator[FieldPath]:
        """Yield the way to each value inside an object, reading only as far as is asked."""
        seen: set[FieldPath] = set()
        for rows, _ in self._pieces():
            for path in (path for row in rows.values() for path in paths_in(row)):
                if len(path) > 1 and path not in seen and len(seen) < _MOST_COLUMNS:
                    seen.add(path)
                    yield path

    def type_at(self, path: FieldPath) -> pa.DataType:
        """Return the type of the values at a path. For nested ones, that takes a reading."""
        if len(path) == 1:
            return self.schema.field(path[0]).type
        if path not in self._nested_types:
            kind = pa.null()
            for rows, _ in self._pieces():
                kind = _widest(kind, _values_at(rows.values(), path))
            self._nested_types[path] = kind
        return self._nested_types[path]

    def kept_type_at(self, path: FieldPath) -> pa.DataType:
        """Return a type that also holds truth values and objects, which no role needs."""
        if path not in self._kept_types:
            kind = self.type_at(path)
            if kind == pa.string():
                kind = _own_type(_values_at(rows.values(), path) for rows, _ in self._pieces())
            self._kept_types[path] = kind
        return self._kept_types[path]

    def _lines(self) -> Iterator[tuple[int, str]]:
        with self._encoding.open(self.file) as text:
            for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
                if len(line) > LONGEST_LINE and not line.endswith("\n"):
                    raise self._too_long()
                if not line.isspace():
                    yield number, line

    def _has_lines(self) -> bool:
        lines = (line for _, line in self._lines())
        first, second = next(lines, ""), next(lines, "")
        if not second:
            return False
        if JSON_LINES.search(self.file.path) and first.strip() != "{" and not first.startswith("["):
            return True
        if first.startswith("{") and first.rstrip().endswith("}") and second.startswith("{"):
            return True
        # The first lines may be a comment, or broken. In a document, a comma or a bracket follows an object.
        later = itertools.chain([second], itertools.islice(lines, _LINES_EXAMINED), [""])
        return any(
            line.startswith("{") and line.rstrip().endswith("}") and after[:1] in ("{", "") and _is_json(line)
            for line, after in itertools.pairwise(later)
            if after or next(lines, None) is None
        )

    def _read_document(self) -> list[Row]:
        with self._encoding.open(self.file) as stream:
            text = stream.read(LONGEST_LINE + 1)
        if len(text) > LONGEST_LINE:
            raise self._too_long()
        try:
            document = _decoded(text) if text.strip() else []
            if is_map(document, self._known):
                self.advice = MAP_ADVICE
            return rows_of(document, self._known)
        except (ValueError, RecursionError) as error:
            remedy = "mend it, or save it as CSV"
            if getattr(error, "msg", "") == "Extra data":
                remedy = "give one document, or JSON Lines with one object of named values on each line"
            raise UsageError(f"cannot read {self.file.name} as JSON ({error}); {remedy}") from None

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
                cause = getattr(error, "msg", error) if line.lstrip()[:1] == "{" else "it is no JSON object"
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


def _is_json(text: str) -> bool:
    try:
        _decoded(text)
    except (ValueError, RecursionError):
        return False
    return True


def _values_at(rows: Iterable[Row], path: FieldPath) -> list[Any]:
    values = [row.get(path[0]) for row in rows]
    return [value_at(value, path[1:]) for value in values] if path[1:] else values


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


def _kept_column(values: list[Any], kind: pa.DataType) -> pa.Array:
    """Return values as a type. Where that is text, those that are none are written as JSON."""
    if kind == pa.string():
        values = [each if isinstance(each, str | None) else json.dumps(each) for each in values]
    return _column(values, kind)


def _own_type(pieces: Iterable[list[Any]]) -> pa.DataType:
    """Return the type that all values have, or text if there is none."""
    try:
        kind = common_type({pa.array(values).type for values in pieces})
    except (pa.ArrowException, OverflowError, ValueError, RecursionError):
        return pa.string()
    return kind if kind is not None and can_be_stored(kind) else pa.string()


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
