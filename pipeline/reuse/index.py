"""Earlier answers by their ids, in a temporary SQLite file, so that memory does not grow with their count."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from pipeline.errors import RunError, one_line
from pipeline.reuse.packing import PACKED, as_values, packed, unpacked

Entry = tuple[int, int]
"""An answer's `input_row` in its own output, and its bytes."""

_COLUMNS = ("input_row", "id", "rank", "size", *PACKED)
_FINAL_RANK = -1.0
"""A draft's rank is its gap. Of the rows of one instance, that of the lowest rank stands."""
_INSERT = f"""
    INSERT INTO answers VALUES ({", ".join("?" * len(_COLUMNS))})
    ON CONFLICT (input_row) DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _COLUMNS[1:])}
    WHERE excluded.rank < rank
"""
_KEYS_AT_ONCE = 999
"""Older versions of SQLite take no more parameters."""
_CACHE_KILOBYTES = 8000


class Index:
    """Filled with `add`, then closed to additions with `seal`. Ids are the bytes of their text.

    Attributes:
        shared_ids: how many ids name several instances.
    """

    def __init__(self) -> None:
        # The file has no name, so not even a killed process leaves it behind. One thread uses it at a time.
        self._database = sqlite3.connect("", check_same_thread=False)
        self.shared_ids = 0
        with _reporting():
            self._database.executescript(f"""
                PRAGMA journal_mode = OFF;
                PRAGMA temp_store = FILE;
                PRAGMA page_size = 8192;
                PRAGMA cache_size = -{_CACHE_KILOBYTES};
                CREATE TABLE answers (input_row INTEGER PRIMARY KEY, {", ".join(_COLUMNS[1:])});
                CREATE TABLE shared (id PRIMARY KEY);
            """)

    def close(self) -> None:
        """Free the file."""
        self._database.close()

    def add(self, schedules: pa.RecordBatch, are_drafts: bool) -> None:
        """Take rows with the columns `SCHEDULES`."""
        values, sizes = packed(schedules)
        input_rows = as_values(schedules["input_row"])
        ids = as_values(schedules["instance_id"].cast(pa.binary()))
        ranks = as_values(schedules["gap"]) if are_drafts else [_FINAL_RANK] * len(schedules)
        with _reporting():
            self._database.executemany(
                _INSERT, zip(input_rows, ids, ranks, sizes.tolist(), *values, strict=True)
            )

    def seal(self) -> None:
        """Sort the ids, which is much faster at one go."""
        with _reporting():
            self._database.execute("CREATE INDEX by_id ON answers (id, input_row, size)")
            self.shared_ids = self._database.execute(
                "INSERT INTO shared SELECT id FROM answers GROUP BY id HAVING count(*) > 1"
            ).rowcount
            if self.shared_ids:
                self._database.execute("CREATE INDEX by_digest ON answers (id, digest, input_row, size)")
            self._database.commit()

    def some_id(self) -> bytes | None:
        """Return the id of the first instance, if there is any."""
        found = self._first("SELECT id FROM answers ORDER BY input_row", ())
        return found[0] if found else None

    def shared_among(self, ids: Sequence[bytes]) -> set[bytes]:
        """Return those of some ids that name several instances."""
        if not self.shared_ids:
            return set()
        return {row[0] for row in self._each("SELECT id FROM shared WHERE id", ids)}

    def entries(self, ids: Sequence[bytes]) -> dict[bytes, Entry]:
        """Look up ids that are not shared."""
        found = self._each("SELECT id, input_row, size FROM answers WHERE id", ids)
        return {instance_id: (input_row, size) for instance_id, input_row, size in found}

    def nearest(self, instance_id: bytes, input_row: int, digest: bytes | None = None) -> Entry | None:
        """Return the answer with an id, and with a digest if one is given, that was nearest to a row."""
        query = "SELECT input_row, size FROM answers WHERE id = ?"
        keys: tuple[bytes, ...] = (instance_id,)
        if digest is not None:
            query += " AND digest = ?"
            keys += (digest,)
        sides = ("input_row >= ? ORDER BY input_row", "input_row < ? ORDER BY input_row DESC")
        found = (self._first(f"{query} AND {side}", (*keys, input_row)) for side in sides)
        return min(filter(None, found), key=lambda entry: abs(entry[0] - input_row), default=None)

    def answers(self, input_rows: Sequence[int]) -> pa.StructArray:
        """Return the answers of some entries, of which there is at least one."""
        query = f"SELECT input_row, {', '.join(PACKED)} FROM answers WHERE input_row"
        found = {row[0]: row[1:] for row in self._each(query, input_rows)}
        return unpacked([found[input_row] for input_row in input_rows])

    def _first(self, query: str, keys: Sequence[Any]) -> Any:
        with _reporting():
            return self._database.execute(f"{query} LIMIT 1", keys).fetchone()

    def _each(self, query: str, keys: Sequence[Any]) -> list[Any]:
        """Return the rows of a query that ends in a column, where that holds one of the keys."""
        rows = []
        keys = sorted(keys)  # Neighbours share pages.
        with _reporting():
            for start in range(0, len(keys), _KEYS_AT_ONCE):
                some = keys[start : start + _KEYS_AT_ONCE]
                rows += self._database.execute(f"{query} IN ({', '.join('?' * len(some))})", some).fetchall()
        return rows


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        reason = f"cannot keep the answers of --reuse in a temporary file ({one_line(error)})"
        raise RunError(f"{reason}; set TMPDIR to a folder with more room") from error
