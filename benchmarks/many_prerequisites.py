"""Time and memory to prove 1% with two prerequisites for each job, at three sizes."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.grid import draw_row
from benchmarks.instances import Case, as_case
from benchmarks.solver import attempt
from uckp_core.warm_up import run_every_step

_REACHES = {"any earlier jobs": 1.0, "of the last tenth": 0.1, "of the last 500th": 0.002}
"""How far back a prerequisite may lie, as a share of the jobs. A short reach makes a deep graph."""
_DEADLINE_KINDS = ("fixed", "wide_normal")


def draw_case(jobs: int, reach: float, deadline_kind: str, seed: int) -> Case:
    """Return an instance in which each job but the first draws two prerequisites."""
    rng = np.random.default_rng([seed, jobs])
    case = as_case(draw_row("uncorrelated", deadline_kind, jobs, rng))
    later = np.arange(1, jobs)[:, None]
    required = rng.integers(np.maximum(later - int(reach * jobs) - 1, 0), later, (jobs - 1, 2))
    return case.with_rules(requires=[[], *required.tolist()])


def measure(jobs: int, reach: float, seed: int) -> str:
    """Return the slowest solve, the widest gap and what the solves add to the process's peak."""
    run_every_step()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    trials = [attempt(draw_case(jobs, reach, kind, seed), 0.01, jobs / 10_000) for kind in _DEADLINE_KINDS]
    added = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    seconds = max(trial.seconds for trial in trials)
    return f"{seconds:.2f} s, {max(trial.result.gap for trial in trials):.1%}, {added:.0f} MB"


def main() -> None:
    """Print a line for each shape of graph."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, nargs="+", default=[30_000, 100_000, 300_000])
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print(f"| prerequisites | {' | '.join(f'{jobs:,} jobs' for jobs in args.jobs)} |")
    print("|---" * (1 + len(args.jobs)) + "|")
    # A new process for each cell, so that each peak is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, reach in _REACHES.items():
            cells = [pool.submit(measure, jobs, reach, args.seed).result() for jobs in args.jobs]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
