"""What each step of the solver is worth: some instances that need the rounds, solved again without it."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.field import correlated_knapsacks, field_cases
from benchmarks.instances import Case, as_case, read_cases
from benchmarks.machines import draw_rows
from benchmarks.rule_kinds import rule_cases
from benchmarks.solver import attempt, cpu_clock
from uckp_core.problem.deadlines import Scenarios
from uckp_core.problem.problem import Problem
from uckp_core.solver.methods import METHODS
from uckp_core.steps.step import Step
from uckp_core.warm_up import run_every_step

_TOO_QUICK_TO_TELL = 0.002

Task = tuple[Case, float]
"""An instance and its epsilon."""


class Sample(NamedTuple):
    """A column of the table. Each of its tasks has `seconds` of CPU time."""

    name: str
    tasks: list[Task]
    certify: bool = False
    seconds: float = 0.4


def ablation(tasks: list[Task], limit: float, certify: bool) -> tuple[int, dict[Step | None, str]]:
    """Drop each step in turn, and solve again what the whole method proves within half of `limit`.

    Return how many instances that is, and for each step that supports some, how many stay open and the time.
    """
    auto = METHODS["auto"]
    trials = [attempt(case, epsilon, limit / 2, certify=certify) for case, epsilon in tasks]
    tasks = [
        task
        for task, trial in zip(tasks, trials, strict=True)
        if trial.proved and trial.cpu_seconds > _TOO_QUICK_TO_TELL
    ]
    problems = [Problem(case.instance(), epsilon, bool, certify) for case, epsilon in tasks]
    # When certifying, the other steps only look for schedules, and are judged without it.
    steps = [step for step in auto.steps if any(map(step.is_for, problems)) and step.checkable >= certify]
    cells = {}
    for dropped in (None, *steps):
        others = tuple(step for step in auto.steps if step is not dropped)
        with patch.dict(METHODS, auto=auto._replace(steps=others)):
            again = [attempt(case, epsilon, limit, certify=certify) for case, epsilon in tasks]
        still_open = sum(not each.proved for each in again)
        cells[dropped] = f"{still_open}; {sum(each.cpu_seconds for each in again):.1f} s"
    return len(tasks), cells


def samples(grid: list[Case], seed: int) -> Iterator[Sample]:
    """Yield the columns of the table."""
    field = field_cases(seed)
    middling = [case for case in grid if 20 <= len(case.times) <= 50]
    tight = [(case, 0.001) for case in [*grid, *field][::4]]
    exact = [(case, 0.0) for case in [*middling, *correlated_knapsacks(seed)][::3]]
    yield Sample("one machine", tight + exact)
    scenarios = [case for case in grid if isinstance(case.deadline, Scenarios) and len(case.times) == 100]
    yield Sample("scenarios", [(case, 0.001) for case in scenarios], seconds=2)
    rows = [row for shape in product((12, 30), (2, 4)) for row in draw_rows(*shape, seed)]
    halved = [case._replace(times=2 * case.times, machines=2) for case in field if len(case.times) <= 50]
    several = [(as_case(row), 0.001) for row in rows[::3]] + [(case, 0.01) for case in halved[::2]]
    yield Sample("several machines", several)
    longer = [(case, 0.005) for case in field_cases(seed, [28, 100], 4)]
    longer += [(as_case(row), 0.003) for shape in ((50, 4), (200, 16)) for row in draw_rows(*shape, seed)]
    yield Sample("machines, longer", longer, seconds=1)
    optima = [(case, 0.0) for case in grid if len(case.times) == 100]
    yield Sample("certifying", [(case, 0.003) for case in [*middling, *field][::3]] + optima, certify=True)
    small = [(case, 0.0) for case in [*rule_cases(20, 1, seed), *rule_cases(9, 2, seed)][::7]]
    large = [*rule_cases(50, 1, seed), *rule_cases(2000, 1, seed), *rule_cases(50, 3, seed)][::3]
    yield Sample("rules", small + [(case, 0.01) for case in large], seconds=1)


def main(argv: list[str] | None = None) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path, help="wide parquet")
    parser.add_argument("--seed", type=int, default=0, help="of the instances that are not in the grid")
    parser.add_argument("--columns", nargs="+", help="only those with these names")
    args = parser.parse_args(argv)
    run_every_step()
    with cpu_clock():
        columns = {
            name: ablation(tasks, seconds, certify)
            for name, tasks, certify, seconds in samples(read_cases(args.grid), args.seed)
            if not args.columns or name in args.columns
        }
    print(f"| step dropped | {' | '.join(f'{name}, of {count}' for name, (count, _) in columns.items())} |")
    print("|---" * (1 + len(columns)) + "|")
    for step in (None, *METHODS["auto"].steps):
        name = f"`{step.improve.__name__}`" if step else "none"
        print(f"| {name} | {' | '.join(cells.get(step, '') for _, cells in columns.values())} |")


if __name__ == "__main__":
    main()
