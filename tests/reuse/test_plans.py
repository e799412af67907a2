"""Starting from an earlier answer, in the solver alone."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from tests.differential.cases import draw_case
from tests.differential.steps import Claim, faults_of
from uckp_core import evaluate, solve
from uckp_core.heuristics import fitting_in
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.solver.flow import start
from uckp_core.solver.options import Options
from uckp_core.solver.report import report, report_plan
from uckp_core.solver.reusing import Earlier, plan_from
from uckp_core.solver.rounds import refine
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Proved

MEMORY = 1 << 28


def solve_from(earlier, instance, options):
    plan = plan_from(earlier, instance, options)
    if result := report_plan(instance, options, plan, None):
        return result
    progress = start(instance, options, MEMORY, plan=plan)
    if not progress.settled:
        refine(progress, InlineExecutor(progress.seconds_left, MEMORY))
    return report(progress)


def as_earlier(result):
    return Earlier(
        result.order, result.found_by, Proved(result.upper_bound, result.proved_by, result.certificate)
    )


def test_any_earlier_order_gives_a_true_answer_that_keeps_the_rules():
    fates = Counter()
    for case in map(draw_case, range(150)):
        rng = np.random.default_rng(case.seed)
        instance = case.instance()
        order = instance.plain_orders.baseline_order if case.seed % 2 else rng.permutation(len(case.times))
        order = order[rng.random(len(order)) < 0.8]
        result = solve_from(Earlier(order), instance, Options(0.05, 0.05))
        given = case.weights, case.times, case.deadline, result.order
        assert evaluate(*given, machines=case.machines, **case.rules) == result.value
        assert result.value >= max(result.baseline_value, result.greedy_value)
        value = Fraction(result.value) - len(case.times) * Fraction(5e-324)
        assert not faults_of(case, [Claim("reuse", value, Fraction(result.upper_bound), True)])
        if result._reuse == "kept" and not case.rules:
            assert [job for job in result.order if job in order] == order.tolist()
        fates[result._reuse, bool(case.rules)] += 1
    assert min(fates[fate, has_rules] for fate in ("kept", "changed") for has_rules in (False, True)) >= 5


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("machines", [1, 3])
def test_an_unchanged_answer_stands_if_proved_and_else_only_gets_better(machines, certify):
    times = np.random.default_rng(machines).integers(10, 100, 30)
    given = times + 9, times, f"normal({700 / machines}, 30)"
    first = solve(*given, 0.05, machines=machines, certify=certify)
    instance = Instance(*given, machines)
    again = solve_from(as_earlier(first), instance, Options(0.05, certify=certify))
    assert again._reuse == "reused"
    assert (again.order.tolist(), again.upper_bound) == (first.order.tolist(), first.upper_bound)
    assert again.certificate == first.certificate
    for seconds in (1e-9, 0.2):
        further = solve_from(as_earlier(first), instance, Options(first.gap / 2, seconds, certify=certify))
        assert further.value >= first.value
        assert further.upper_bound <= first.upper_bound
    assert further.gap < first.gap


def test_a_bound_without_a_certificate_is_not_used_where_one_is_asked_for():
    given = [6, 5, 5], [5.5, 5, 5], 10
    result = solve_from(as_earlier(solve(*given)), Instance(*given), Options(certify=True))
    assert result._reuse == "kept"
    assert result.certificate


def test_an_earlier_bound_that_a_schedule_beats_is_dropped():
    earlier = Earlier(np.array([1, 2, 0]), "knapsack", Proved(9.0, "knapsack"))
    with pytest.warns(RuntimeWarning, match="beat the bound"):
        result = solve_from(earlier, Instance([6, 5, 5], [5.5, 5, 5], 10), Options())
    assert result.upper_bound >= 10


@pytest.mark.parametrize(("epsilon", "fate", "value"), [(0.01, "kept", 200), (0.001, "changed", 201)])
def test_a_plan_stays_while_it_is_within_epsilon(epsilon, fate, value):
    instance = Instance([150, 100, 100, 101], [6, 5, 5, 5], 10)
    result = solve_from(Earlier(np.array([1, 2, 0, 3])), instance, Options(epsilon))
    assert (result._reuse, result.value) == (fate, value)


def test_a_plan_below_the_baseline_goes():
    result = solve_from(Earlier(np.array([0, 1])), Instance([1000, 1001], [5, 5], 5), Options())
    assert (result._reuse, result.value) == ("changed", 1001)


@pytest.mark.parametrize("most_places", [0, 1000])
def test_new_jobs_go_where_they_earn_and_where_the_rules_allow(most_places, monkeypatch):
    monkeypatch.setattr(fitting_in, "_MOST_PLACES_TRIED", most_places)
    jobs = [5, 4, 3, 9, 9, 99], [1] * 6, "uniform(0, 10)"
    earlier = np.arange(3)
    assert fitting_in.fitted_in(Instance(*jobs), earlier).tolist() == [5, 3, 4, 0, 1, 2]
    rules = StatedRules(requires=[[], [], [], [0], [], []], choice=[None, None, "a", None, None, "a"])
    assert fitting_in.fitted_in(Instance(*jobs, 1, rules), earlier).tolist() in (
        [4, 0, 3, 1, 2],
        [0, 3, 4, 1, 2],
    )
