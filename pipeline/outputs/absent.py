"""Columns that an output lacks, as its format is older or its run reused nothing. They read as nulls."""

from collections.abc import Collection, Sequence

import pyarrow as pa

from workflows.records.rows import NEW_IN_FORMAT_5

MAY_BE_ABSENT = NEW_IN_FORMAT_5 | {"reuse": pa.string()}


def with_nulls(rows: pa.Table, columns: Sequence[str]) -> pa.Table:
    """Return some columns of the rows. Those that they lack are null."""
    for name in columns:
        if name not in rows.schema.names:
            rows = rows.append_column(name, pa.nulls(len(rows), MAY_BE_ABSENT[name]))
    return rows.select(columns)


def without(rows: pa.Table, absent: Collection[str]) -> pa.Table:
    """Return rows as an output stores them that lacks some columns."""
    return rows.drop_columns([name for name in rows.schema.names if name in absent])
