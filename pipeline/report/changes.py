"""What a change would bring to a plan: the answers of `explain`, as the lines of a table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from pipeline.errors import RunError, UsageError
from pipeline.explain.answers import explain_row
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import amount
from pipeline.report.outlook import Outlook, Prospect, prospects
from pipeline.show.schedules import Schedule
from pipeline.show.words import Words
from pipeline.terminal import printable, tell
from uckp_core.explaining.explanation import Explanation

_MOST_JOBS_ASKED = 3
_DIGITS = 4
_NOISE = 1e-9


class Change(NamedTuple):
    """A change, the best value after it, and how that differs from the plan's."""

    what: str
    best: str
    difference: str


class Answers(NamedTuple):
    """What the input adds to a stored plan. Without it there are no changes, and `lack` says why."""

    changes: list[Change]
    quantiles: dict[str, float] | None = None
    lack: str = ""


def answers_for(dataset: Dataset, location: str | None, schedule: Schedule, outlook: Outlook) -> Answers:
    """Solve a plan's variants. Only an input that the user has named must be there and unchanged."""
    asked = _jobs_to_ask_about(schedule, outlook)
    try:
        explanation = explain_row(
            dataset, location or dataset.manifest.input, schedule.input_row, list(asked)
        )
    except (UsageError, RunError) as error:
        if location:
            raise
        cause = str(error).partition("; ")[0]
        tell(
            f"note: the page cannot say what a change would bring ({cause}); give the run's input as --input"
        )
        return Answers([], lack=printable(cause, 300))
    changes = list(_changes(explanation, asked, Words.of(dataset.manifest)))
    return Answers(changes, explanation["quantiles"])


def _jobs_to_ask_about(schedule: Schedule, outlook: Outlook) -> dict[str, Prospect]:
    """Return the heaviest jobs that are out, by names that `explain` cannot mistake."""
    uses = Counter(str(job.job_id) for job in prospects(schedule) if job.job_id is not None)
    names: dict[str, Prospect] = {}
    for job in outlook.out.heaviest:
        name = f"#{job.job_index}" if job.job_id is None else str(job.job_id)
        if uses[name] == (job.job_id is not None) and len(names) < _MOST_JOBS_ASKED:
            names[name] = job
    return names


def _changes(explanation: Explanation, asked: dict[str, Prospect], words: Words) -> Iterator[Change]:
    value = explanation["value"]
    more, less = ("longer", "shorter") if words.is_time else ("larger", "smaller")
    machine = "One more machine" if words.is_time else "One more budget of the same size"
    spans = {
        f"A {words.deadline} 10% {more}": explanation["deadline_scaled"]["1.1"],
        f"A {words.deadline} 10% {less}": explanation["deadline_scaled"]["0.9"],
        machine: explanation["one_more_machine"],
        f"Knowing the {words.deadline} beforehand": explanation["known_deadline"],
    }
    yield from (_change(what, span, value) for what, span in spans.items())
    for name, job in asked.items():
        answer = explanation["jobs"][name]
        if job.weight not in (None, answer["weight"]):
            continue  # The input's jobs have no ids, and have been sorted anew.
        what = f"Forcing in “{job.name}”"
        if answer["forced"] is None:
            yield Change(f"{what}: {printable(answer['forced_reason'], 300)}", "not possible", "")
        else:
            yield _change(what, answer["forced"], value)


def _change(what: str, span: Sequence[float], value: float) -> Change:
    low, high = span
    noise = _NOISE * max(high, value)
    least, most = (0.0 if abs(end - value) <= noise else end - value for end in span)
    difference = _range(least, most, noise, "+") if least or most else "no change"
    return Change(what, _range(low, high, noise, ""), difference)


def _range(low: float, high: float, noise: float, plus: str) -> str:
    """Return a range rounded outwards, so that it stays true.

    >>> _range(-1.23456, 20.0001, 0, "+"), _range(7.5, 7.5, 0, "")
    ('−1.235 to +20.01', '7.5')
    """
    if high - low <= noise:
        return _signed(_rounded(low, ROUND_HALF_EVEN), plus)
    first = _rounded(low + noise / 2, ROUND_FLOOR) if low else 0.0
    last = _rounded(high - noise / 2, ROUND_CEILING) if high else 0.0
    return f"{_signed(first, plus)} to {_signed(last, plus)}"


def _rounded(number: float, rounding: str) -> float:
    """Keep a few digits, or all those before the point."""
    written = Decimal(repr(number))
    return float(Context(max(_DIGITS, written.adjusted() + 1), rounding).plus(written))


def _signed(number: float, plus: str) -> str:
    sign = "−" if number < 0 else plus if number else ""
    return f"{sign}{amount(abs(number))}"
