"""What the solver proves under rules between jobs."""

import argparse
from statistics import mean, median

from benchmarks.rule_kinds import rule_cases
from benchmarks.solver import Trial, attempt, cpu_clock
from uckp_core.warm_up import run_every_step

_LINES = (
    (20, 1, 0.0),
    (6, 2, 0.0),
    (50, 1, 0.01),
    (200, 1, 0.01),
    (2000, 1, 0.01),
    (50, 3, 0.01),
    (200, 3, 0.01),
)
"""The jobs, the machines and epsilon."""


def _figures(trials: list[Trial]) -> tuple[str, ...]:
    results = [trial.result for trial in trials]
    return (
        f"{sum(trial.proved for trial in trials)} of {len(trials)}",
        f"{max(result.gap for result in results):.1%}",
        f"{1000 * median(trial.cpu_seconds for trial in trials):.1f}",
        f"{sum(trial.cpu_seconds for trial in trials):.1f}",
        f"{mean(1 - result.baseline_value / result.value if result.value else 0 for result in results):.1%}",
    )


def main() -> None:
    """Print a line for each size, and the instances left open."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=5)
    args = parser.parse_args()
    run_every_step()
    print("| jobs | machines | epsilon | proved | widest gap | median ms | total s | baseline loses |")
    print("|---" * 8 + "|")
    left = []
    for jobs, machines, epsilon in _LINES:
        with cpu_clock():
            trials = [
                attempt(case, epsilon, args.time_limit) for case in rule_cases(jobs, machines, args.seed)
            ]
        print(f"| {jobs:,} | {machines} | {epsilon:g} | {' | '.join(_figures(trials))} |", flush=True)
        left += [
            f"{each.case.name} on {machines} ({each.result.gap:.2%})" for each in trials if not each.proved
        ]
    print(f"\nOpen: {', '.join(left) or 'none'}.")


if __name__ == "__main__":
    main()
