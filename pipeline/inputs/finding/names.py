"""What a file's name says about it."""

import re
from collections.abc import Sequence

_PACKED = r"\.(gz|bz2|xz|zst|zstd|lz4)"
PACKED = re.compile(_PACKED + "$", re.IGNORECASE)
PARQUET = re.compile(r"\.(parquet|parq|pq)$", re.IGNORECASE)
_TEXT, _DASK_TEXT, _ARROW, _WORKBOOK, JSON_LINES, JSON, PABULIB = (
    re.compile(rf"\.({endings})({_PACKED})?$", re.IGNORECASE)
    for endings in ("csv|tsv", "part", "feather|arrows?|ipc", "xls[xm]?|ods", "jsonl|ndjson", "json", "pb")
)
# A folder is read for the first of these kinds that it holds.
KINDS = (PARQUET, _TEXT, _DASK_TEXT, _ARROW, _WORKBOOK, JSON_LINES, JSON, PABULIB)
_NO_DATA = re.compile(
    r"\.(md|rst|html?|pdf|docx?|png|jpe?g|svg|py|pyc|r|sh|sql|ipynb|ya?ml|toml|ini|log|crc|md5|sha\d*|lock)$"
    r"|(^|/)(readme|licen[cs]e|thumbs\.db|~\$|\._|_manifest\.json)[^/]*$",
    re.IGNORECASE,
)
_UNFINISHED = re.compile(
    r"(\.(tmp|temp|bak|old|orig|partial|inprogress|crdownload|_COPYING_)(\.[^./]*)?|~)$", re.IGNORECASE
)
_ABOUT_A_DATASET = re.compile(r"(manifest|metadata|schema)\.\w+$", re.IGNORECASE)
_PART_OF_A_DATASET = re.compile(
    r"(^|/)((part|chunk)[-_.](?!20\d\d-?[01]\d)\d|data_\d{1,3}\.|\d+\.part|0\d{4,}[._-]|\d{1,3}\.parq)"
    r"|[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}"
)


def is_hidden(name: str) -> bool:
    """Return whether a file is named like a writer's marker, its unfinished work or a spreadsheet's lock."""
    return any(part.startswith(("_", ".", "~$")) for part in name.split("/"))


def may_be_data(name: str) -> bool:
    """Return whether someone could expect a file to be read."""
    return not _NO_DATA.search(name)


def hides_its_format(name: str) -> bool:
    """Return whether a file may be a finished table although its name shows no format."""
    return may_be_data(name) and not _UNFINISHED.search(name) and not any(kind.search(name) for kind in KINDS)


def describes_a_dataset(name: str) -> bool:
    """Return whether a file is named like the list of parts or columns that an export comes with."""
    return bool(_ABOUT_A_DATASET.search(name))


def is_part_of_a_dataset(name: str) -> bool:
    """Return whether a file is named as programs name the pieces of one table.

    >>> [is_part_of_a_dataset(name) for name in ("part-00007.csv", "data_0.csv", "data_20310105.csv")]
    [True, True, False]
    """
    return bool(_PART_OF_A_DATASET.search(name))


def some_of(names: Sequence[str], most: int = 3) -> str:
    """Return the first few names.

    >>> some_of("ab"), some_of("abcde")
    ('a and b', 'a, b, c and 2 more')
    """
    *first, last = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return f"{', '.join(first)} and {last}" if first else last
