import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.core.reference import Case, deadlines, run_steps
from tests.knapsack.support import EPSILONS, run, two_step_optimum, with_scenarios
from uckp_core.exact.knapsack.tallies import step as tally_search
from uckp_core.exact.knapsack.tallies.bound import heaviest_sets
from uckp_core.exact.knapsack.tallies.step import search_tallies
from uckp_core.steps.step import Outlook


@st.composite
def lattice_cases(draw, straight=False):
    times = np.array(draw(st.lists(st.integers(0, 6) | st.integers(1, 40), min_size=5, max_size=11)), float)
    if straight or draw(st.booleans()):
        weights = np.maximum(times + draw(st.integers(-5, 5)), 0)
    else:
        weights = np.array([draw(st.floats(0, 9) | st.integers(1, 3)) for _ in times], float)
    times *= draw(st.sampled_from([1, 1, 7, 1e11]))
    weights *= draw(st.sampled_from([1, 1, 1e-200, 1e200]))
    return Case(weights, times, *draw(deadlines("discrete", times)))


@given(lattice_cases(straight=True), EPSILONS)
def test_weights_that_follow_small_whole_times_are_closed(case, epsilon):
    value, bound, _ = run_steps(case, search_tallies, epsilon=epsilon, work=1 << 24)
    if len(case.problem().steps[0]) > 1:
        assert value >= bound * (1 - max(epsilon, 1e-12))


@given(lattice_cases(), st.sampled_from([1, 2, 5, 500]), st.sampled_from([0, 0.01, 1]), st.integers(0, 99))
def test_any_penalties_and_width_give_a_true_bound(case, width, scale, seed):
    def search(problem, best, budget):
        if problem.size:
            penalties = np.random.default_rng(seed).random(problem.size) * problem.weights.max() * scale
            best.notes.put(tally_search.TunedPenalties(penalties))
            search = tally_search._start(problem, best, budget, *problem.steps, 1 << 20)
            search.tune(1)
            if not best.closed:
                search.run_beam(width)

    run_steps(case, search)


def test_the_heaviest_sets_are_those_of_brute_force():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 9)
        weights = rng.integers(0, 9, count) * rng.choice([1, 2.0**-600, 2.0**600])
        times = rng.integers(rng.choice([1, 8]), rng.choice([9, 60]), count)
        table = heaviest_sets(weights, times, capacity := int(rng.integers(0, 80)))
        sets = np.arange(1 << count)[:, None] >> np.arange(count) & 1
        sets = sets[sets @ times <= capacity]
        expected = np.full((sets.sum(axis=1).max() + 1, capacity + 1), -np.inf)
        np.maximum.at(expected, (sets.sum(axis=1), sets @ times), sets @ weights)
        assert np.array_equal(table, expected)


@pytest.mark.parametrize("offsets", [(4, 0), (0, 4), (0, 0)])
@pytest.mark.parametrize("count", [40, 70, 110])
def test_larger_instances_agree_with_a_table(offsets, count):
    rng = np.random.default_rng(count)
    sizes = rng.integers(3, 25, count)
    weights, times = sizes + offsets[0], sizes + offsets[1]
    first = int(times.sum() * 0.2)
    second = first + int(rng.integers(1, 30))
    best, _ = run(search_tallies, with_scenarios(weights, times, [first, second]))
    assert best.closed
    assert best.value == pytest.approx(two_step_optimum(weights, times, first, second), rel=1e-12)


@pytest.mark.parametrize(
    ("limits", "outlook"),
    [({"memory": 1 << 16}, Outlook.OUT_OF_MEMORY), ({"seconds": 0}, Outlook.MORE_WORK_MAY_HELP)],
)
def test_a_limit_leaves_a_true_bound(limits, outlook):
    times = np.random.default_rng(0).integers(1, 100, 50)
    best, found = run(search_tallies, with_scenarios(times + 10, times, [300, 330]), **limits)
    assert found is outlook
    assert best.bound >= two_step_optimum(times + 10, times, 300, 330)


def test_two_jobs_lie_on_a_straight_line():
    best, _ = run(search_tallies, with_scenarios([1, 2], [1, 2], [1.5, 3]))
    assert best.closed
