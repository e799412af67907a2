"""The scheme as a whole against brute force."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.core.reference import KINDS, ROUNDING, STEP_KINDS, Case, cases, deadlines, run_steps
from tests.scheme.stage_cases import bare_stage, solved_graph
from uckp_core import solve
from uckp_core.scheme.practical.stages import with_jobs
from uckp_core.scheme.practical.step import run_scheme
from uckp_core.scheme.thesis.guesses import guesses_of_opt
from uckp_core.scheme.thesis.precision import split_epsilon
from uckp_core.scheme.thesis.special import to_schedule

EPSILONS = (0.5, 0.1, 0.02)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=settings.default.max_examples // 5)
@given(data=st.data())
def test_ptas_proves_epsilon(kind, data):
    case = data.draw(cases([kind]))
    optimum = case.optimum()
    for epsilon in EPSILONS:
        result = solve(case.weights, case.times, case.deadline, epsilon=epsilon, method="ptas")
        # Whole numbers beyond 2^53 get no tolerance, yet a bound must allow for their rounded sums.
        assert result.status != "limit" or (kind in STEP_KINDS and case.times.sum() > 2**53)
        assert case.value(result.order) >= (1 - epsilon) * optimum * (1 - ROUNDING)
        assert result.upper_bound >= optimum * (1 - ROUNDING)


def test_a_chance_below_the_smallest_normal_float_is_still_proved():
    times = [9, 9, 9, 9, 9, 17, 40]
    result = solve(times, times, "normal(mean=5.1, sd=0.1035)", epsilon=0.02, method="ptas")
    assert 0 < result.value < 1e-308
    assert result.status != "limit"


@given(cases(), st.sampled_from(EPSILONS))
def test_the_theorem_every_guess_at_full_precision(case, epsilon):
    problem, optimum = case.problem(epsilon), case.optimum()
    assume(problem.size)
    right_guesses = 0
    for guess in guesses_of_opt(problem, 0, math.inf):
        stage = bare_stage(problem, guess, epsilon, split_epsilon(epsilon).regions)
        stage = with_jobs(stage, np.flatnonzero(stage.split.waiting), math.inf)
        special = solved_graph(stage).longest_path()
        value = case.value(problem.full_order(to_schedule(special, stage.split, problem.size)))
        bound = (special.value + stage.split.set_aside + problem.instant_value) / problem.weight_scale
        assert bound >= optimum * (1 - ROUNDING) - 1e-300
        if guess <= optimum * problem.weight_scale * (1 + epsilon / 8):
            right_guesses += 1
            assert value >= (1 - epsilon) * bound
    assert right_guesses


@given(cases([kind for kind in KINDS if not kind.startswith("scipy") and not kind.endswith("function")]))
def test_epsilon_0_gives_the_optimum(case):
    result = solve(case.weights, case.times, case.deadline, epsilon=0, method="ptas")
    assert result.upper_bound >= case.optimum() * (1 - ROUNDING) - 1e-300
    # Far out in a tail, the last digit of a completion time moves f by more than 1e-12.
    assert result.status == "optimal" or (result.gap < 1e-10 and result.on_time_probability[-1] < 1e-20)


@settings(max_examples=settings.default.max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.001]), st.sampled_from(KINDS + STEP_KINDS), st.data())
def test_giants_among_small_jobs_take_many_stages(seed, epsilon, kind, data):
    rng = np.random.default_rng(seed)
    times = np.round(10 * rng.pareto(1.2, 14) + 1, seed % 2)
    case = Case(times * rng.lognormal(0, 0.4, 14), times, *data.draw(deadlines(kind, times)))
    value, bound, _ = run_steps(case, run_scheme, epsilon=epsilon, work=1 << 40)
    assert value >= (1 - epsilon) * bound
