"""How many instances the solver proves, how fast, and by which steps."""

import argparse
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from statistics import mean, median
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.field import correlated_knapsacks, field_cases
from benchmarks.instances import Case, read_cases
from uckp_core import Result, solve
from uckp_core.warm_up import run_every_step


class Trial(NamedTuple):
    """One call of `solve`, timed from outside."""

    case: Case
    result: Result
    seconds: float
    cpu_seconds: float

    @property
    def proved(self) -> bool:
        return self.result.status != "limit"


def attempt(case: Case, epsilon: float, limit: float, method: str = "auto", certify: bool = False) -> Trial:
    """Solve one instance."""
    start, cpu_start = time.perf_counter(), time.process_time()
    result = solve(
        case.weights,
        case.times,
        case.deadline,
        epsilon,
        limit,
        method,
        case.machines,
        certify=certify,
        **case.rules,
    )
    return Trial(case, result, time.perf_counter() - start, time.process_time() - cpu_start)


def cpu_clock() -> AbstractContextManager[object]:
    """Make the solver count CPU time, so that other work on the machine does not change what it proves."""
    return patch("uckp_core.steps.clock.time", SimpleNamespace(perf_counter=time.process_time))


def planned_runs(grid: Path, seed: int, data: Path | None) -> Iterator[tuple[str, list[Case], float, str]]:
    """Yield each run's name, instances, epsilon and method."""
    cases = read_cases(grid)
    yield from (("grid", cases, epsilon, "auto") for epsilon in (0.01, 0.001))
    yield "grid, up to 20 jobs", [case for case in cases if len(case.times) <= 20], 0, "auto"
    yield "grid, 30 jobs", [case for case in cases if len(case.times) == 30], 0, "auto"
    whole = [case for case in cases if len(case.times) in (50, 100) and not (case.times % 1).any()]
    yield "grid, 50 and 100 jobs, whole times", whole, 0, "auto"
    yield "grid", cases, 0.05, "ptas"
    yield from (("field", field_cases(seed), epsilon, "auto") for epsilon in (0.01, 0.001))
    yield "correlated knapsacks", correlated_knapsacks(seed), 0, "auto"
    for name, epsilon in (("real", 0.001), ("pisinger", 0), ("jooken", 0.0001)) if data else ():
        cases = read_cases(f"{data}/{name}.parquet")
        yield from ((name, cases, each, "auto") for each in (0.01, epsilon))


def best_values(trials: list[Trial]) -> dict[str, float]:
    """Return each instance's best known value, and raise an error if any bound lies below it."""
    best: dict[str, float] = {}
    for case, result, *_ in trials:
        best[case.name] = max(best.get(case.name, case.optimum or 0), result.value)
    for case, result, *_ in trials:
        if result.upper_bound < best[case.name] * (1 - 1e-12):
            raise RuntimeError(f"{result.proved_by} gave a false bound on {case.name}")
    return best


def print_runs(runs: dict[tuple[str, float, str], list[Trial]]) -> None:
    """Print a line for each run, then the instances left open."""
    best = best_values([trial for trials in runs.values() for trial in trials])
    print("| instances | epsilon | method | proved | median ms | slowest s | total s | below the best |")
    print("|---" * 8 + "|")
    for (name, epsilon, method), trials in runs.items():
        seconds = [trial.cpu_seconds for trial in trials]
        loss = mean(
            1 - result.value / best[case.name] if best[case.name] else 0 for case, result, *_ in trials
        )
        proved = f"{sum(trial.proved for trial in trials)} of {len(trials)}"
        figures = (
            f"{proved} | {median(seconds) * 1e3:.2f} | {max(seconds):.2f} | {sum(seconds):.1f} | {loss:.3%}"
        )
        print(f"| {name} | {epsilon} | {method} | {figures} |")
    print()
    for (name, epsilon, method), trials in runs.items():
        if left := [f"{trial.case.name} ({trial.result.gap:.3%})" for trial in trials if not trial.proved]:
            print(f"Open in {name} at {epsilon} by {method}: {', '.join(left)}")


def print_credits(runs: dict[str, list[Trial]]) -> None:
    """Print how many of the proofs and of the schedules each step gave."""
    counts = {}
    for name, trials in runs.items():
        counts[f"{name}: proofs"] = Counter(trial.result.proved_by for trial in trials if trial.proved)
        counts[f"{name}: schedules"] = Counter(trial.result.found_by for trial in trials)
    print(f"\n| step | {' | '.join(counts)} |\n{'|---' * (1 + len(counts))}|")
    for step, _ in sum(counts.values(), Counter()).most_common():
        print(f"| `{step}` | {' | '.join(str(count[step]) for count in counts.values())} |")


def main(argv: list[str] | None = None) -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path, help="wide parquet")
    parser.add_argument("--seed", type=int, default=0, help="of the field instances and the knapsacks")
    parser.add_argument("--data", type=Path, help="a folder with real, pisinger and jooken.parquet")
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--only", default="", help="run only the sets whose names match this pattern")
    args = parser.parse_args(argv)
    run_every_step()
    with cpu_clock():
        runs = {
            (name, epsilon, method): [attempt(case, epsilon, args.time_limit, method) for case in cases]
            for name, cases, epsilon, method in planned_runs(args.grid, args.seed, args.data)
            if re.search(args.only, name)
        }
    print_runs(runs)
    if credited := {
        name: runs[name, 0.001, "auto"] for name in ("grid", "field") if re.search(args.only, name)
    }:
        print_credits(credited)


if __name__ == "__main__":
    main()
