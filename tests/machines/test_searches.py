import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.core.reference import Case, cases
from tests.machines.reference import COUNTS, ends_on, problem_of, run_steps, small_cases
from uckp_core.heuristics.several_machines.exchanges import lay_out, order_of
from uckp_core.heuristics.several_machines.random_walk import wander
from uckp_core.heuristics.several_machines.searches import anneal_machines, polish_machines
from uckp_core.problem.instance import Instance
from uckp_core.problem.schedule import by_start


@given(cases(["fixed"], most_jobs=14), COUNTS, st.integers(0, 99))
def test_listing_a_schedule_by_start_delays_no_job(case, machines, seed):
    jobs = np.arange(len(case.times))
    machine = np.random.default_rng(seed).integers(machines, size=len(jobs))
    instance = Instance(case.weights, case.times, case.deadline, machines)
    _, ends = instance.play_out(jobs, machine)
    assert ends.tolist() == ends_on(case, jobs, machine).tolist()
    starts = [ends[:job][machine[:job] == machine[job]].max(initial=0) for job in jobs]
    order = by_start(jobs, np.array(starts))
    places, listed_ends = instance.play_out(order)
    assert listed_ends.tolist() == ends_on(case, order, places).tolist()
    assert (listed_ends <= ends[order] * (1 + 1e-15)).all()


@given(COUNTS, st.integers(5, 60), st.sampled_from([0, 5, 1000]), st.integers(0, 99))
def test_a_walk_keeps_every_job_and_knows_what_it_gained(machines, size, temperature, seed):
    random = np.random.default_rng(seed)
    weights, times = random.integers(1, 30, (2, size)).astype(float)
    problem = problem_of(Case(weights, times, f"exponential(mean={times.sum() / 4})", None), machines)
    lanes = lay_out(
        problem.weights, problem.times, problem.tabulated_curve, problem.machines, np.arange(size)
    )
    gained = wander(lanes, problem.curve, 0.0, np.array([seed]), float(temperature), 1 << 17)
    assert sorted(order_of(lanes.jobs, lanes.ends)) == list(range(size))
    sequences = [lanes.jobs[first:stop] for first, stop in zip(lanes.firsts, lanes.stops, strict=False)]
    earned = sum(
        problem.weights[jobs] @ problem.instance.discount(problem.times[jobs].cumsum()) for jobs in sequences
    )
    assert earned == pytest.approx(problem.value(np.arange(size)) + gained)


@given(small_cases(["fixed", "discrete", "normal", "uniform"]), COUNTS)
def test_the_searches_come_near_the_optimum_of_a_few_jobs(case, machines):
    assume(problem_of(case, machines).machines > 1)
    value, _, most = run_steps(case, machines, polish_machines, anneal_machines)
    assert value >= 0.98 * most
