"""Small parquet files, and ways to damage them."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.run.support import ended


def write_wide(path, **options):
    """Write twelve instances in three row groups."""
    rng = np.random.default_rng(5)
    columns = {
        "instance_id": [f"plan-{row}" for row in range(12)],
        "weights": list(rng.random((12, 3))),
        "processing_times": list(rng.integers(1, 9, (12, 3))),
        "deadline": [10] * 12,
    }
    pq.write_table(pa.table(columns), path, 4, **options)
    return path


def write_long(path, **options):
    """Write four instances of three jobs in three row groups. The middle group has jobs of two instances."""
    rng = np.random.default_rng(5)
    columns = {
        "instance_id": [f"plan-{row // 3}" for row in range(12)],
        "weight": rng.random(12),
        "processing_time": rng.integers(1, 9, 12),
        "deadline": [10] * 12,
    }
    pq.write_table(pa.table(columns), path, 4, **options)
    return path


def flipped(content, bit):
    changed = bytearray(content)
    changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


def column_chunk(path, group, name):
    stored = pq.read_metadata(path).row_group(group)
    entries = map(stored.column, range(stored.num_columns))
    return next(entry for entry in entries if entry.path_in_schema.split(".")[0] == name)


def flip_in_page_data(path, group, name):
    """Flip a bit of a column chunk's last byte, which only a checksum is sure to reveal."""
    entry = column_chunk(path, group, name)
    start = entry.dictionary_page_offset or entry.data_page_offset
    path.write_bytes(flipped(path.read_bytes(), 8 * (start + entry.total_compressed_size - 1)))


def flip_page_type(path, group, name):
    """Give a data page an unknown type. Arrow skips it, and in the first column without any error."""
    type_byte = column_chunk(path, group, name).data_page_offset + 1
    path.write_bytes(flipped(path.read_bytes(), 8 * type_byte + 3))


def command(processes, *arguments):
    """Run a command in a process of its own."""
    return ended(processes.start("-m", "pipeline", *arguments, piped=True))
