import numpy as np
import pytest

from uckp_core import solve
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.solver.methods import Method
from uckp_core.solver.options import Options
from uckp_core.solver.rounds import Progress, refine, run_cheap_rounds
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import FIRST_ROUND_WORK, Outlook, Step


def turns(epsilon, prove, **traits):
    """The aim and the work of each turn that a step gets, if `prove(aim, work)` says when it closes."""
    seen = []

    def step(problem, best, budget):
        seen.append((round(best.epsilon, 9), budget.work // FIRST_ROUND_WORK))
        if prove(*seen[-1]):
            best.prove(problem, Proof("step", best.target))
        return Outlook.MORE_WORK_MAY_HELP if seen[-1][1] < 4096 else Outlook.EXHAUSTED

    problem = Problem(Instance([3, 4.5], [2, 5], "normal(mean=5, sd=2)"), epsilon, lambda: False)
    method = Method((Step(step, **traits),))
    progress = Progress(problem, Options(epsilon), method, Incumbent(problem, epsilon), list(method.steps))
    run_cheap_rounds(progress, InlineExecutor(60, 1 << 28))
    if not progress.settled:
        refine(progress, InlineExecutor(60, 1 << 28))
    assert progress.settled
    return seen


def test_a_tight_run_begins_as_each_looser_one_does():
    def prove(aim, work):
        return work >= {0.01: 1024, 0.001: 4}.get(aim, 1)

    loose, tighter, exact = (turns(epsilon, prove) for epsilon in (0.01, 0.001, 0))
    assert loose == [(0.01, 4**power) for power in range(6)]
    assert tighter == [*loose, (0.001, 1), (0.001, 4)]
    assert exact == [*tighter, (0, 1)]


def test_a_step_that_gives_up_on_one_aim_is_tried_on_the_next():
    assert turns(0.005, lambda aim, _: aim < 0.01)[-2:] == [(0.01, 4096), (0.005, 1)]


def test_a_head_start_stands_for_the_rounds_up_to_it():
    seen = turns(0.01, lambda *_: False, head_start=64 * FIRST_ROUND_WORK)
    assert [work for _, work in seen] == [64, 256, 1024, 4096]


@pytest.mark.parametrize("deadline", ["normal(mean=700, sd=60)", "discrete(300: 0.5, 800: 0.5)", 700])
def test_with_time_to_spare_a_smaller_epsilon_gives_no_worse_a_row(deadline):
    rng = np.random.default_rng(0)
    times = rng.integers(1, 100, 30)
    weights = times * rng.uniform(0.8, 1.2, 30)
    results = [solve(weights, times, deadline, epsilon) for epsilon in (0.01, 0.001, 0)]
    assert sorted(results, key=lambda result: result.value) == results
    assert sorted(results, key=lambda result: -result.upper_bound) == results
