"""The knapsack under rules, against an integer program, on more jobs than one word of bits holds."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.rule_kinds import rule_cases
from uckp_core import evaluate
from uckp_core.exact.knapsack.rules.step import solve_for_every_deadline
from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget, Outlook


def heaviest_within(case, capacity):
    rules = case.instance().rules
    each = np.eye(len(case.times))
    rivals = [rules.choice == choice for choice in range(rules.choices)]
    rows = np.vstack((case.times, each[rules.requiring] - each[rules.required], *rivals))
    most = [capacity, *[0] * len(rules.required), *[1] * rules.choices]
    constraints = LinearConstraint(rows, ub=most)
    options = {"mip_rel_gap": 0}
    found = milp(-case.weights, constraints=constraints, integrality=1, bounds=(0, 1), options=options)
    return case.weights @ found.x.round()


def run_step(case, work=1 << 27):
    problem = Problem(case.instance(), 0, bool)
    best = Incumbent(problem, 0)
    return best, solve_for_every_deadline(problem, best, Budget(work, InlineExecutor(60, 1 << 28)))


def loosely_tied(seed):
    cases = rule_cases(140, 1, seed, ("chains", "setups", "choices"), ["uncorrelated"], ["fixed"])
    # Neighbours in a chain and in the next one exclude each other.
    labels = [job // 4 if job % 4 > 1 else None for job in range(140)]
    return [*cases, cases[0].with_rules(choice=labels)]


@pytest.mark.parametrize("case", loosely_tied(0), ids=lambda case: case.name)
def test_it_finds_each_deadline_s_optimum(case):
    early, late = case.times.sum() // 9, case.times.sum() // 4
    optima = heaviest_within(case, early), heaviest_within(case, late)
    best, outlook = run_step(case._replace(deadline=late))
    assert outlook is Outlook.EXHAUSTED
    assert best.value == best.bound == optima[1]
    assert evaluate(case.weights, case.times, late, best.order, **case.rules) == optima[1]
    best, _ = run_step(case._replace(deadline=f"discrete({early}: 0.25, {late}: 0.75)"))
    assert best.bound == pytest.approx(0.25 * optima[0] + 0.75 * optima[1], rel=1e-12)
    assert best.value >= 0.75 * optima[1]


def test_it_proves_nothing_when_its_room_runs_out():
    (case,) = rule_cases(140, 1, 0, ["bundles"], ["uncorrelated"], ["fixed"])
    best, outlook = run_step(case, 1 << 22)
    assert (best.bound, outlook) == (np.inf, Outlook.MORE_WORK_MAY_HELP)
