"""Jobs as JSON Lines."""

import json
from collections.abc import Iterable
from typing import IO

import pyarrow as pa

from pipeline.show.export.cells import as_text, python_rows
from pipeline.show.monitoring import finite
from pipeline.terminal import counted, tell


def write_json_lines(file: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """Write one object on each line, in ASCII, so that no reader finds a line break inside an id."""
    encode = json.JSONEncoder(allow_nan=False, default=as_text).encode
    names = schema.names
    changed = 0
    for row in python_rows(tables):
        job = dict(zip(names, row, strict=True))
        try:
            line = encode(job)
        except ValueError:
            line = encode(finite(job))
            changed += 1
        file.write(f"{line}\n".encode())
    if changed:
        lines = counted(changed, "line")
        tell(f"note: wrote null for NaN or infinity in {lines}, since JSON has neither; .parquet keeps them")
