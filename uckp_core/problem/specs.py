"""Deadlines written as text, such as `normal(mean=480, sd=30)`. They are parsed, never evaluated."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.curve import GAMMA, LINES, LOGNORMAL, NORMAL, TRIANGULAR, WEIBULL, Curve
from uckp_core.problem.deadlines import MOST_SCENARIOS, Formula, Scenarios, fixed, scenarios
from uckp_core.problem.durations import seconds_in
from uckp_core.problem.errors import InputError

LONGEST_REMEMBERED_SPEC = 10_000
_CALL = re.compile(r"([A-Za-z][\w -]*)\((.*)\)", re.DOTALL)
_WITH_LETTER = re.compile(r"(?<![^(),:=])(?=[^(),:=]*[^\W\d_])[^(),:=]+")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL = re.compile(r"([0-9][0-9]*\.?[0-9]*)")
"""The numbers that may differ among specs of one form. Each is a `_NUMBER`."""
_LONGEST_FORM = 200
_GROUP_OF_THOUSANDS = re.compile(r"0\d\d", re.ASCII)


class _Family(NamedTuple):
    """A named distribution: how it is written, what its parameters must satisfy, and its curve.

    `holds` takes the parameters of one spec as numbers, or those of many as arrays.
    """

    arguments: str
    rule: str
    holds: Callable[..., Any]
    kind: int
    first_knots: tuple[float, ...] = ()

    @property
    def names(self) -> list[str]:
        """Those of its parameters."""
        return [argument.split("=")[0] for argument in self.arguments.split(", ")]


class Formulas(NamedTuple):
    """The curves of the specs at some positions. They differ only in their knots, a row for each."""

    positions: Ints
    kind: int
    knots: Floats
    levels: Floats


def _both_positive(first: Any, second: Any) -> Any:
    return (first > 0) & (second > 0)


_FAMILIES = {
    "normal": _Family("mean=480, sd=30", "sd > 0", lambda _, sd: sd > 0, NORMAL),
    "uniform": _Family("low=400, high=600", "low < high", lambda low, high: low < high, LINES),
    "triangular": _Family(
        "low=400, mode=480, high=600",
        "low <= mode <= high and low < high",
        lambda low, mode, high: (low <= mode) & (mode <= high) & (low < high),
        TRIANGULAR,
    ),
    "exponential": _Family("mean=480", "mean > 0", lambda mean: mean > 0, WEIBULL, first_knots=(1.0,)),
    "lognormal": _Family("median=480, sigma=0.25", "median > 0 and sigma > 0", _both_positive, LOGNORMAL),
    "weibull": _Family("shape=3, scale=500", "shape > 0 and scale > 0", _both_positive, WEIBULL),
    "gamma": _Family("shape=8, scale=60", "shape > 0 and scale > 0", _both_positive, GAMMA),
}
_EXAMPLES = {
    **{name: f"{name}({family.arguments})" for name, family in _FAMILIES.items()},
    "discrete": "discrete(400: 0.25, 480: 0.6, 600: 0.15)",
    "samples": "samples(450, 480, 510)",
    "survival": "survival(0: 1, 300: 0.9, 600: 0)",
}
_NO_TIMES = ("shape", "sigma")
_OTHER_NAMES = {"gaussian": "normal", "exp": "exponential", "scenarios": "discrete", "empirical": "samples"}


def parse_spec(spec: str) -> Formula | Scenarios:
    """Return the deadline that `spec` describes, or raise an error with the nearest right spelling."""
    text = spec.strip()
    if _NUMBER.fullmatch(text):
        return fixed(float(text))
    if (seconds := seconds_in(text)) is not None:
        return fixed(seconds)
    name, bracketed = _call(text)
    if name not in _EXAMPLES:
        raise _unknown_name(text, name)
    try:
        arguments = _arguments(bracketed)
        if name == "samples":
            return _from_samples(arguments)
        return _distribution(name, arguments) if name in _FAMILIES else _from_points(name, arguments)
    except ValueError as error:
        reason = error.reason if isinstance(error, InputError) else error
        raise InputError("deadline", f"in {_quoted(text)}, {reason}; for example {_EXAMPLES[name]}") from None


def formulas_among(specs: Sequence[str]) -> Iterator[Formulas]:
    """Yield the named distributions with plain numbers among many specs. The rest are for `parse_spec`.

    Specs that differ only in their numbers have one form, which is parsed once.
    """
    by_form: defaultdict[tuple[str, ...], tuple[list[int], list[str]]] = defaultdict(lambda: ([], []))
    for position, spec in enumerate(specs):
        if len(spec) <= _LONGEST_FORM:
            pieces = _DECIMAL.split(spec)
            positions, texts = by_form[tuple(pieces[::2])]
            positions.append(position)
            texts += pieces[1::2]
    for form, (positions, texts) in by_form.items():
        if parsed := _parsed_form(form):
            family, places = parsed
            # So short a decimal is finite, and so is the difference of two.
            parameters = np.array(list(map(float, texts))).reshape(len(positions), -1)[:, places]
            holds = family.holds(*parameters.T)
            knots = np.empty((len(positions), len(family.first_knots) + len(places)))
            knots[:, : -len(places)] = family.first_knots
            knots[:, -len(places) :] = parameters
            yield Formulas(np.array(positions)[holds], family.kind, knots[holds], np.array([1.0, 0.0]))


@lru_cache(maxsize=256)
def _parsed_form(form: tuple[str, ...]) -> tuple[_Family, list[int]] | None:
    """Parse the text between a spec's numbers. Return its family, and which number each parameter is."""
    marks = [str(place) for place in range(len(form) - 1)]
    text = "".join(piece + mark for piece, mark in zip(form, [*marks, ""], strict=True))
    name, bracketed = _call(text.strip())
    if name not in _FAMILIES:
        return None
    family = _FAMILIES[name]
    try:
        texts = _by_name(name, family.names, _arguments(bracketed))
    except ValueError:
        return None
    if sorted(texts.values()) != marks:  # Some have a sign, an exponent or a unit.
        return None
    return family, [int(texts[key]) for key in family.names]


def has_units(spec: str) -> bool:
    """Return whether the times in a spec carry units, which `parse_spec` turns into seconds."""
    return any(seconds_in(word) is not None for word in _WITH_LETTER.findall(spec))


def _call(text: str) -> tuple[str, str | None]:
    """Return the name that a spec begins with, and what stands in its brackets if it has them."""
    if call := _CALL.fullmatch(text):
        return call[1].strip().lower(), call[2]
    return re.split(r"[^A-Za-z]", text, maxsplit=1)[0].lower(), None


def _arguments(bracketed: str | None) -> list[str]:
    if bracketed is None:
        raise ValueError("its arguments must stand in round brackets")
    if bracketed.count(",") > MOST_SCENARIOS:
        raise ValueError(f"it has more than the limit of {MOST_SCENARIOS:,} values")
    return bracketed.strip().removesuffix(",").split(",")


def _unknown_name(text: str, name: str) -> InputError:
    if nearest := _nearest(name, [*_EXAMPLES, *_OTHER_NAMES]):
        nearest = _OTHER_NAMES.get(nearest, nearest)
        remedy = f"did you mean {nearest}? For example {_EXAMPLES[nearest]}"
    else:
        families = f"one of {', '.join(_EXAMPLES)}, as in {_EXAMPLES['normal']}"
        remedy = f"give a number such as 480, a duration such as 7.5h, or {families}"
    return InputError("deadline", f"{_quoted(text)} is not a known deadline; {remedy}")


def _distribution(name: str, arguments: list[str]) -> Formula:
    family = _FAMILIES[name]
    wanted = family.names
    texts = _by_name(name, wanted, arguments)
    given = {key: _number(texts.pop(key)) for key in _NO_TIMES if key in texts}
    given.update(zip(texts, _times(list(texts.values())), strict=True))
    parameters = [given[key] for key in wanted]
    if not family.holds(*parameters) or not math.isfinite(max(parameters) - min(parameters)):
        raise ValueError(f"{name} needs {family.rule}")
    return Formula(Curve(family.kind, np.array([*family.first_knots, *parameters]), np.array([1.0, 0.0])))


def _by_name(name: str, wanted: list[str], arguments: list[str]) -> dict[str, str]:
    """Return the text of each wanted parameter. As in Python, those without a name come first."""
    given: dict[str, str] = {}
    named = False
    for position, argument in enumerate(arguments):
        named |= "=" in argument
        if named:
            key, text = _pair(argument, "=", "name=number")
            key = key.lower()
        elif position < len(wanted):
            key = wanted[position]
            text = argument.strip()
        else:
            raise ValueError(f"there are {len(arguments)} values, but {name} takes {' and '.join(wanted)}")
        if key not in wanted:
            nearest = _nearest(key, wanted)
            hint = f"did you mean {nearest}?" if nearest else f"it takes {' and '.join(wanted)}"
            raise ValueError(f"{name} has no parameter {_quoted(key)} ({hint})")
        if key in given:
            raise ValueError(f"{key} is given twice")
        given[key] = text
    if missing := [key for key in wanted if not given.get(key)]:
        raise ValueError(f"{missing[0]} is missing")
    return given


def _from_samples(arguments: list[str]) -> Scenarios:
    texts = [argument.strip() for argument in arguments]
    if texts == [""]:
        raise ValueError("there is no value")
    for text in texts:
        if _GROUP_OF_THOUSANDS.fullmatch(text):
            raise ValueError(f"{_quoted(text)} looks like the end of a number; leave out commas within one")
    return scenarios(np.array(_times(texts)), None)


def _from_points(name: str, arguments: list[str]) -> Formula | Scenarios:
    pairs = [_pair(argument, ":", "time: probability") for argument in arguments]
    times = np.array(_times([time for time, _ in pairs]))
    levels = np.array([_number(level) for _, level in pairs])
    if name == "discrete":
        return scenarios(times, levels)
    if times[0] < 0 or np.any(np.diff(times) <= 0):
        raise ValueError("the times must start at 0 or later and rise from point to point")
    if levels[0] > 1 or levels[-1] < 0 or np.any(np.diff(levels) > 0):
        raise ValueError("the probabilities must lie between 0 and 1 and never rise")
    return Formula(Curve(LINES, times, levels))


def _pair(argument: str, separator: str, form: str) -> tuple[str, str]:
    left, found, right = argument.partition(separator)
    if not found:
        raise ValueError(f"{_quoted(argument.strip())} is not written as {form}")
    return left.strip(), right.strip()


def _times(texts: list[str]) -> list[float]:
    """Read times that all have a unit, or none. Only 0 is the same in every unit."""
    seconds = [None if _NUMBER.fullmatch(text) else seconds_in(text) for text in texts]
    times = [_number(text) if each is None else each for text, each in zip(texts, seconds, strict=True)]
    if any(each is not None for each in seconds):
        for text, each, time in zip(texts, seconds, times, strict=True):
            if each is None and time:
                raise ValueError(f"{_quoted(text)} has no unit although other times have one")
    return times


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"{_quoted(text)} is not a finite number")
    return float(text)


def _nearest(word: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word[:40], list(known), n=1)), None)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
