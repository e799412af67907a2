"""Finding the jobs that a cell such as `login, search` names."""

import difflib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from pipeline.inputs.cells.ids import folded
from pipeline.inputs.cells.kinds import BLANKS
from pipeline.inputs.cells.lists import ids_in

SEPARATORS = "\n;|,"
"""The strongest first, so that `bench, long; table` can name two jobs."""
_NUMBER = re.compile(r"[0-9]{1,30}(\.[0-9]{0,30})?([eE]\+?[0-9]{1,2})?")
_DECIMAL = re.compile(r"([0-9]{1,30})\.([0-9]{0,30}[1-9])0*")
_ENCLOSING = re.compile(r"""[\[{('"]""")
_CLOSING = tuple("]})'\"")
_REPEATED = -1
_DEEPEST = 8
_MOST_DIGITS = 15
_MOST_IDS_COMPARED = 20_000


class UnclearNameError(Exception):
    """A text names no job, or can be read in two ways."""


class JobNames:
    """The ids of one instance's jobs. `note` is told of each reading that is not to the letter."""

    def __init__(self, ids: Sequence[str | None], note: Callable[[str], None]) -> None:
        self._note = note
        self._jobs: dict[str, int] = {}
        for job, name in enumerate(ids):
            if name:
                self._jobs[name] = _REPEATED if name in self._jobs else job

    def jobs_in(self, text: str) -> list[int]:
        """Return the jobs that a cell names, or raise an `UnclearNameError`."""
        if text in self._jobs and "," in text:
            pieces = [piece.strip() for piece in text.split(",")]
            if all(piece in self._jobs for piece in pieces):
                remedy = "put quotes around the one id, or semicolons between several"
                raise UnclearNameError(f"{_shown(text)} is both an id and a list of ids; {remedy}")
        return self._read(text, 0)

    def _read(self, text: str, depth: int) -> list[int]:
        if text not in self._jobs:
            text = text.strip()
        if text in self._jobs:
            return [self._only_job(text)]
        if text.lower() in BLANKS:
            return []
        if depth < _DEEPEST and (pieces := _pieces(text)) != [text]:
            return [job for piece in pieces for job in self._read(piece, depth + 1)]
        return self._read_inexact(text)

    def _read_inexact(self, text: str) -> list[int]:
        if _NUMBER.fullmatch(text) and (jobs := self._as_number(text) or self._as_pair(text)):
            return jobs
        if len(alike := self._by_folded.get(folded(text), [])) == 1:
            self._note("some prerequisites were matched to ids that differ from them in case or spacing")
            return [self._only_job(alike[0])]
        words = text.split()
        if all(word in self._jobs for word in words):
            self._note("prerequisites with only spaces between them were read as several ids")
            return [self._only_job(word) for word in words]
        raise UnclearNameError(self._unknown(text))

    def _only_job(self, name: str) -> int:
        if self._jobs[name] == _REPEATED:
            raise UnclearNameError(f"several jobs have the id {_shown(name)}; give each an id of its own")
        return self._jobs[name]

    @cached_property
    def _by_number(self) -> dict[Decimal, list[str]]:
        names = defaultdict(list)
        for name in filter(_NUMBER.fullmatch, self._jobs):
            names[Decimal(name)].append(name)
        return dict(names)

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in self._jobs:
            names[folded(name)].append(name)
        return dict(names)

    @cached_property
    def _has_decimal_ids(self) -> bool:
        return any(map(_DECIMAL.fullmatch, self._jobs))

    def _as_number(self, text: str) -> list[int]:
        """Find `007` or `7.0` for `7`: a spreadsheet rewrites whatever looks like a number."""
        names = self._by_number.get(Decimal(text), [])
        if len(names) > 1:
            both = f"{_shown(names[0])} or {_shown(names[1])}"
            raise UnclearNameError(f"{_shown(text)} may be the job {both}; write it as the id is written")
        if names:
            self._note("some prerequisites were matched to ids as numbers, as 7 is to 007 or 7.0")
        return [self._only_job(name) for name in names]

    def _as_pair(self, text: str) -> list[int]:
        """Find 1 and 2 for `1.2`, which is what a spreadsheet with decimal commas makes of `1,2`."""
        decimal = _DECIMAL.fullmatch(text)
        if not decimal or self._has_decimal_ids or Decimal(decimal[1]) not in self._by_number:
            return []
        first, digits = decimal.groups()
        # The number has lost any zeros at its end.
        padded = (digits + "0" * zeros for zeros in range(_MOST_DIGITS))
        seconds = [each for each in padded if Decimal(each) in self._by_number]
        if len(seconds) > 1:
            both = f"{first},{seconds[0]} or {first},{seconds[1]}"
            raise UnclearNameError(f"{_shown(text)} may have been {both}; put a semicolon between the ids")
        if not seconds:
            return []
        self._note("a prerequisite such as 1.2 was read as the two ids 1,2 that became a decimal number")
        return self._read(first, _DEEPEST) + self._read(seconds[0], _DEEPEST)

    def _unknown(self, text: str) -> str:
        unknown = f"no job of this instance has the id {_shown(text)}"
        groups = f"{int(text):,}".split(",") if re.fullmatch(r"[0-9]{4,30}", text) else []
        if groups and all(group in self._jobs for group in groups):
            return f"{unknown}; if it was {','.join(groups)}, put semicolons between the ids"
        compared = [name[:200] for name in list(self._jobs)[:_MOST_IDS_COMPARED]]
        nearest = self._by_folded.get(folded(text)) or difflib.get_close_matches(text[:200], compared, n=1)
        remedy = f"did you mean {_shown(nearest[0])}?" if nearest else "add that job, or remove the id"
        return f"{unknown}; {remedy}"


def indices_in(text: str, jobs: int) -> list[int]:
    """Return the jobs that a cell names by their places from 0, or raise an `UnclearNameError`.

    >>> indices_in("[0, 2.0]", 3)
    [0, 2]
    """
    indices = []
    for word in re.findall(r"""[^\s,;|\[\]{}()'"]+""", text):
        if word.lower() in BLANKS:
            continue
        if not re.fullmatch(r"[0-9]{1,18}(\.0*)?", word) or (index := int(word.partition(".")[0])) >= jobs:
            remedy = f"give indices from 0 to {jobs - 1:,}, or name the jobs in job_ids"
            raise UnclearNameError(f"{_shown(word)} is no index of a job; {remedy}")
        indices.append(index)
    return indices


def _pieces(text: str) -> list[str]:
    """Split a text once, at its strongest separator outside quotes and brackets."""
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return [str(item) for item in json.loads(text, parse_float=str)]
    separator = next((mark for mark in SEPARATORS if mark in text), None)
    is_enclosed = _ENCLOSING.match(text) and text.endswith(_CLOSING)
    if is_enclosed or (separator not in (None, "\n") and _ENCLOSING.search(text)):
        pieces = ids_in(text)
        if pieces != [text]:
            return pieces
    return text.split(separator) if separator else [text]


def _shown(name: str) -> str:
    return repr(name[:60])
