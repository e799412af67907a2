from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.core.reference import STEP_KINDS, Case
from tests.machines.reference import COUNTS, problem_of, run_steps, small_cases
from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.exact.branching.steps import branch_by_smoothing
from uckp_core.exact.fast_machine import fast_problem, on_fast_machine, solve_fast_knapsacks
from uckp_core.exact.subset_table import fill_subset_table
from uckp_core.scheme.practical.shares import scheme_alone


@given(small_cases(), st.integers(2, 5))
def test_the_first_bounds_cover_every_schedule(case, machines):
    run_steps(case, machines, lambda problem, best, _: prove_fluid_bound(problem, best))


@given(small_cases(), COUNTS, st.sampled_from([fill_subset_table, scheme_alone]), st.sampled_from([0, 0.05]))
def test_the_fast_machine_covers_every_schedule(case, machines, improve, epsilon):
    step = partial(on_fast_machine, improve)
    run_steps(case, machines, step, step, epsilon=epsilon)


@given(small_cases([*STEP_KINDS, "step_function"]), COUNTS, st.sampled_from([0, 0.05]))
def test_the_fast_machine_s_knapsacks_cover_every_schedule(case, machines, epsilon):
    run_steps(case, machines, solve_fast_knapsacks, epsilon=epsilon)


def test_the_fast_machine_keeps_whole_times_under_a_step():
    fast = fast_problem(problem_of(Case(np.ones(9), np.arange(1.0, 10), 10, None), 3))
    assert fast.whole
    assert fast.steps[0].tolist() == [30]


@given(small_cases(), st.integers(2, 5))
def test_splitting_the_subsets_is_exact(case, machines):
    assume(problem_of(case, machines).size)
    value, bound, most = run_steps(case, machines, fill_subset_table)
    assert value == pytest.approx(most, rel=1e-11, abs=1e-300)
    assert bound == pytest.approx(most, rel=1e-11, abs=1e-300)


@given(small_cases(), COUNTS, st.sampled_from([0, 0.001, 0.05]), st.sampled_from([17, 21]))
def test_branching_covers_every_schedule(case, machines, epsilon, effort):
    run_steps(case, machines, branch_by_smoothing, branch_by_smoothing, epsilon=epsilon, work=1 << effort)
