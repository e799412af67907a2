"""`_manifest.json`: what a run was asked to do, and how far it got."""

import json
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from pipeline.caps import caps_in_words
from pipeline.files.headers import plain
from workflows.records.rows import NEW_IN_FORMAT_5

FORMAT = 5
"""That of every new output. An older one is resumed in its own."""
_NEW_IN_FORMAT_2 = {"hashed_row_groups": None, "input_version": None}
_NEW_IN_FORMAT_5 = {"started": None, "ended": None, "labels": None, "reused_from": ()}
_STORED_ONLY_IF_GIVEN = {"certify": None, "rules": None, "caps": None, "keep": None}
_ROLES_OF_RULES = {"requires", "choice", "mandatory"}


def time_of_day(seconds_ago: float = 0.0) -> str:
    """Return a moment as the manifest stores it: in ISO 8601, with this machine's offset from UTC."""
    return (datetime.now(UTC) - timedelta(seconds=seconds_ago)).astimezone().isoformat(timespec="seconds")


def _asks_for_rules(options: dict[str, Any]) -> bool:
    roles = set(map(plain, options.get("columns") or {}))
    return bool(options.get("rules") or options.get("caps") or roles & _ROLES_OF_RULES)


@dataclass
class Manifest:
    """The record of one run, carried on by the runs that resume it.

    Attributes:
        options: those that decide the rows, such as epsilon and the method.
        counts: the stored rows by status.
        tasks: the tasks submitted, by kind.
        seconds: wall time.
        complete: whether every instance has its row.
        hashed_row_groups: the spans of those that the fingerprint covers, or None if it is of whole files.
        input_version: a hash of what the store said of the input's files.
        started: when the first run began. Like `ended` and `labels`, it is None before format 5.
        ended: when the output became complete.
        labels: the input's own names of columns, and its units.
        reused_from: each earlier output that a run took answers from.
    """

    format_version: int
    product_version: str
    input: str
    input_fingerprint: str
    instances: int
    options: dict[str, Any]
    counts: dict[str, int] = field(default_factory=dict)
    tasks: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    complete: bool = False
    hashed_row_groups: list[list[int]] | None = None
    input_version: str | None = None
    started: str | None = None
    ended: str | None = None
    labels: dict[str, Any] | None = None
    reused_from: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        """Return a stored manifest, or raise a ValueError that says why it cannot be used."""
        try:
            stored = _NEW_IN_FORMAT_2 | _NEW_IN_FORMAT_5 | json.loads(data)
            if stored["format_version"] > FORMAT:
                raise NewerFormatError(f"was written by the newer version {stored['product_version']}")
            manifest = cls(**{each.name: stored[each.name] for each in fields(cls)})
            manifest.options, manifest.counts = dict(manifest.options), dict(manifest.counts)
            manifest.tasks, manifest.instances = dict(manifest.tasks), int(manifest.instances)
            manifest.reused_from = list(manifest.reused_from)
            if spans := manifest.hashed_row_groups:
                manifest.hashed_row_groups = [
                    sorted((abs(int(start)), abs(int(stop)))) for start, stop in spans
                ]
        except NewerFormatError:
            raise
        except (ValueError, KeyError, TypeError):
            raise ValueError("is damaged, or was written by another program") from None
        return manifest

    @property
    def machines_column(self) -> str | None:
        """The input's column of counts of machines, if the run read one."""
        columns = self.options.get("columns") or {}
        return next((name for role, name in columns.items() if plain(role) == "machines"), None)

    @property
    def has_machines(self) -> bool:
        """Whether the run was given counts of machines, so that its rows have the column `machine`."""
        return bool(self.options.get("machines")) or self.machines_column is not None

    @property
    def is_certified(self) -> bool:
        """Whether the run had `--certify`, so that its rows have the column `certificate`."""
        return bool(self.options.get("certify"))

    @property
    def has_rules(self) -> bool:
        """Whether the run read any rule, so that its rows have the columns that explain them."""
        return _asks_for_rules(self.options)

    @property
    def has_reuse(self) -> bool:
        """Whether the first run had `--reuse`, so that the rows have the column `reuse`."""
        return bool(self.options.get("reuse"))

    @property
    def absent_columns(self) -> tuple[str, ...]:
        """The columns that a run may produce, and that this output does not store."""
        newer = tuple(NEW_IN_FORMAT_5) if self.format_version < 5 else ()
        return newer if self.has_reuse else (*newer, "reuse")

    def to_json(self) -> bytes:
        """Return the file's content."""
        return (json.dumps(asdict(self), indent=2) + "\n").encode()

    def carry_on(self, earlier: Self) -> None:
        """Take over what the first run of an output has settled, so that all its parts have one schema."""
        self.format_version = max(earlier.format_version, 2)
        self.started = earlier.started
        self.reused_from = list(dict.fromkeys(earlier.reused_from + self.reused_from))
        self.options = {name: value for name, value in self.options.items() if name != "reuse"}
        if earlier.has_reuse:
            self.options["reuse"] = earlier.options["reuse"]
        if self.format_version < 5:
            self.labels = None

    def mark_complete(self) -> None:
        """Record that every instance has its row."""
        self.complete = True
        self.ended = time_of_day() if self.started else None

    def differences(self, earlier: Self, has_same_input: bool) -> list[str]:
        """Name whatever keeps this run's rows from standing beside those of an earlier one."""
        before = _compared(earlier.options)
        found = [
            f"--{_flag(name)} was {_shown(before.get(name))} and is now {_shown(value)}"
            for name, value in _compared(self.options).items()
            if before.get(name) != value
        ]
        if not has_same_input:
            moved = earlier.input != self.input
            found.insert(0, f"the input was {earlier.input}" if moved else "the input has changed")
        return found


class NewerFormatError(ValueError):
    """The output is in a format that only a later release knows."""


def _compared(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the caps as text: their order counts, since certificates number them.

    Rows are true whatever they started from, so `--reuse` may change.
    """
    caps = {"caps": caps_in_words(options["caps"])} if options.get("caps") else {}
    return _STORED_ONLY_IF_GIVEN | options | caps | {"reuse": None}


def _flag(option: str) -> str:
    return {"columns": "column", "caps": "cap"}.get(option, option.replace("_", "-"))


def _shown(value: object) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{role}={name}" for role, name in value.items()) or None
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if value is True:
        return "given"
    return "not given" if value is None else str(value)
