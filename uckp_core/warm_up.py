"""Compiling every kernel once, ahead of the runs that would otherwise wait for it."""

from collections.abc import Iterator

import numpy as np

from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.exact.machine_sets.step import price_machine_sets
from uckp_core.problem.amounts import as_written
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.problem.specs import parse_spec
from uckp_core.screen.batch import batch_of_one
from uckp_core.screen.digests import digests_of
from uckp_core.screen.passes import run_passes
from uckp_core.screen.replay import fit_rows, replay
from uckp_core.solver.methods import METHODS
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.notes import Notes
from uckp_core.steps.step import Budget

_DEADLINES = ("100", "discrete(60: 0.5, 100: 0.5)", "normal(mean=90, sd=20)", "exponential(mean=90)")


def run_every_step() -> None:
    """Run each step on small problems that between them reach every kernel."""
    as_written(np.ones(1, np.float32))
    _run_every_pass()
    for instance in _small_instances():
        problem = Problem(instance, 0, bool)
        timeline = instance.timeline(problem.by_density)
        timeline = instance.timeline(problem.by_density, timeline.machine)
        instance.with_worthless_jobs_placed(problem.by_density, timeline)
        notes = Notes()
        for method in METHODS.values():
            for step in (*method.polishes, *method.steps):
                if step.is_for(problem):
                    # Each step meets an open gap, and what the steps before it have left for it.
                    best = Incumbent(problem, 0)
                    best.notes = notes
                    prove_fluid_bound(problem, best)
                    work = 1 << (25 if step.improve is price_machine_sets else 22)
                    step.improve(problem, best, Budget(work, InlineExecutor(np.inf, 1 << 28)))
            notes = Notes()


def _run_every_pass() -> None:
    for deadline in _DEADLINES:
        for jobs, machines in ((4, 1), (13, 1), (13, 2)):
            batch = batch_of_one(*_jobs(jobs), parse_spec(deadline), machines, 0.0)
            run_passes(batch, False)
            digests_of(batch)
            replay(batch, fit_rows(batch))


def _small_instances() -> Iterator[Instance]:
    weights, times = _jobs(13)
    for deadline in _DEADLINES:
        yield Instance(weights, times, deadline)
        yield Instance(weights, times * 1.01, deadline)
    for jobs in (9, 37):
        weights, times = _jobs(jobs)
        yield Instance(weights, times + 0.5, f"normal({3 * jobs}, 5)", 3)
    weights, times = _jobs(9)
    stated = StatedRules([[], [0], [], [], [1, 2], [], [], [], []], list("abcddeefg"))
    for machines in (1, 2):
        yield Instance(weights, times, f"normal({70 / machines}, 9)", machines, stated)


def _jobs(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return weights that follow the times, but for one that is 0."""
    times = np.arange(count) * 7.0 % 23 + 9
    return np.append(times[:-1] + 5, 0), times
