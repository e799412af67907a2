"""How long `explain` takes on 100 jobs, and how wide its ranges are."""

import argparse
import time
from statistics import median
from typing import Any

from benchmarks.field import field_cases
from benchmarks.instances import Case
from benchmarks.rule_kinds import rule_cases
from benchmarks.solver import cpu_clock
from uckp_core import explain
from uckp_core.warm_up import run_every_step

_JOBS = 100
_TARGET_SECONDS = 2


def _widest(answer: dict[str, Any]) -> float:
    """Return the widest gap of the ranges that rest on one solve."""
    about_jobs = [job[name] for job in answer["jobs"].values() for name in ("forced", "dropped")]
    ranges = [*answer["deadline_scaled"].values(), answer["one_more_machine"], *filter(None, about_jobs)]
    return max(map(_gap, ranges))


def _gap(span: list[float]) -> float:
    return 1 - span[0] / span[1] if span[1] else 0.0


def _figures(cases: list[Case]) -> tuple[str, ...]:
    seconds = []
    answers = []
    for case in cases:
        start = time.process_time()
        with cpu_clock():
            answers.append(
                explain(
                    case.weights, case.times, case.deadline, machines=case.machines, jobs=[0], **case.rules
                )
            )
        seconds.append(time.process_time() - start)
    known = [_gap(answer["known_deadline"]) for answer in answers]
    return (
        f"{sum(each <= _TARGET_SECONDS for each in seconds)} of {len(cases)}",
        f"{median(seconds):.2f}",
        f"{max(seconds):.2f}",
        f"{max(map(_widest, answers)):.1%}",
        f"{median(known):.1%}, {max(known):.1%}",
    )


def main() -> None:
    """Print a line for each kind of instance. Each explanation asks about one job."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    run_every_step()
    print("| instances | within 2 s | median s | most s | widest range | known deadline: median, widest |")
    print("|---" * 6 + "|")
    for name, cases in (
        ("field", field_cases(args.seed, [_JOBS])),
        ("field, 2 machines", field_cases(args.seed, [_JOBS], 2)),
        ("rules", rule_cases(_JOBS, 1, args.seed)),
    ):
        print(f"| {name} | {' | '.join(_figures(cases))} |", flush=True)


if __name__ == "__main__":
    main()
