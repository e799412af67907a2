from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.core.reference import cases, run_steps
from tests.knapsack.support import EPSILONS, rounding_decides, run, two_step_optimum, with_scenarios
from uckp_core.exact.knapsack.scenarios import step as scenarios
from uckp_core.exact.knapsack.scenarios.frontiers import BYTES_PER_POINT, most_weight
from uckp_core.exact.knapsack.scenarios.nest import Nest, as_nest, choose_core
from uckp_core.exact.knapsack.scenarios.step import solve_scenarios
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook

UNLIMITED = Budget(0, InlineExecutor(np.inf, 1 << 28))


@given(cases(("discrete",), most_jobs=11), EPSILONS)
def test_a_few_scenarios_are_closed(case, epsilon):
    value, bound, _ = run_steps(case, solve_scenarios, epsilon=epsilon, work=1 << 26)
    if len(case.problem().steps[0]) > 1 and not rounding_decides(case):
        assert value >= bound * (1 - max(epsilon, 1e-12))


@given(cases(("fixed", "step_function", "scipy_discrete", "function", "normal")), EPSILONS)
def test_other_deadlines_get_no_false_bound(case, epsilon):
    run_steps(case, solve_scenarios, epsilon=epsilon)


@given(
    cases(("discrete",), most_jobs=11),
    EPSILONS,
    st.integers(0, 11),
    st.sampled_from([26, 50, 200, 10_000]),
    st.sampled_from([1, 2, 5, 1000]),
    st.randoms(),
)
def test_any_core_room_and_width_give_a_true_bound(case, epsilon, core_size, points, width, random):
    def search(problem, best, budget):
        if problem.size:
            order = np.arange(problem.size)
            if random.random() < 0.3:
                random.shuffle(order)
            core = choose_core(as_nest(problem, *problem.steps), order, core_size, best.target)
            scenarios._search(
                problem, best, budget, core, scenarios._frontiers(core.nest, points, budget), width
            )

    run_steps(case, search, epsilon=epsilon)


def test_frontiers_cover_each_knapsack_and_are_exact_with_enough_room():
    forms = Counter()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        count = rng.integers(2, 10)
        unit = rng.choice([1, 1, 0.5, 2.0**40])
        weights = rng.integers(0, 30, count) * rng.choice([1, 2.0**-190, 2.0**190])
        times = rng.integers(1, rng.choice([4, 30, 90]), count) * unit
        largest = rng.choice([0, 7, 60, 60.75, 1000]) * unit
        points = rng.choice([22, 40, 100, 5000])
        nest = Nest(weights, times, np.array([largest]), np.array([1.0, 0]))
        frontiers = scenarios._frontiers(nest, points, UNLIMITED)
        is_table = not len(frontiers.times)
        assert frontiers.times.nbytes + frontiers.weights.nbytes <= points * BYTES_PER_POINT
        assert frontiers.starts[count] <= len(frontiers.weights)
        row = rng.choice([count - 1, rng.integers(count)])
        sets = np.arange(1 << row)[:, None] >> np.arange(row) & 1
        loads = sets @ times[count - row :]
        capacities = np.concatenate((loads, np.nextafter(loads, 0), [largest]))
        excess = [
            most_weight(frontiers, row, capacity) - (sets @ weights[count - row :])[loads <= capacity].max()
            for capacity in np.unique(capacities[capacities <= largest])
        ]
        assert min(excess) >= 0
        assert max(excess) == 0 or not (is_table or points == 5000)
        forms["table" if is_table else "thinned" if max(excess) else "exact"] += 1
    assert min(forms["table"], forms["exact"], 10 * forms["thinned"]) > 80, forms


@pytest.mark.parametrize("noise", [0, 3, 30])
@pytest.mark.parametrize("unit", [1, 0.01, np.pi * 1e-90])
@pytest.mark.parametrize("epsilon", [0, 0.001])
def test_larger_instances_agree_with_a_table(noise, unit, epsilon):
    rng = np.random.default_rng(noise)
    for count in (35, 60, 120):
        times = rng.integers(3, 25, count)
        weights, first = times + 2 + rng.integers(0, noise + 1, count), int(times.sum() * 0.2)
        second = first + int(rng.integers(1, 30))
        best, _ = run(
            solve_scenarios,
            with_scenarios(weights, times * unit, [first * unit, second * unit]),
            epsilon,
            1 << 28,
        )
        assert best.closed
        optimum = two_step_optimum(weights, times, first, second)
        assert best.value * (1 - 1e-12) <= optimum <= best.bound * (1 + 1e-12)


def test_reduced_costs_prove_the_optimum_of_thousands_of_jobs():
    weights, times = np.random.default_rng(1).integers(1, 1000, (2, 3000))
    case = with_scenarios(weights, times, times.sum() // np.array([5, 3, 2]))
    problem = case.problem()
    best = Incumbent(problem, 0)
    for work in (1 << 22, 1 << 24, 1 << 26, 1 << 28):
        solve_scenarios(problem, best, UNLIMITED._replace(work=work))
    assert best.closed


@pytest.mark.parametrize(
    ("limits", "outlook"),
    [
        ({"memory": 0}, Outlook.OUT_OF_MEMORY),
        ({"memory": 1 << 16}, Outlook.OUT_OF_MEMORY),
        ({"seconds": 0}, Outlook.MORE_WORK_MAY_HELP),
        ({"work": 0}, Outlook.MORE_WORK_MAY_HELP),
    ],
)
def test_a_limit_ends_a_hopeless_search_with_a_true_bound(limits, outlook):
    times = np.random.default_rng(4).integers(10**10, 10**11, 70)
    ends = [times[::4].sum(), times[::2].sum()]
    best, found = run(solve_scenarios, with_scenarios(times, times, ends), **limits)
    assert found is outlook
    assert best.value < sum(ends) / 2 <= best.bound
