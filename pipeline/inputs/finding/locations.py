"""From a file, directory, glob or URL to the files that it means."""

import re
from glob import has_magic
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from fsspec import AbstractFileSystem, url_to_fs

from pipeline.errors import UsageError
from pipeline.files.passwords import without_password
from pipeline.inputs.finding.files import InputFile, reading
from pipeline.inputs.finding.listing import Listing
from pipeline.inputs.finding.names import KINDS, PACKED, is_hidden, may_be_data, some_of
from pipeline.inputs.finding.table_logs import refuse_logged_tables

_NULL_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def find_files(location: str, notes: list[str]) -> list[InputFile]:
    """Return the files at `location`, in the order of their paths, and note those that are left out."""
    if not location.strip():
        raise UsageError("--input is empty; give a file, directory, glob or URL")
    shown = without_password(location)
    with reading(shown):
        filesystem, path = url_to_fs(location)
        filesystem.invalidate_cache()
        if filesystem.isfile(path):
            return [InputFile(filesystem, path, shown)]
        if filesystem.isdir(path):
            listing = Listing(filesystem, path, notes)
            listing.add_folder(path)
        elif has_magic(without_password(path)):  # the ? of a query is no pattern
            listing = Listing(filesystem, re.split(r"[*?[]", path)[0].rpartition("/")[0], notes)
            listing.add_matches(path)
        else:
            raise _not_a_file(filesystem, path, shown)
        paths = listing.distinct([path for path in listing.chosen if not is_hidden(listing.name(path))])
        refuse_logged_tables(filesystem, paths)
    _note_left_out([listing.name(path) for path in sorted(listing.seen - listing.chosen)], listing, notes)
    if not paths:
        why = "".join(f" ({note})" for note in notes[:1])
        raise UsageError(
            f"{shown} holds no parquet or CSV file or other table{why}; check the path given to --input"
        )
    return [InputFile(filesystem, path, listing.name(path), _partition(listing.name(path))) for path in paths]


def stem_of(location: str) -> str:
    """Return the name that the default output is called after.

    >>> stem_of("memory://plans/monday.csv.gz"), stem_of("nightly/part-*.parquet")
    ('monday', 'nightly')
    """
    path = PurePosixPath(without_password(url_to_fs(location)[1]))
    while has_magic(str(path)) and not Path(path).exists():
        path = path.parent
    is_packed_table = PACKED.search(path.name) and any(kind.search(path.name) for kind in KINDS[1:])
    return (PurePosixPath(path.stem) if is_packed_table else path).stem or "input"


def _not_a_file(filesystem: AbstractFileSystem, path: str, location: str) -> UsageError:
    try:
        filesystem.info(path)  # unlike `isfile`, it says why a store refuses
    except FileNotFoundError:
        return UsageError(f"{location} does not exist; check the path given to --input")
    return UsageError(f"{location} cannot be read twice, as an input must be; save it as a file first")


def _note_left_out(unchosen: list[str], listing: Listing, notes: list[str]) -> None:
    if others := [name for name in unchosen if may_be_data(name) and not is_hidden(name)]:
        why = "a folder is read in one format, which the names must show; to read all, give the glob 'DIR/*'"
        notes.append(f"left out {some_of(others)}: {why}")
    hidden = filter(is_hidden, map(listing.name, sorted(listing.seen)))
    if tables := [name for name in hidden if may_be_data(name) and any(kind.search(name) for kind in KINDS)]:
        notes.append(f"left out {some_of(tables)}: names that begin with _ or . are hidden")


def _partition(name: str) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in name.split("/")[:-1] if "=" in folder)
    return {unquote(key): None if value in _NULL_PARTITIONS else unquote(value) for key, value in pairs}
