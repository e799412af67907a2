"""How many instances on several machines are proved, how fast, and by which steps."""

import argparse
from collections import Counter
from collections.abc import Iterable
from itertools import product
from statistics import mean, median

import numpy as np

from benchmarks.field import field_cases
from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, Columns, draw_row
from benchmarks.instances import as_case
from benchmarks.solver import Trial, attempt
from uckp_core.warm_up import run_every_step

_LIMIT_SECONDS = 5
_FIELD_SIZES = (28, 50, 100, 300)
# Each line's counts of jobs and of machines, and its epsilon.
_LINES = (
    ((8, 16), (2, 3), 0),
    *(((jobs,), (2, 4, 16), 0.01) for jobs in (30, 50, 200, 2000)),
    *(((jobs,), (64,), 0.01) for jobs in (10_000, 100_000)),
)


def draw_rows(
    jobs: int, machines: int, seed: int, deadlines: Iterable[str] = DEADLINE_KINDS
) -> list[Columns]:
    """Return the grid's pairings of kinds at one size."""
    rng = np.random.default_rng([seed, jobs, machines])
    rows = [draw_row(*kinds, jobs, rng, machines) for kinds in product(JOB_KINDS, deadlines)]
    return [row | {"instance_id": f"{row['instance_id']}/on{machines}"} for row in rows]


def _figures(trials: list[Trial]) -> str:
    seconds = [trial.seconds for trial in trials]
    loss = mean(1 - result.baseline_value / result.value if result.value else 0 for _, result, *_ in trials)
    proved = f"{sum(trial.proved for trial in trials)} of {len(trials)}"
    return f"{proved} | {median(seconds) * 1e3:.1f} | {max(seconds):.2f} | {sum(seconds):.1f} | {loss:.1%}"


def main() -> None:
    """Print a line for each size, the instances left open, and the steps that gave the results."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed, everything = parser.parse_args().seed, []
    run_every_step()
    print("| jobs | machines | epsilon | proved | median ms | slowest s | total s | baseline loses |")
    print("|---" * 8 + "|")
    for sizes, counts, epsilon in _LINES:
        cases = (as_case(row) for shape in product(sizes, counts) for row in draw_rows(*shape, seed))
        trials = [attempt(case, epsilon, _LIMIT_SECONDS) for case in cases]
        shapes = " | ".join(", ".join(f"{number:,}" for number in numbers) for numbers in (sizes, counts))
        print(f"| {shapes} | {epsilon} | {_figures(trials)} |", flush=True)
        everything += trials
    for machines in (2, 4):
        trials = [attempt(case, 0.01, _LIMIT_SECONDS) for case in field_cases(seed, _FIELD_SIZES, machines)]
        print(f"| the field, 28 to 300 | {machines} | 0.01 | {_figures(trials)} |", flush=True)
        everything += trials
    results = [trial.result for trial in everything]
    left = [f"{trial.case.name} ({trial.result.gap:.2%})" for trial in everything if not trial.proved]
    provers = [result.proved_by for result in results]
    finders = [result.found_by for result in results]
    print(f"\nOpen: {', '.join(left) or 'none'}.")
    for label, steps in (("Proofs", provers), ("Schedules", finders)):
        print(f"{label}: {', '.join(f'{step} {count}' for step, count in Counter(steps).most_common())}.")


if __name__ == "__main__":
    main()
