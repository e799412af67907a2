"""Looking into folders and globs, through links too."""

import glob
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem, make_path_posix
from fsspec.utils import glob_translate

from pipeline.errors import one_line
from pipeline.files.stores import retried
from pipeline.inputs.finding.names import (
    KINDS,
    PACKED,
    describes_a_dataset,
    hides_its_format,
    is_hidden,
    is_part_of_a_dataset,
    some_of,
)
from pipeline.outputs.names import MANIFEST_NAME

# How parquet begins, with a plain or an encrypted footer, and how an Arrow file does.
_MARKS = (b"PAR1", b"PARE"), (b"ARRO",)


class Listing:
    """The paths that were `seen` below a root, and those of them that were `chosen` as tables."""

    def __init__(self, filesystem: AbstractFileSystem, root: str, notes: list[str]) -> None:
        self._filesystem, self._root, self._notes = filesystem, root, notes
        self._is_local = isinstance(filesystem, LocalFileSystem)
        self.seen: set[str] = set()
        self.chosen: set[str] = set()

    def name(self, path: str) -> str:
        """Return a path as messages show it."""
        return path.removeprefix(self._root).lstrip("/")

    def add_folder(self, folder: str) -> None:
        """Choose a folder's files of one kind. What runs wrote below it is no input."""
        paths = list(self._walk(folder)) if self._is_local else self._filesystem.find(folder)
        outputs = {path.removesuffix(MANIFEST_NAME) for path in paths if path.endswith(f"/{MANIFEST_NAME}")}
        inner = tuple(outputs - {folder.rstrip("/") + "/"})
        if strangers := [path for path in paths if path.startswith(inner) and _is_strange_table(path)]:
            names = [self.name(path) for path in strangers]
            self._notes.append(
                f"left out {some_of(names)}: a folder with {MANIFEST_NAME} is taken for an output"
            )
        paths = [path for path in paths if not path.startswith(inner)]
        self.seen.update(paths)
        visible = [path for path in paths if not is_hidden(self.name(path))]
        named = next(filter(None, (list(filter(kind.search, visible)) for kind in KINDS)), [])
        if all(map(describes_a_dataset, named)):
            named = self._without_endings(visible) or named
        self.chosen.update(named)

    def add_matches(self, pattern: str) -> None:
        """Choose the files that match, and those of the folders that do."""
        for path, is_folder in self._matches(pattern).items():
            if is_folder:
                self.add_folder(path)
            else:
                self.seen.add(path)
                self.chosen.add(path)

    def distinct(self, paths: list[str]) -> list[str]:
        """Return the paths in order, and of several that are linked to one file only the most direct."""
        if not self._is_local:
            return sorted(paths)
        root, by_target = os.path.realpath(self._root or "/"), {}
        real_folder = cache(os.path.realpath)
        for path in sorted(paths):
            folder, name = os.path.split(path)
            is_link = os.path.islink(path)  # noqa: PTH114
            target = os.path.realpath(path) if is_link else os.path.join(real_folder(folder), name)  # noqa: PTH118
            if target not in by_target or target == f"{root}/{self.name(path)}":
                by_target[target] = path
        if again := sorted(map(self.name, set(paths) - set(by_target.values()))):
            self._notes.append(f"left out {some_of(again)}: a link leads to a file that is read already")
        return sorted(by_target.values())

    def _without_endings(self, paths: list[str]) -> list[str]:
        """Return the tables of one kind among files whose names show none, as Athena and Hive write them."""
        starts = {path: self._start(path) for path in paths if hides_its_format(self.name(path))}
        for marks in _MARKS:
            if found := [path for path, start in starts.items() if start in marks]:
                return found
        # Text has no mark, so it must be named as a part.
        return [path for path in starts if _is_bare_part(self.name(path))]

    def _start(self, path: str) -> bytes:
        if self._is_local and not Path(path).is_file():  # a pipe, or a link that leads nowhere
            return b""
        if not self._filesystem.size(path):  # A store refuses any range of an empty file.
            return b""
        return retried(lambda: self._filesystem.cat_file(path, start=0, end=4))

    def _matches(self, pattern: str) -> dict[str, bool]:
        if not self._is_local:
            matches = self._filesystem.glob(pattern, detail=True)
            return {path: details["type"] == "directory" for path, details in matches.items()}
        # fsspec's glob passes linked folders by, and Python's follows a circle of links round and round.
        if "**" in pattern:
            fits = re.compile(glob_translate(pattern.rstrip("/"))).match
            files = list(self._walk(self._root or "/"))
            folders = {path[: slash.start()] for path in files for slash in re.finditer("/", path)}
            paths = list(filter(fits, (*files, *folders)))
        else:
            paths = list(map(make_path_posix, glob.glob(pattern, include_hidden=True)))  # noqa: PTH207
        return {path: self._filesystem.isdir(path) for path in paths}

    def _walk(self, folder: str, above: tuple[str, ...] = ()) -> Iterator[str]:
        target = os.path.realpath(folder).rstrip(os.sep) + os.sep
        if any(each.startswith(target) for each in above):
            self._notes.append(f"left out {self.name(folder)}: the link leads back to a folder above it")
            return
        try:
            entries = list(os.scandir(folder))
        except OSError as error:
            self._notes.append(f"left out {self.name(folder) or folder}: {one_line(error)}")
            return
        for entry in entries:
            path = f"{folder.rstrip('/')}/{entry.name}"
            yield from self._walk(path, (*above, target)) if entry.is_dir() else [path]


def _is_strange_table(path: str) -> bool:
    name = path.rpartition("/")[2]
    return not is_hidden(name) and "-uckp-" not in name and any(kind.search(name) for kind in KINDS)


def _is_bare_part(name: str) -> bool:
    return is_part_of_a_dataset(name) and not PurePosixPath(PACKED.sub("", name)).suffix
