"""What ties an output to one version of its input.

Wide parquet is hashed by those who read it: the footers here, and each row group on a worker. The
fingerprint is the sum of these hashes, so their order does not matter. Any other input is hashed whole.
"""

import hashlib
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pipeline.files.stores import is_object_store
from pipeline.inputs.finding.files import InputFile
from pipeline.inputs.row_groups import WideParquet
from pipeline.inputs.shards import hashing, row_groups, splittable
from pipeline.inputs.source import Source
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.spans import numbers_in, spans_of

_MODULUS = 1 << 256
_THREADS = 8


class Fingerprint:
    """The hash of as much of an input as has been read. `start` or `matches` gives it its first value."""

    def __init__(self, source: Source) -> None:
        self._source, self._sum = source, 0
        self._hashed: np.ndarray | None = None

    def start(self) -> None:
        """Begin for a new output."""
        if (files := splittable(self._source)) is None:
            self._sum, self._hashed = int(self._source.fingerprint(), 16), None
        else:
            self._sum, self._hashed = _footers_hash(files), _no_groups(files)

    def matches(self, manifest: Manifest, trusts_version: bool = False) -> bool:
        """Return whether an output's rows came from this input, and if so carry its fingerprint on.

        With `trusts_version`, files that the store shows to be untouched since are not read.
        """
        files, self._hashed = self._source.wide_parquet(), None
        is_untouched = trusts_version and manifest.input_version and manifest.input_version == self._version()
        if manifest.hashed_row_groups is None:
            self._sum = int(manifest.input_fingerprint if is_untouched else self._source.fingerprint(), 16)
        elif files is None or np.max(manifest.hashed_row_groups or 0) > len(hashed := _no_groups(files)):
            return False
        else:
            hashed[numbers_in(manifest.hashed_row_groups)] = True
            self._sum = int(manifest.input_fingerprint, 16) if is_untouched else _hash_of(files, hashed)
            self._hashed = hashed
        is_same = (self._text(), self._source.count) == (manifest.input_fingerprint, manifest.instances)
        if is_same and trusts_version and self._hashed is not None and splittable(self._source) is None:
            self.start()  # The input has moved to where no worker will hash the rest of it.
        return is_same

    def add(self, hashes: dict[int, int]) -> None:
        """Count in row groups by their numbers. One that is read twice counts once."""
        for number, value in hashes.items():
            if self._hashed is not None and not self._hashed[number]:
                self._hashed[number], self._sum = True, self._sum + value

    def stamp(self, manifest: Manifest) -> None:
        """Put the present state into a manifest."""
        manifest.input_fingerprint = self._text()
        manifest.input_version = manifest.input_version or self._version()
        if self._hashed is not None:
            manifest.hashed_row_groups = spans_of(np.flatnonzero(self._hashed)).tolist()

    def _text(self) -> str:
        return f"{self._sum % _MODULUS:064x}"

    def _version(self) -> str | None:
        """Return a hash of the files' paths and versions, if every write changes those."""
        marks = []
        for file in self._source.files:
            if not isinstance(file, InputFile) or not {"ino", "ETag", "etag"} & file.version.keys():
                return None
            marks.append((file.path, file.partition, file.version))
        return hashlib.sha256(repr(marks).encode()).hexdigest()


def _no_groups(files: list[WideParquet]) -> np.ndarray:
    return np.zeros(sum(file.footer.metadata.num_row_groups for file in files), bool)


def _footers_hash(files: list[WideParquet]) -> int:
    def digest(file: WideParquet) -> bytes:
        with file.file.open() as stream:
            stream.seek(-file.footer.metadata.serialized_size - 8, 2)
            return hashlib.sha256(repr(file.file.partition).encode() + stream.read()).digest()

    # Threads only slow a disk's reads, and must not share the one connection of SFTP or FTP.
    is_concurrent = all(
        isinstance(each.file, InputFile) and is_object_store(each.file.filesystem) for each in files
    )
    with ThreadPoolExecutor(_THREADS) as pool:
        digests = (pool.map if is_concurrent else map)(digest, files)
        return int.from_bytes(hashlib.sha256(b"".join(digests)).digest())


def _hash_of(files: list[WideParquet], chosen: np.ndarray) -> int:
    hashes: dict[int, int] = {}
    for file, group in row_groups(files):
        if chosen[group.number]:
            with file.file.open() as stream:
                deque(hashing(group, stream, hashes), maxlen=0)
    return _footers_hash(files) + sum(hashes.values())
