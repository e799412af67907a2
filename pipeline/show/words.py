"""What the input called its weights and times, so that money is not called time."""

import re
from typing import NamedTuple, Self

from pipeline.files.headers import plain
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.overview import amount
from pipeline.terminal import printable

_LONGEST = 40
_USUAL_NAMES = {
    "weight": "weight",
    "processing_time": "time",
    "job_id": "job",
    "instance_id": "instance",
}
_OF_TIME = re.compile(
    r"time|duration|second|minute|hour|week|month|(?<![a-z])(m?s|h|d|secs?|mins?|hrs?|days?|years?)(?![a-z])",
    re.IGNORECASE,
)


class Words(NamedTuple):
    """Names and units as safe lines. A unit is empty if the input stated none."""

    weight: str = "weight"
    time: str = "time"
    job: str = "job"
    instance: str = "instance"
    weight_unit: str = ""
    time_unit: str = ""

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        """Return those of a run. An older output knows only the names that `--column` gave."""
        given = {plain(role): name for role, name in (manifest.options.get("columns") or {}).items()}
        labels = manifest.labels or {role: given.get(plain(role)) for role in _USUAL_NAMES}
        names = [_name(role, labels.get(role)) for role in _USUAL_NAMES]
        units = [printable(labels.get(key) or "", _LONGEST) for key in ("weight_unit", "time_unit")]
        words = cls(*names, *units)
        # A column that merely has the role's name may still hold money.
        if words.time == "time" and words.time_unit and not _OF_TIME.search(words.time_unit):
            return words._replace(time="cost")
        return words

    @property
    def is_time(self) -> bool:
        """Whether the jobs are known to use up time. If not, words that suit any resource are used."""
        return bool(_OF_TIME.search(f"{self.time} {self.time_unit}"))

    @property
    def deadline(self) -> str:
        """What runs out."""
        return "deadline" if self.is_time else "budget"

    @property
    def on_time(self) -> str:
        """What a job is if it ends before that."""
        return "on time" if self.is_time else "within budget"

    @property
    def starts(self) -> str:
        """The heading of the start times."""
        return "starts" if self.is_time else "from"

    @property
    def ends(self) -> str:
        """The heading of the completion times."""
        return "ends" if self.is_time else "up to"

    @property
    def expected_weight(self) -> str:
        """What follows the word "expected", which the name itself may begin with."""
        return re.sub(r"(?i)^expected[ _]+(?=.)", "", self.weight)

    @property
    def weight_heading(self) -> str:
        """The weights' name with their unit."""
        return _with_unit(self.weight, self.weight_unit)

    @property
    def time_heading(self) -> str:
        """The times' name with their unit."""
        return _with_unit(self.time, self.time_unit)

    def weighed(self, number: float) -> str:
        """Return a weight with its unit."""
        return f"{amount(number)} {self.weight_unit}".rstrip()


def _name(role: str, own: object) -> str:
    if not own or plain(str(own)) in (plain(role), plain(f"{role}s")):
        return _USUAL_NAMES[role]
    return printable(own, _LONGEST)


def _with_unit(name: str, unit: str) -> str:
    is_said = re.search(rf"(?<!\w){re.escape(unit)}(?!\w)", name, re.IGNORECASE)
    return f"{name} ({unit})" if unit and not is_said else name
