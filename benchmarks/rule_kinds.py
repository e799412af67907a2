"""Instances with rules: the grid's jobs and deadlines, under eight kinds of rules."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
from numpy.random import Generator

from benchmarks.grid import draw_row
from benchmarks.instances import Case, as_case

JOB_KINDS = ("uncorrelated", "weak", "real")
DEADLINE_KINDS = ("fixed", "3_scenarios", "200_samples", "wide_normal", "lognormal")


def _chains(case: Case, rng: Generator) -> Case:
    """Projects of about four stages."""
    continues = rng.random(len(case.times)) < 0.75
    return case.with_rules(
        requires=[[job - 1] if job and follows else [] for job, follows in enumerate(continues)]
    )


def _setups(case: Case, rng: Generator) -> Case:
    """One job in eight earns nothing, and each of the others requires one of those."""
    jobs = len(case.times)
    setups = max(jobs // 8, 1)
    requires = [[] if job < setups else [int(rng.integers(setups))] for job in range(jobs)]
    weights = np.where(np.arange(jobs) < setups, 0, case.weights)
    return case._replace(weights=weights).with_rules(requires=requires)


def _graph(case: Case, rng: Generator) -> Case:
    """Each job requires two earlier ones on average."""
    counts = rng.poisson(2, len(case.times))
    requires = [rng.integers(job, size=count).tolist() if job else [] for job, count in enumerate(counts)]
    return case.with_rules(requires=requires)


def _bundles(case: Case, rng: Generator) -> Case:
    """Only the last half of the jobs earn, and each requires two to four of the first half."""
    jobs = len(case.times)
    parts = jobs // 2
    requires = [
        [] if job < parts else rng.integers(parts, size=rng.integers(2, 5)).tolist() for job in range(jobs)
    ]
    weights = np.where(np.arange(jobs) < parts, 0, case.weights)
    return case._replace(weights=weights).with_rules(requires=requires)


def _choices(case: Case, rng: Generator) -> Case:
    """Two jobs share a label on average."""
    jobs = len(case.times)
    return case.with_rules(choice=rng.integers(jobs // 2, size=jobs).tolist())


def _mandatory(case: Case, rng: Generator) -> Case:
    """One job in twelve."""
    return case.with_rules(mandatory=rng.permutation(len(case.times)) % 12 == 0)


def _caps(case: Case, rng: Generator) -> Case:
    """Two resources, each enough for a third of the jobs."""
    uses = rng.integers(0, 10, (2, len(case.times))).astype(float)
    return case.with_rules(caps={name: (use, use.sum() // 3) for name, use in zip("ab", uses, strict=True)})


def _mixed(case: Case, rng: Generator) -> Case:
    """Chains, choices and caps together."""
    return _caps(_choices(_chains(case, rng), rng), rng)


RULE_KINDS: dict[str, Callable[[Case, Generator], Case]] = {
    "chains": _chains,
    "setups": _setups,
    "graph": _graph,
    "bundles": _bundles,
    "choices": _choices,
    "mandatory": _mandatory,
    "caps": _caps,
    "mixed": _mixed,
}


def rule_cases(
    jobs: int,
    machines: int,
    seed: int,
    rule_kinds: Iterable[str] = RULE_KINDS,
    job_kinds: Iterable[str] = JOB_KINDS,
    deadline_kinds: Iterable[str] = DEADLINE_KINDS,
) -> list[Case]:
    """Return one instance for each pairing of kinds."""
    rng = np.random.default_rng([seed, jobs, machines])
    cases = []
    for rules, job_kind, deadline_kind in product(rule_kinds, job_kinds, deadline_kinds):
        case = as_case(draw_row(job_kind, deadline_kind, jobs, rng, machines))
        cases.append(RULE_KINDS[rules](case._replace(name=f"{rules}/{case.name}"), rng))
    return cases
