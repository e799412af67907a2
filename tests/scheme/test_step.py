"""The scheme as a step: its budget, its limits, and its tasks on a cluster."""

import tracemalloc

import numpy as np
import pytest
from distributed import get_task_stream

from benchmarks.fan_out import giants
from tests.scheme.support import executor_on
from uckp_core.problem.instance import Instance
from uckp_core.scheme.practical import costs
from uckp_core.scheme.practical.step import PendingGuesses, run_scheme
from uckp_core.solver import flow
from uckp_core.solver.flow import report
from uckp_core.solver.options import Options
from uckp_core.solver.rounds import refine
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.step import Budget, Outlook

MEMORY = 1 << 30


def start(instance, epsilon):
    """The problem with the density order and the fluid bound."""
    progress = flow.start(instance, Options(epsilon, method="greedy"), MEMORY)
    return progress.problem, progress.best


def solved(instance, epsilon, executor):
    progress = flow.start(instance, Options(epsilon, 600, "ptas"), executor.memory)
    refine(progress, executor)
    return report(progress)


class Impatient(InlineExecutor):
    """Its time runs out after it has been asked so many times."""

    def __init__(self, questions):
        super().__init__(600, MEMORY)
        self.questions = questions

    def left(self):
        self.questions -= 1
        return 600.0 if self.questions > 0 else 0.0


def test_a_budget_too_small_for_a_stage_starts_no_task():
    problem, best = start(giants(10), 0.005)
    executor = InlineExecutor(60, MEMORY)
    executor.submit = None
    assert run_scheme(problem, best, Budget(1 << 16, executor)) is Outlook.MORE_WORK_MAY_HELP


def test_a_guess_far_too_large_ends_and_leaves_the_gap_to_the_next():
    problem, best = start(giants(6), 0.02)
    best.notes.put(PendingGuesses([costs.Bookmark(1e9), costs.Bookmark(best.value)]))
    assert run_scheme(problem, best, Budget(1 << 32, InlineExecutor(600, MEMORY))) is Outlook.EXHAUSTED
    assert (best.closed, best.guesses) == (True, 2)


def test_a_later_round_carries_on_where_the_last_one_stopped():
    problem, at_once = start(giants(8), 0.005)
    run_scheme(problem, at_once, Budget(1 << 40, InlineExecutor(60, MEMORY)))
    (_, in_rounds), rounds = start(giants(8), 0.005), 0
    while not in_rounds.closed:
        run_scheme(problem, in_rounds, Budget(1 << 20 + rounds, InlineExecutor(60, MEMORY)))
        rounds += 1
    assert rounds > 1
    assert (in_rounds.edges, in_rounds.guesses, in_rounds.bound) == (at_once.edges, 1, at_once.bound)


@pytest.mark.parametrize("deadline", ["normal(mean=4000, sd=800)", "discrete(3000: 0.5, 6000: 0.5)", 6000.5])
def test_a_stage_too_large_for_the_memory_ends_as_a_limit(deadline):
    times = np.random.default_rng(0).uniform(200, 400, 40)
    instance, memory = Instance(times, times, deadline), 8 << 20
    solved(instance, 0.05, InlineExecutor(60, memory))
    tracemalloc.start()
    try:
        result = solved(instance, 0, InlineExecutor(60, memory))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (result.status, "memory" in result.message) == ("limit", True)
    assert result.value > result.greedy_value
    assert peak < memory


def test_the_bound_holds_wherever_the_time_runs_out(monkeypatch):
    monkeypatch.setattr(costs, "FEWEST_EDGES_TO_SHARE", 1000)
    problem, finished = start(giants(8), 0.005)
    run_scheme(problem, finished, Budget(1 << 40, InlineExecutor(60, MEMORY)))
    bounds = set()
    for questions in range(1, 30):
        _, best = start(giants(8), 0.005)
        executor = Impatient(questions)
        monkeypatch.setattr("uckp_core.scheme.practical.run.Clock", lambda _, clock=executor: clock)
        run_scheme(problem, best, Budget(1 << 40, executor))
        assert best.value == problem.value(best.order)
        bounds.add(best.bound)
    assert len(bounds) > 2
    assert min(bounds) >= finished.value


def test_two_workers_share_the_tasks_and_give_the_same_schedules(client):
    times = np.arange(40.0, 60)
    two_guesses = Instance(times + 10, times, "normal(mean=470, sd=40)")
    with get_task_stream(client) as stream:
        for instance, epsilon in ((giants(15), 0.005), (two_guesses, 0.02)):
            on_cluster = solved(instance, epsilon, executor_on(client, 600, memory=MEMORY))
            inline = solved(instance, epsilon, InlineExecutor(600, MEMORY))
            assert on_cluster.status != "limit"
            assert on_cluster.order.tolist() == inline.order.tolist()
            assert (on_cluster.upper_bound, on_cluster.edges) == (inline.upper_bound, inline.edges)
    for kind in ("guess", "edges"):
        assert len({task["worker"] for task in stream.data if task["key"].startswith(kind)}) == 2
