"""A program that warms up, uses the product in every way, and prints the kernels that warming up missed."""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.rule_kinds import rule_cases
from pipeline.cli import app
from pipeline.generator import examples
from uckp_core import evaluate, explain, proved_bound, solve
from uckp_core.compiling.cache import _kernels
from uckp_core.warm_up import run_every_step

BRIEFLY = {"epsilon": 0.0001, "time_limit": 0.02}


def use_functions():
    for _, *instance in examples(42, 40):
        solve(*instance, **BRIEFLY)
        solve(*instance, **BRIEFLY, method="ptas")
    for machines in (1, 3):
        for _, *instance in examples(7, 25, machines=machines):
            result = solve(*instance, **BRIEFLY, machines=machines, certify=True)
            proved_bound(*instance, result.certificate, machines)
            solve(*instance, **BRIEFLY, machines=machines)
            explain(*instance, time_limit=0.05, machines=machines, target=1, jobs=[0, 1])
    strided = np.arange(1.0, 49)[::2]
    frozen = np.arange(1.0, 25)
    frozen.flags.writeable = False
    for numbers in (strided, frozen, frozen.astype(np.float32), frozen.astype(np.int32)):
        for deadline in (lambda t: 1 / (1 + t), stats.poisson(90), "normal(90, 9)"):
            order = solve(numbers, numbers[::-1], deadline, **BRIEFLY).order.astype(np.int32)
            evaluate(numbers, numbers, deadline, order[::-1])


def use_rules():
    for number, case in enumerate(rule_cases(16, 1, 0, job_kinds=["weak"])):
        ways = ({}, {"certify": True}, {"method": "ptas"}, {"machines": 2})
        solve(case.weights, case.times, case.deadline, **BRIEFLY, **case.rules, **ways[number % len(ways)])


def use_commands(folder):
    def command(*words):
        assert not app([str(word) for word in words], standalone_mode=False)

    for number, shape in enumerate(((), ("--machines", 3), ("--rules",))):
        source, first, second = (folder / f"{number}{end}" for end in (".parquet", "-first", "-second"))
        command("generate", "--output", source, "--count", 7, "--jobs", 30, *shape)
        command("validate", "--input", source, *shape)
        solving = ("run", "--input", source, *shape, "--workers", 0, "--time-limit", 0.03)
        command(*solving, "--output", first, "--certify")
        command(*solving, "--output", second, "--reuse", first)
        command("verify", "--input", source, "--output", first)
        command("explain", "--input", source, "--output", second, "--row", 1, "--time-limit", 0.1)


if __name__ == "__main__":
    run_every_step()
    warmed = {kernel: set(kernel.signatures) for kernel in _kernels.values()}
    assert len(warmed) > 10
    use_functions()
    use_rules()
    use_commands(Path(sys.argv[1]))
    for kernel in _kernels.values():
        if not kernel.signatures or set(kernel.signatures) != warmed.get(kernel):
            print(
                "not warmed:",
                kernel.__module__,
                kernel.__name__,
                set(kernel.signatures) - warmed.get(kernel, set()),
            )
