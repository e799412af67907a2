"""What a parquet file's schema says of its columns. Files that were written alike share it."""

from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.inputs.cells.kinds import bare_type
from pipeline.inputs.formats.frames import Frame


class StoredColumns:
    """A file's columns.

    Attributes:
        leaves: each column's numbers in the footer. A struct has one for each field.
        categories: the leaves with dictionaries. Written in chunks, they can outgrow the first one's indices.
        structs: the columns whose cells hold named values.
    """

    def __init__(self, stored: pa.Schema, paths: list[list[str]], rows: int) -> None:
        self._stored = stored
        self._rows = rows
        self.frame = Frame(stored, rows)
        leaves = defaultdict(list)
        for leaf, path in enumerate(paths):
            leaves[path[0]].append(leaf)
        self.leaves = dict(leaves)
        with_dictionaries = {field.name for field in stored if _has_dictionary(field.type)}
        self.categories = [".".join(path) for path in paths if path[0] in with_dictionaries]
        self.structs = {field.name for field in stored if pa.types.is_struct(bare_type(field.type))}

    @classmethod
    def of(cls, parquet: pq.ParquetReader, like: "StoredColumns | None") -> "StoredColumns":
        """Return a file's columns, which are those of another if nothing about them can differ."""
        stored = parquet.schema_arrow
        rows = parquet.metadata.num_rows
        if like is not None and like._holds_for(stored, rows):
            return like
        return cls(stored, parquet.column_paths, rows)

    def _holds_for(self, stored: pa.Schema, rows: int) -> bool:
        # Arrow's schema does not show the names inside a list, and pandas' index must fit the rows.
        is_same = stored.equals(self._stored, check_metadata=True) and not self.categories
        return is_same and (rows == self._rows or not stored.metadata)


def _has_dictionary(kind: pa.DataType) -> bool:
    for index in range(kind.num_fields):
        if _has_dictionary(kind.field(index).type):
            return True
    return isinstance(kind, pa.DictionaryType)
