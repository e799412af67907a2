"""Seeded rules for example instances: all four kinds, and never such that they contradict each other."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.random import Generator

OPTIONS = "--rules --cap people=people_cap"
RULE_FIELDS = pa.schema(
    {
        "job_ids": pa.list_(pa.int64()),
        "requires": pa.list_(pa.list_(pa.int64())),
        "choice": pa.list_(pa.string()),
        "mandatory": pa.list_(pa.bool_()),
        "people": pa.list_(pa.int64()),
        "people_cap": pa.int64(),
    }
)
_JOBS_IN_A_CHOICE = 3


def example_rules(jobs: int, rng: Generator) -> dict[str, Any]:
    """Return the `RULE_FIELDS` of one instance. Ids count from 1.

    The last quarter of the jobs are alternatives. Only the others are required, and only by later jobs.
    """
    first_alternative = jobs - jobs // 4
    candidates = np.arange(jobs).clip(max=first_alternative)
    counts = rng.choice(3, jobs, p=(0.6, 0.3, 0.1)).clip(max=candidates)
    drawn = 1 + (rng.random((jobs, 2)) * candidates[:, None]).astype(np.int64)
    alternatives = [f"option {place // _JOBS_IN_A_CHOICE + 1}" for place in range(jobs - first_alternative)]
    people = rng.integers(0, 6, jobs)
    return {
        "job_ids": np.arange(1, jobs + 1),
        "requires": [sorted(set(ids[:count])) for ids, count in zip(drawn.tolist(), counts, strict=True)],
        "choice": [None] * first_alternative + alternatives,
        "mandatory": np.arange(jobs) == 0,
        "people": people,
        "people_cap": max(people[:1].sum(), people.sum() // 2),
    }
