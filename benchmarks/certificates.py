"""How many instances are certified, how large their certificates are, and how long checking them takes."""

import argparse
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks.field import field_cases
from benchmarks.instances import Case, as_case, read_cases
from benchmarks.machines import draw_rows
from benchmarks.rule_kinds import rule_cases
from benchmarks.solver import Trial, attempt, cpu_clock
from uckp_core import proved_bound
from uckp_core.warm_up import run_every_step


def planned_runs(grid: Path, seed: int) -> Iterator[tuple[str, list[Case], float]]:
    """Yield each run's name, instances and epsilon."""
    cases = read_cases(grid)
    yield "grid, up to 1,000 jobs", [case for case in cases if len(case.times) <= 1000], 0.01
    yield "grid, 100 jobs", [case for case in cases if len(case.times) == 100], 0.01
    yield "field", field_cases(seed), 0.01
    rows = [row for shape in product((50, 200), (2, 4, 16)) for row in draw_rows(*shape, seed)]
    yield "50 and 200 jobs on 2, 4 and 16 machines", list(map(as_case, rows)), 0.01
    yield "rules, 50 and 200 jobs", [*rule_cases(50, 1, seed), *rule_cases(200, 1, seed)], 0.01
    yield "grid, 20, 50 and 300 jobs", [case for case in cases if len(case.times) in (20, 50, 300)], 0.001
    yield "grid, 100 jobs", [case for case in cases if len(case.times) == 100], 0.001


def seconds_to_check(trial: Trial) -> float:
    """Check a certificate, and raise an error unless it proves the trial's bound."""
    case, result, *_ = trial
    assert result.certificate is not None
    start = time.process_time()
    bound = proved_bound(
        case.weights, case.times, case.deadline, result.certificate, case.machines, **case.rules
    )
    if not result.value <= bound <= result.upper_bound * (1 + 1e-9):
        raise RuntimeError(f"the certificate of {case.name} proves {bound}, not {result.upper_bound}")
    return time.process_time() - start


def main() -> None:
    """Print a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path, help="wide parquet")
    parser.add_argument("--seed", type=int, default=0, help="of the field's instances and the machines'")
    parser.add_argument("--time-limit", type=float, default=5)
    args = parser.parse_args()
    run_every_step()
    print(
        "| instances | epsilon | certified | median ms | bytes: median; most | checking, ms: median; most |"
    )
    print("|---" * 6 + "|")
    for name, cases, epsilon in planned_runs(args.grid, args.seed):
        with cpu_clock():
            trials = [attempt(case, epsilon, args.time_limit, certify=True) for case in cases]
        sizes = [len(trial.result.certificate or b"") for trial in trials]
        checks = [1000 * seconds_to_check(trial) for trial in trials]
        cells = (
            f"{sum(trial.proved for trial in trials)} of {len(trials)}",
            f"{1000 * median(trial.cpu_seconds for trial in trials):.1f}",
            f"{median(sizes):,.0f}; {max(sizes):,}",
            f"{median(checks):.1f}; {max(checks):,.0f}",
        )
        print(f"| {name} | {epsilon} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
