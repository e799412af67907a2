"""A batch has the deadlines that its rows have one by one, to the bit, and none where a row is refused."""

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from uckp_core.problem.deadlines import scenarios
from uckp_core.problem.errors import InputError
from uckp_core.problem.specs import parse_spec
from uckp_core.screen.batch import NO_CURVE, curve_as_given
from workflows.records.curves import Curves

LISTS = pa.list_(pa.float64())
SCHEMA = pa.schema(
    {
        "deadline": pa.float64(),
        "deadline_spec": pa.string(),
        "deadline_values": LISTS,
        "deadline_probs": LISTS,
    }
)
FORMS = (
    *("normal(mean={}, sd={})", " Normal( SD = {},mean={}, ) ", "normal({}, {})", "normal({} {})"),
    *("uniform({}, high={})", "triangular(high={}, low={}, mode={})", "exponential({})", "gamma({}, {}, {})"),
    *("lognormal(sigma={}, median={})", "weibull(shape={}, shape={})", "weibull({}, {})", "normal{}({}, 1)"),
    *("samples({}, {})", "survival({}: 1, {}: 0)", "normal({},)", "normal()", "{}"),
)
NUMBERS = (
    "0",
    "1",
    "2",
    "007",
    "0.1",
    "3.",
    ".5",
    "480.25",
    "-1",
    "+2",
    "1e3",
    "1.2.3",
    "2h",
    "\u0663",
    "9" * 400,
)
specs = st.builds(str.format, st.sampled_from(FORMS), *[st.sampled_from(NUMBERS)] * 3)
values = st.lists(st.sampled_from([0.0, -0.0, 0.3, 1.0, 2.0, 7.0, 9.0, -1.0, np.inf, None]), max_size=3)
masses = st.sampled_from(
    [
        None,
        None,
        [],
        [1.0],
        [0.0, 1.0],
        [0.5, 0.6],
        [0.1, 0.2, 0.7],
        [0.333333] * 3,
        [0.5, 0, 0.5],
        [2.0, -1.0],
    ]
)


def curves_in_a_batch(rows):
    curves = Curves(pa.RecordBatch.from_pylist([{}, *rows], SCHEMA)[1:], np.ones(len(rows), np.bool_))
    knots = np.concatenate(curves.knots)
    levels = np.concatenate(curves.levels)
    return [
        None
        if kind == NO_CURVE
        else (kind, knots[knot:][:width].tobytes(), levels[level:][:height].tobytes())
        for kind, knot, width, level, height in curves.places.tolist()
    ]


def curve_alone(parse, *given):
    try:
        kind, knots, levels = curve_as_given(parse(*given))
    except InputError:
        return None
    return kind, knots.tobytes(), levels.tobytes()


@given(st.lists(specs, min_size=10, max_size=40))
def test_specs(texts):
    found = curves_in_a_batch([{"deadline_spec": text} for text in texts])
    assert found == [curve_alone(parse_spec, text) for text in texts]


@given(st.lists(st.tuples(values, masses), min_size=10, max_size=40))
def test_lists_of_values(pairs):
    pairs = [pair for pair in pairs for _ in range(1 + len(pair[0]) % 2)]
    found = curves_in_a_batch([{"deadline_values": times, "deadline_probs": probs} for times, probs in pairs])
    assert found == [curve_alone(scenarios, np.array(times, float), probs) for times, probs in pairs]


def test_equal_values_are_joined_and_those_without_a_chance_are_dropped():
    deadline = scenarios([5, 1, 3, 3, 9, 5], [0, 0, 0.25, 0.25, 0, 0.5])
    assert deadline.values.tolist() == [3, 5]
    assert deadline.levels.tolist() == [1, 0.5, 0]
