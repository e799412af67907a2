import numpy as np
import pytest
from hypothesis import assume, given

from tests.core.reference import KINDS, Case, cases, run_steps
from uckp_core.exact.index_rule import apply_index_rule
from uckp_core.exact.subset_table import fill_subset_table
from uckp_core.heuristics.one_machine.annealing import anneal
from uckp_core.heuristics.one_machine.local_search import polish

FORMULAS = KINDS[:10]


def assert_solved(value, bound, optimum):
    assert value == pytest.approx(optimum, rel=1e-12, abs=1e-300)
    assert bound == pytest.approx(optimum, rel=1e-11, abs=1e-300)


@given(cases(["exponential"]))
def test_the_exponential_index_is_optimal(case):
    assert_solved(*run_steps(case, apply_index_rule))


@given(cases())
def test_shortest_first_is_optimal_when_it_is_heaviest_first(case):
    case = case._replace(weights=np.sort(case.weights)[::-1], times=np.sort(case.times))
    assert_solved(*run_steps(case, apply_index_rule))


def test_density_order_is_proved_optimal_under_a_straight_line():
    case = Case(
        np.array([3, 5, 4.0]), np.array([2, 7, 1.5]), "uniform(low=1, high=11)", lambda t: (11 - t) / 10
    )
    assert_solved(*run_steps(case, apply_index_rule))


@given(cases(most_jobs=13))
def test_the_subset_table_is_exact(case):
    assert_solved(*run_steps(case, fill_subset_table))


@given(cases(FORMULAS, most_jobs=7))
def test_no_single_move_improves_a_polished_schedule(case):
    assume(case.value(case.problem().by_density) < case.optimum())

    def check(problem, best, budget):
        order = list(best.order)
        for source in range(problem.size):
            for target in range(problem.size):
                moved = order[:source] + order[source + 1 :]
                moved.insert(target, order[source])
                assert problem.value(np.array(moved)) <= best.value * (1 + 1e-11)

    run_steps(case, polish, check)


def test_annealing_gains_on_polished_schedules():
    gains = []
    for seed in range(10):
        times = np.random.default_rng(seed).integers(20, 100, 12).astype(float)
        case = Case(times, times, 300, lambda t: 1.0 * (t <= 300))
        gains.append(run_steps(case, polish, anneal)[0] - run_steps(case, polish)[0])
    assert min(gains) >= 0
    assert max(gains) > 0
