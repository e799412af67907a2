"""Exercises: small pieces of work that are done only for the kernels that they compile.

An exercise is a line of text, so that another process can be asked for it. It is the name of a pass of the
screen, or a kind of instance followed by the names of steps.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.exact.machine_sets.step import price_machine_sets
from uckp_core.problem.amounts import as_written
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.problem.specs import parse_spec
from uckp_core.screen import batch as names
from uckp_core.screen.batch import batch_of_one
from uckp_core.screen.digests import digests_of
from uckp_core.screen.passes import run_later_passes, run_passes
from uckp_core.screen.replay import fit_rows, replay
from uckp_core.solver.methods import METHODS
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.notes import Notes
from uckp_core.steps.step import Budget, Step

KINDS = ("fixed", "scenarios", "smooth", "machines", "rules")
_DEADLINES = {
    "fixed": ["100"],
    "scenarios": ["discrete(60: 0.5, 100: 0.5)"],
    "smooth": ["normal(mean=90, sd=20)", "exponential(mean=90)"],
}
_PASSES = {
    "lagrangian_pass": names.FOR_MULTIPLIERS,
    "machines_pass": names.FOR_MACHINES,
    "scenarios_pass": names.FOR_SCENARIOS,
    "knapsack_pass": names.FOR_KNAPSACK,
    "subsets_pass": names.FOR_SUBSETS,
    "giants_pass": names.FOR_GIANTS,
    "last_pass": names.HAS_WORTHLESS_JOBS,
}
_FIRST_NEEDS = {"search_paths": "tune_by_volume search_paths"}
"""For a step that does nothing without another's notes."""


def run_every_step() -> None:
    """Run each pass and each step on small problems that between them reach every kernel."""
    as_written(np.ones(1, np.float32))
    batch = _empty_batch()
    run_passes(batch, False)
    replay(batch, fit_rows(batch))
    for exercise in ("digests", *_PASSES):
        do_exercise(exercise)
    for kind in KINDS:
        for instance in _small_instances(kind):
            _play_out(instance)
        for method in METHODS:
            _run_steps(kind, _steps_of(method))


def every_exercise() -> list[str]:
    """Return what other processes can do for `run_every_step`. They begin with what it reaches last."""
    steps = [each for kind in reversed(KINDS) for method in METHODS for each in step_exercises(kind, method)]
    return [*steps, *reversed(_PASSES)]


def step_exercises(kind: str, method: str) -> list[str]:
    """Return an exercise for each step of a method, the last step first."""
    return [step_exercise(kind, _name_of(step)) for step in reversed(_steps_of(method))]


def step_exercise(kind: str, name: str) -> str:
    """Return the exercise of one step."""
    return f"{kind} {_FIRST_NEEDS.get(name, name)}"


def do_exercise(exercise: str) -> None:
    """Compile or load the kernels of an exercise."""
    if exercise == "digests":
        digests_of(_empty_batch())
    elif exercise in _PASSES:
        run_later_passes(_empty_batch(), 1 << _PASSES[exercise])
    else:
        kind, *wanted = exercise.split()
        steps = {_name_of(step): step for method in METHODS for step in _steps_of(method)}
        _run_steps(kind, [steps[name] for name in wanted])


def _steps_of(method: str) -> tuple[Step, ...]:
    return *METHODS[method].polishes, *METHODS[method].steps


def _name_of(step: Step) -> str:
    return (step.improve.func if isinstance(step.improve, partial) else step.improve).__name__


def _empty_batch() -> names.Batch:
    batch = batch_of_one(*_jobs(1), parse_spec("1"), 1, 0.0)
    return batch._replace(rows=batch.rows[:0])


def _play_out(instance: Instance) -> None:
    order = Problem(instance, 0, bool).by_density
    timeline = instance.timeline(order, instance.timeline(order).machine)
    instance.with_worthless_jobs_placed(order, timeline)


def _run_steps(kind: str, steps: Sequence[Step]) -> None:
    for instance in _small_instances(kind):
        problem = Problem(instance, 0, bool)
        notes = Notes()
        for step in steps:
            if step.is_for(problem):
                # Each step meets an open gap, and what the steps before it have left for it.
                best = Incumbent(problem, 0)
                best.notes = notes
                prove_fluid_bound(problem, best)
                work = 1 << (25 if step.improve is price_machine_sets else 22)
                step.improve(problem, best, Budget(work, InlineExecutor(np.inf, 1 << 28)))


def _small_instances(kind: str) -> Iterator[Instance]:
    if kind == "machines":
        for jobs in (9, 37):
            weights, times = _jobs(jobs)
            yield Instance(weights, times + 0.5, f"normal({3 * jobs}, 5)", 3)
    elif kind == "rules":
        stated = StatedRules([[], [0], [], [], [1, 2], [], [], [], []], list("abcddeefg"))
        for machines in (1, 2):
            yield Instance(*_jobs(9), f"normal({70 / machines}, 9)", machines, stated)
        yield Instance(*_jobs(9), "70", 1, stated)  # Here some jobs are late.
    else:
        weights, times = _jobs(13)
        for deadline in _DEADLINES[kind]:
            yield Instance(weights, times, deadline)
            yield Instance(weights, times * 1.01, deadline)


def _jobs(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return weights that follow the times, but for one that is 0."""
    times = np.arange(count) * 7.0 % 23 + 9
    return np.append(times[:-1] + 5, 0), times
