"""What is written as a spec or a duration is read back."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uckp_core.problem.curve import discounts
from uckp_core.problem.durations import seconds_in
from uckp_core.problem.errors import InputError
from uckp_core.problem.specs import has_units, parse_spec

PARAMETERS = {
    "normal": ["mean", "sd"],
    "uniform": ["low", "high"],
    "triangular": ["low", "mode", "high"],
    "exponential": ["mean"],
    "lognormal": ["median", "sigma"],
    "weibull": ["shape", "scale"],
    "gamma": ["shape", "scale"],
}
UNITS = {"": 1, "s": 1, " min": 60, "h": 3600, " Days": 86400}
SPACES = st.sampled_from(["", " ", "\t "])
HUNDREDTHS = st.lists(st.integers(1, 10**7), min_size=3, max_size=3, unique=True).map(sorted)


@given(st.sampled_from(list(PARAMETERS)), HUNDREDTHS, st.sampled_from(list(UNITS)), SPACES, st.data())
def test_a_distribution_is_read_back(name, numbers, unit, space, data):
    keys = PARAMETERS[name]
    units = ["" if key in ("shape", "sigma") else unit for key in keys]
    texts = [f"{number / 100}{own}" for number, own in zip(numbers, units, strict=False)]
    unnamed = data.draw(st.integers(0, len(keys)))
    named = [f"{key}{space}={space}{text}" for key, text in zip(keys, texts, strict=True)][unnamed:]
    spec = f"{space}{name}({space}{f',{space}'.join(texts[:unnamed] + data.draw(st.permutations(named)))})"
    meant = [float(Fraction(number, 100) * UNITS[own]) for number, own in zip(numbers, units, strict=False)]
    assert parse_spec(spec).curve(True).knots[-len(keys) :].tolist() == meant
    assert has_units(spec) == bool(unit)


@given(st.sampled_from(["discrete", "survival"]), HUNDREDTHS, st.sampled_from(list(UNITS)), SPACES)
def test_points_are_read_back(name, numbers, unit, space):
    chances = [0.5, 0.375, 0.125]
    points = (
        f"{number / 100:e}{unit}{space}:{space}{chance}"
        for number, chance in zip(numbers, chances, strict=True)
    )
    spec = f"{name}({','.join(points)})"
    curve = parse_spec(spec).curve(False)
    np.testing.assert_allclose(curve.knots, np.array(numbers) / 100 * UNITS[unit], rtol=2e-12)
    assert curve.levels.tolist() == (chances if name == "survival" else [1, 0.5, 0.125, 0])
    assert has_units(spec) == bool(unit)


@given(st.integers(0, 400), st.integers(0, 99), st.integers(0, 99), st.integers(0, 99_999))
def test_a_duration_is_read_back(days, hours, minutes, milliseconds):
    meant = float(((days * 24 + hours) * 60 + minutes) * 60 + Fraction(milliseconds, 1000))
    for form in ("P{}DT{}H{}M{}S", "{}d{}h{}m{}s", " {} days {} Hours {} min {} sec"):
        assert seconds_in(form.format(days, hours, minutes, milliseconds / 1000)) == meant


WORDS = [
    *PARAMETERS,
    "discrete",
    "survival",
    "mean",
    "sd",
    "1e999",
    "1e308",
    "0.5",
    "PT",
    "min",
    "٣",
    *"(),:=.- 019ehMP",
]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2)).map("".join))
def test_any_text_is_a_deadline_or_an_input_error(text):
    with suppress(InputError):
        levels = parse_spec(text).curve(False).levels
        assert np.all((levels >= 0) & (levels <= 1 + 2e-6))
    assert has_units(text) or seconds_in(text) is None


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ("samples(510, 450, 480, 450,)", "discrete(450: 0.5, 480: 0.25, 510: 0.25)"),
        ("Samples( 7.5h, 8h 30min )", "discrete(27000: 0.5, 30600: 0.5)"),
        ("samples(480)", "480"),
    ],
)
def test_samples_are_equally_likely(spec, same):
    times = np.array([0.0, 450, 451, 480, 481, 510, 511, 27000, 27001, 30600, 30601])
    found, wanted = (discounts(parse_spec(each).curve(True), times).tolist() for each in (spec, same))
    assert found == wanted
    assert has_units(spec) == ("h" in spec)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("samples()", "there is no value"),
        ("samples(8h, 450)", "'450' has no unit"),
        ("samples(450: 0.5)", "is not a finite number"),
        ("samples(1,050, 1,100)", "leave out commas"),
        ("samples(-1, 2)", ">= 0"),
        ("sample(450)", "did you mean samples"),
    ],
)
def test_bad_samples_get_a_reason_and_an_example(spec, reason):
    with pytest.raises(InputError, match=rf"{reason}.*samples\(450, 480, 510\)"):
        parse_spec(spec)
