"""The path search, its guide and its rules, against brute force."""

from itertools import permutations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.bounds.support import CELLS, SHAPES, outline_of, random_multipliers
from tests.core.reference import Case, cases, deadlines, run_steps
from tests.core.test_searches import FORMULAS, assert_solved
from uckp_core.bounds.lagrangian.program.step import solve_program
from uckp_core.bounds.lagrangian.volume.cells import choose_outline
from uckp_core.bounds.lagrangian.volume.step import Tuned, tune_by_volume
from uckp_core.exact.paths import step
from uckp_core.exact.paths.dominance import earliest_ends
from uckp_core.exact.paths.step import search_paths

WIDTHS = st.sampled_from([1, 2, 6, 1000])


@st.composite
def near_ties(draw):
    """Small whole times with weights that follow them, where the rules of dominance decide most."""
    times = np.array(draw(st.lists(st.integers(1, 25), min_size=8, max_size=11)), float)
    weights = times + draw(st.sampled_from([0, 3, -0.9])) + draw(st.sampled_from([0, 1])) * (times * 7 % 3)
    return Case(weights, times, *draw(deadlines(draw(st.sampled_from(FORMULAS)), times)))


@given(cases(FORMULAS, most_jobs=11) | near_ties(), st.sampled_from([tune_by_volume, solve_program]))
def test_a_wide_search_is_exact(case, tuner):
    assert_solved(*run_steps(case, tuner, search_paths))


@given(cases(most_jobs=11) | near_ties(), WIDTHS, st.sampled_from([0, 0.02]), st.sampled_from([4, 50, 4000]))
def test_a_search_on_any_grid_proves_nothing_false(case, width, epsilon, cells):
    def search(problem, best, budget):
        if tuned := best.notes.get(Tuned):
            multipliers = tuned.multipliers_on(problem, choose_outline(problem, best, cells))
            step.PathSearch(problem, best, budget, multipliers, 1 << 16, width).run()

    run_steps(case, tune_by_volume, search, epsilon=epsilon, work=1 << 16)


@given(cases(most_jobs=11), WIDTHS, SHAPES, CELLS, st.integers(0, 99), st.sampled_from([1, 1 << 12]))
def test_a_search_under_any_multipliers_proves_nothing_false(case, width, shape, cells, seed, entries):
    def search(problem, best, budget):
        multipliers = random_multipliers(problem, outline_of(problem, shape, cells), seed)
        step.PathSearch(problem, best, budget, multipliers, entries, width).run()

    run_steps(case, search)


@given(near_ties(), st.sampled_from([1, 4, 30]), st.sampled_from([0, 11]))
def test_no_best_order_ends_a_job_before_its_earliest_end(case, span, start):
    weights, lengths = case.weights[:6], case.times[:6].astype(np.int64)
    levels = case.f(np.arange(lengths.sum() + 1.0) * 2 + start)
    earliest = earliest_ends(weights, lengths, levels, span, 1e-9)
    orders = np.array(list(permutations(range(6))))
    ends = lengths[orders].cumsum(axis=1)
    values = (weights[orders] * levels[ends]).sum(axis=1)
    for order, end in zip(orders[values == values.max()], ends[values == values.max()], strict=True):
        for first in range(5):
            assert (end[first + 1 :] >= earliest[end[first] // span, order[first], order[first + 1 :]]).all()
