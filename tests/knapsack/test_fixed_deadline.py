import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.core.reference import Case, cases, run_steps, steps_at
from tests.knapsack.support import EPSILONS, rounding_decides, run
from uckp_core.exact.knapsack.fixed import step as fixed_deadline
from uckp_core.exact.knapsack.fixed.cardinality import Side, sides_of
from uckp_core.exact.knapsack.fixed.step import solve_fixed_deadline
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Outlook

WEIGHTS_FOR = {
    "uncorrelated": lambda times, rng: rng.integers(1, times.max(), len(times)),
    "strong": lambda times, _: times + times.max() // 10,
    "inverse": lambda times, _: np.maximum(times - times.max() // 10, 1),
    "subset_sum": lambda times, _: times,
    "ceiling": lambda times, _: 3 * -(-times // 3),
    "circle": lambda times, _: np.sqrt(4 * times.max() ** 2 - (times - 2 * times.max()) ** 2).astype(int),
}


def knapsack(weights, times, deadline):
    weights, times = np.array(weights, float), np.array(times, float)
    return Case(weights, times, float(deadline), steps_at([deadline], [1], times))


def table_optimum(weights, times, capacity):
    table = np.zeros(capacity + 1)
    for weight, time in zip(weights, times, strict=True):
        if time <= capacity:
            table[time:] = np.maximum(table[time:], table[: len(table) - time] + weight)
    return table[-1]


def longest_first(problem, best, budget):
    if problem.size and len(problem.steps[0]) == 1:
        search = fixed_deadline._start(problem, best, problem.steps, longest_first=True)
        fixed_deadline._run(problem, best, search, budget.work, budget)


@pytest.mark.parametrize("step", [solve_fixed_deadline, longest_first])
@given(cases(("fixed",), most_jobs=11), EPSILONS)
def test_a_fixed_deadline_is_closed(step, case, epsilon):
    value, bound, _ = run_steps(case, step, epsilon=epsilon)
    assert value >= bound * (1 - max(epsilon, 1e-12)) or rounding_decides(case)


@given(cases(("fixed",), most_jobs=11), EPSILONS, st.integers(0, 100))
def test_a_search_that_is_cut_short_has_a_true_bound(case, epsilon, work):
    run_steps(case, longest_first, epsilon=epsilon, work=work)


@pytest.mark.parametrize("kind", WEIGHTS_FOR)
@pytest.mark.parametrize("unit", [1, 0.01, np.pi * 1e-90])
@pytest.mark.parametrize("epsilon", [0, 0.0003])
def test_larger_knapsacks_agree_with_a_table(kind, unit, epsilon):
    rng = np.random.default_rng(0)
    for count in (40, 150):
        times = rng.integers(1, 1000, count)
        weights, capacity = WEIGHTS_FOR[kind](times, rng), int(times.sum() * rng.uniform(0.1, 0.8))
        best, _ = run(
            solve_fixed_deadline,
            knapsack(weights * unit, times * unit, capacity * unit),
            epsilon,
            work=1 << 30,
        )
        optimum = table_optimum(weights, times, capacity) * unit
        assert best.closed
        assert best.value * (1 - 1e-12) <= optimum <= best.bound * (1 + 1e-12)


@given(cases(("fixed",), most_jobs=11))
def test_the_cardinality_bound_covers_every_set(case):
    def counted(problem, best, _):
        if problem.size:
            unit = problem.times.max()
            capacity = problem.steps[0][0] / unit * (1 + 1e-14)
            best.prove(
                problem,
                Proof("cardinality", max(sides_of(problem.weights, problem.times / unit, capacity)).bound),
            )

    run_steps(case, counted, fluid=False)


@given(
    cases(("fixed",), most_jobs=11),
    EPSILONS,
    st.integers(0, 6),
    st.floats(0, 0.99),
    st.sampled_from([9, 999]),
)
def test_any_surcharge_on_either_side_of_any_count_gives_a_bound(case, epsilon, count, share, states):
    def merged(problem, best, budget):
        if problem.size > count and len(problem.steps[0]) == 1:
            search = fixed_deadline._start(problem, best, problem.steps)
            surcharge = share * search.knapsack[1].max()
            sides = Side(np.inf, count, surcharge), Side(np.inf, count + 1, -surcharge)
            bounds = [
                fixed_deadline._search_side(problem, best, search, side, states, budget) for side in sides
            ]
            best.prove(problem, Proof("merged", max(bounds)))

    run_steps(case, merged, epsilon=epsilon, fluid=False)


@pytest.mark.parametrize("percent", [10, 48, 88])
def test_almost_strongly_correlated_knapsacks_take_little_work(percent):
    rng = np.random.default_rng(percent)
    times = rng.integers(1, 10**6, 3000)
    weights = times + 10**5 + rng.integers(-2000, 2001, 3000)
    problem = Problem(Instance(weights, times, times.sum() * percent // 100), 0, lambda: False)
    best = Incumbent(problem, 0)
    solve_fixed_deadline(problem, best, Budget(1 << 23, InlineExecutor(np.inf, 1 << 28)))
    assert best.bound == best.value


@pytest.mark.parametrize("offsets", [(100_000, 0), (0, 100_000)])
def test_counting_jobs_closes_strongly_correlated_knapsacks_with_little_work(offsets):
    sizes = np.random.default_rng(1).integers(1, 1_000_000, 2000)
    best, _ = run(
        solve_fixed_deadline, knapsack(sizes + offsets[0], sizes + offsets[1], sizes.sum() // 2), work=1 << 24
    )
    assert best.value == best.bound


def test_even_times_never_fill_an_odd_deadline():
    times = 2 * np.random.default_rng(2).integers(1, 100_000, 5000)
    best, _ = run(solve_fixed_deadline, knapsack(times, times, 100_000_001), work=1 << 23)
    assert best.value == best.bound == 100_000_000


def test_optima_one_unit_apart_with_times_near_the_limit():
    times = np.array([10**15 + 1, 10**15, 10**15, 10**15 - 1])
    weights = np.array([10**10 + 3, 10**10 + 1, 10**10 + 1, 10**10])
    best, _ = run(solve_fixed_deadline, knapsack(weights, times, 2 * 10**15))
    assert best.value == best.bound == 2 * 10**10 + 3


def test_trimming_closes_groups_of_nearly_equal_jobs():
    rng = np.random.default_rng(3)
    sizes = np.repeat([int(10**8 * (0.5**group + 0.001)) for group in range(1, 7)] + [0], 60)
    weights, times = sizes + rng.integers(1, 300, (2, len(sizes)))
    assert run(solve_fixed_deadline, knapsack(weights, times, 10**8), 0.0001)[0].closed


@pytest.mark.parametrize(
    ("limits", "outlook"),
    [
        ({"memory": 0}, Outlook.OUT_OF_MEMORY),
        ({"memory": 1 << 20}, Outlook.OUT_OF_MEMORY),
        ({"seconds": 0}, Outlook.MORE_WORK_MAY_HELP),
        ({"work": 0}, Outlook.MORE_WORK_MAY_HELP),
    ],
)
def test_a_limit_ends_a_hopeless_search_with_a_true_bound(limits, outlook):
    times = np.random.default_rng(4).integers(10**10, 10**11, 70)
    best, found = run(solve_fixed_deadline, knapsack(times, times, times[::2].sum()), **limits)
    assert found is outlook
    assert best.value < times[::2].sum() <= best.bound
