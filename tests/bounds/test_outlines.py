"""Every way to draw an outline keeps it above f wherever a job can end."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.bounds.support import CELLS, SHAPES, line_at, outline_of
from tests.core.reference import cases
from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.even import even_outline
from uckp_core.bounds.outlines.uneven import few_steps_above
from uckp_core.problem.curve import discounts
from uckp_core.problem.instance import as_deadline


def possible_ends(problem):
    sets = np.arange(1, 1 << problem.size)[:, None] >> np.arange(problem.size) & 1
    return sets @ problem.times


@given(cases(), SHAPES, CELLS, st.sampled_from([0.3, 1]))
def test_an_outline_lies_above_the_curve(case, shape, cells, share):
    problem = case.problem(0.01)
    assume(problem.size)
    outline = outline_of(problem, shape, cells, share)
    ends = possible_ends(problem)
    assert shape == "lattice" or len(outline.knots) <= cells + 1
    assert not (outline.knots % 1).any()
    assert (line_at(outline, ends // outline.tick) >= discounts(problem.curve, ends) * (1 - 1e-13)).all()


@given(cases(), st.sampled_from([2, 6, 48]), st.sampled_from([0.001, 0.3, 3]))
def test_a_few_steps_lie_above_the_curve(case, most, excess):
    problem = case.problem(0.01)
    assume(problem.size)
    steps = few_steps_above(problem, problem.total_time * 0.8, most, excess)
    assume(steps)
    ends = possible_ends(problem)
    assert (np.append(steps[1], 0)[steps[0].searchsorted(ends)] >= case.f(ends) * (1 - 1e-12)).all()


SHARPNESSES = st.sampled_from([0.05, 0.5, 1, 2.5, 40, 900])
SPECS = st.one_of(
    st.builds("normal({}, {})".format, st.sampled_from([-3, 0, 10]), SHARPNESSES.map(lambda each: 1 / each)),
    st.builds("lognormal(10, {})".format, SHARPNESSES.map(lambda each: 1 / each)),
    st.builds("weibull({}, 10)".format, SHARPNESSES),
    SHARPNESSES.map(lambda shape: f"gamma({shape}, {10 / shape})"),
    st.builds("triangular(5, {}, 15)".format, st.sampled_from([5, 5.01, 9, 14.99, 15])),
)


@given(SPECS, st.floats(0.5, 200), st.sampled_from([2, 96, 500]))
def test_the_envelope_lies_above_f_between_its_samples(spec, horizon, cells):
    f = as_deadline(spec).survival
    times = np.linspace(0, 1.1 * horizon, 3000)
    assert (line_at(envelope_of(f, horizon, cells), times) >= discounts(f, times) * (1 - 1e-13)).all()


@pytest.mark.parametrize("spec", ["uniform(20.5, 100)", "discrete(21: 0.5, 61.2: 0.5)"])
def test_an_even_outline_does_not_rise_where_a_flat_curve_begins_to_fall(spec):
    envelope = envelope_of(as_deadline(spec).curve(True), 100.0, 10)
    assert (np.diff(even_outline(envelope, 10.0, 10, True).tops) <= 0).all()
