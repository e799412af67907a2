"""The bound over one machine's sets, for any count of jobs, against the exact optimum."""

from fractions import Fraction

import numpy as np

from tests.differential.cases import draw_case
from tests.differential.steps import Claim, faults_of
from uckp_core import solve
from uckp_core.exact.machine_sets.program import Count, first_columns, generate_columns
from uckp_core.exact.machine_sets.sets import fitting_sets
from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget


def test_the_two_sides_of_any_count_cover_every_schedule_at_any_horizon():
    tried = tight = cut_off = 0
    for case in map(draw_case, range(400)):
        problem = Problem(case.instance(), 0.01, bool)
        if problem.machines == 1 or case.rules or problem.size > 16:
            continue
        rng = np.random.default_rng([case.seed, 1])
        horizon = problem.latest_end / problem.curve.shrink * rng.choice([0.4, 0.7, 1])
        sets = fitting_sets(problem, horizon, 1 << 16)
        given = (
            problem,
            Incumbent(problem, 0),
            Budget(0, InlineExecutor(60, 1 << 28)),
            sets,
            first_columns(sets),
        )
        jobs = int(rng.integers(problem.size + 1))
        bound = max(generate_columns(*given, count).bound for count in (Count(1, jobs), Count(-1, jobs + 1)))
        bound = Fraction(problem.true_bound(bound))
        assert not faults_of(case, [Claim("machine_sets", Fraction(0), bound, True)])
        tried += 1
        tight += bound <= case.optimum() * Fraction(1001, 1000)
        cut_off += sets.tail > 0
    assert min(tight, cut_off) > tried / 5 > 6


def test_nearly_equal_jobs_that_fit_only_in_some_threes():
    proofs = set()
    for seed in range(4):
        times = np.random.default_rng(seed).normal(60, 3, 28)
        result = solve(times, times, f"normal({np.sort(times)[:6].sum() / 2 + 0.5}, 0.3)", machines=4)
        assert result.gap <= 0.01
        proofs.add(result.proved_by)
    assert "machine_sets" in proofs
