"""An explanation in plain sentences."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

_DIGITS = 6
_NOISE = 1e-11
"""Figures that differ by this share read as the same. Bounds carry such a margin for their rounding."""


class Wording(NamedTuple):
    """What the input calls its weights and times, and their units. Times that are money end at a budget."""

    weight: str = "weight"
    time: str = "time"
    weight_unit: str = ""
    time_unit: str = ""
    deadline: str = "deadline"
    on_time: str = "on time"


class Section(NamedTuple):
    """The sentences that answer one question."""

    question: str
    sentences: list[str]


def sections(figures: Mapping[str, Any], wording: Wording) -> list[Section]:
    """Return the answers. The ids and names in them are the user's text, as it is."""
    writer = _Writer(figures, wording)
    return [
        Section("What is the plan worth?", list(writer.worth())),
        Section("How sure is that?", list(writer.spread())),
        Section("What would a change bring?", list(writer.changes())),
        *(Section(f"What about job {name}?", list(writer.job(job))) for name, job in figures["jobs"].items()),
    ]


def as_text(answers: Sequence[Section]) -> str:
    """Return each question with its sentences indented below it."""
    return "\n\n".join("\n  ".join((question, *sentences)) for question, sentences in answers)


class _Writer:
    def __init__(self, figures: Mapping[str, Any], wording: Wording) -> None:
        self._figures = figures
        self._wording = wording
        self._value = figures["value"]

    def worth(self) -> Iterator[str]:
        wording = self._wording
        yield f"The expected {wording.weight} finished {wording.on_time} is {self._weight(self._value)}."
        high = self._figures["best"][1]
        if high <= self._value * (1 + _NOISE):
            yield "No plan has more."
        else:
            yield f"No plan has more than {self._weight(high * (1 - _NOISE), ROUND_CEILING)}."

    def spread(self) -> Iterator[str]:
        low, median, high = map(self._weight, self._figures["quantiles"].values())
        if low == high:
            yield f"With a chance of 90% or more, the plan finishes exactly {median}."
        else:
            yield f"With a chance of 90% or more, the plan finishes from {low} to {high}."
            yield f"The median is {median}."
        if (target := self._figures["target"]) is not None:
            chance = _chance(self._figures["target_chance"])
            yield f"The chance of finishing at least {self._weight(target)} is {chance}."

    def changes(self) -> Iterator[str]:
        deadline = self._wording.deadline
        for factor, span in self._figures["deadline_scaled"].items():
            change = f"{'cut' if float(factor) < 1 else 'extended'} by {abs(float(factor) - 1):.0%}"
            yield f"With the {deadline} {change}, the best plan has {self._compared(span)}."
        yield f"With one more machine, the best plan has {self._compared(self._figures['one_more_machine'])}."
        known = self._compared(self._figures["known_deadline"])
        yield f"If the {deadline} were known beforehand, the best plans would average {known}."

    def job(self, job: Mapping[str, Any]) -> Iterator[str]:
        wording = self._wording
        yield self._place(job)
        for reason in job["why"]:
            yield f"{reason[0].upper()}{reason[1:]}."
        weight = f"{wording.weight} {self._weight(job['weight'])}"
        time = f"{wording.time} {self._time(job['processing_time'])}"
        rank = f"{job['density_rank']:,} of {self._figures['job_count']:,}"
        yield f"With {weight} and {time}, it ranks {rank} by {wording.weight} / {wording.time}."
        if job["forced"] is None:
            yield f"It cannot be forced in: {job['forced_reason']}."
        else:
            yield f"If it is forced in and starts first, the best plan has {self._compared(job['forced'])}."
        if job["dropped"] is None:
            yield f"It cannot be dropped, since {job['dropped_reason']}."
            return
        others = job["dropped_with_it"]
        company = {0: "", 1: " and the job that needs it"}.get(
            others, f" and the {others:,} jobs that need it"
        )
        yield f"Without it{company}, the best plan has {self._compared(job['dropped'])}."

    def _place(self, job: Mapping[str, Any]) -> str:
        if job["position"] is None:
            return "It is left out of the plan."
        machine = f", on machine {job['machine']}," if self._figures["machines"] > 1 else ""
        place = f"It is number {job['position']:,} of {len(self._figures['order']):,} in the plan{machine}"
        chance = job["on_time_probability"]
        outlook = f"Its chance of being {self._wording.on_time} is {_chance(chance)}."
        return f"{place} and ends at {self._time(job['completion_time'])}. {outlook}"

    def _compared(self, span: Sequence[float]) -> str:
        """Return a range, and how it differs from the plan's value."""
        low, high = span
        noise = _NOISE * max(high, self._value)
        least, most = (0.0 if abs(end - self._value) <= noise else end - self._value for end in span)
        if not least and not most:
            difference = "the same as this plan"
        elif least >= 0:
            difference = f"{self._span(least, most, noise)} more than this plan"
        elif most <= 0:
            difference = f"{self._span(abs(most), -least, noise)} less than this plan"
        else:
            less, more = (self._weight(end, ROUND_CEILING) for end in (-least, most))
            difference = f"between {less} less and {more} more than this plan"
        return f"{self._span(low, high, _NOISE * high)}: {difference}"

    def _span(self, low: float, high: float, noise: float) -> str:
        """Return a range rounded outwards, so that it stays true."""
        if high - low <= noise:
            return self._weight(low)
        last = self._weight(high - noise / 2, ROUND_CEILING)
        return f"{_number(low + noise / 2, ROUND_FLOOR)} to {last}" if low else f"up to {last}"

    def _weight(self, weight: float, rounding: str = ROUND_HALF_EVEN) -> str:
        return f"{_number(weight, rounding)} {self._wording.weight_unit}".rstrip()

    def _time(self, time: float) -> str:
        return f"{_number(time, ROUND_HALF_EVEN)} {self._wording.time_unit}".rstrip()


def _number(number: float, rounding: str) -> str:
    """Return six digits, or all those before the point."""
    written = Decimal(repr(number))
    digits = max(_DIGITS, written.adjusted() + 1) if abs(number) < 1e15 else _DIGITS
    return f"{float(Context(digits, rounding).plus(written)):,.{digits}g}"


def _chance(chance: float) -> str:
    """Only a certain thing reads as 0% or 100%."""
    if chance <= 0 or chance >= 1:
        return f"{chance:.0%}"
    return "under 0.1%" if chance < 0.001 else "over 99.9%" if chance > 0.999 else f"{chance:.1%}"
