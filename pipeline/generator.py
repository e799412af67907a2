"""Seeded example instances, in every pairing of a kind of jobs with a kind of deadline."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from numpy.random import Generator
from numpy.typing import NDArray

from pipeline.files.destination import writing
from pipeline.files.endings import PARQUET, SEPARATORS, check_ending, ending_of
from pipeline.generated_rules import RULE_FIELDS, example_rules

_JOBS_PER_ROW_GROUP = 1 << 19
_LONG_NAMES = {"weights": "weight", "processing_times": "processing_time", "job_ids": "job_id"}
_WIDE = pa.schema(
    {
        "instance_id": pa.string(),
        "weights": pa.list_(pa.float64()),
        "processing_times": pa.list_(pa.float64()),
        "deadline": pa.string(),
    }
)


class Example(NamedTuple):
    """One row of the wide layout. Its id reads `job kind/deadline kind/number`."""

    instance_id: str
    weights: NDArray[np.float64]
    processing_times: NDArray[np.float64]
    deadline: str


def _even(rng: Generator, jobs: int) -> NDArray[np.float64]:
    return rng.integers(5, 121, jobs).astype(np.float64)


def _long_tailed(rng: Generator, jobs: int) -> NDArray[np.float64]:
    return np.ceil(rng.lognormal(3, 1.2, jobs))


def _fractional(rng: Generator, jobs: int) -> NDArray[np.float64]:
    return 0.1 + rng.gamma(2, 4, jobs)


def _with_giants(rng: Generator, jobs: int) -> NDArray[np.float64]:
    times = rng.integers(1, 9, jobs).astype(np.float64)
    times[:6] += np.round(jobs * rng.uniform(1, 3, min(jobs, 6)))
    return times


# Each kind draws the times, and then the weights given the times.
JOB_KINDS: dict[str, tuple[Callable, Callable]] = {
    "unrelated": (_even, lambda rng, times: _even(rng, len(times))),
    "hourly": (_even, lambda rng, times: np.round(times * rng.uniform(8, 12, len(times)))),
    "flat_fee": (_even, lambda _, times: times + 15),
    "test_suite": (_long_tailed, lambda rng, times: rng.beta(0.6, 12, len(times))),
    "measured": (_fractional, lambda rng, times: times**0.7 * rng.uniform(0.5, 2, len(times))),
    "giants": (_with_giants, lambda rng, times: np.round(times * rng.uniform(9, 11, len(times)))),
}


def _scenarios(typical: float, factors: Iterable[float], chances: Iterable[float]) -> str:
    points = (f"{typical * factor:.0f}: {chance}" for factor, chance in zip(factors, chances, strict=True))
    return f"discrete({', '.join(points)})"


# Each kind writes a spec around a typical deadline.
DEADLINE_KINDS: dict[str, Callable[[Generator, float], str]] = {
    "fixed": lambda _, typical: f"{typical:.0f}",
    "scenarios": lambda _, typical: _scenarios(typical, (0.6, 1, 1.3), (0.25, 0.5, 0.25)),
    "history": lambda rng, typical: _scenarios(
        typical, np.sort(rng.gamma(12, 1 / 12, 10)).tolist(), [0.1] * 10
    ),
    "normal": lambda rng, typical: f"normal(mean={typical:.1f}, sd={typical * rng.uniform(0.06, 0.3):.2f})",
    "uniform": lambda _, typical: f"uniform(low={0.7 * typical:.1f}, high={1.3 * typical:.1f})",
    "lognormal": lambda rng, typical: f"lognormal(median={typical:.1f}, sigma={rng.uniform(0.2, 0.6):.2f})",
    "exponential": lambda _, typical: f"exponential(mean={typical:.1f})",
}


def example(
    job_kind: str, deadline_kind: str, jobs: int, rng: Generator, number: int = 0, machines: int = 1
) -> Example:
    """Return an instance in which 30 to 60% of the work typically fits on the machines."""
    draw_times, draw_weights = JOB_KINDS[job_kind]
    times = draw_times(rng, jobs)
    weights = draw_weights(rng, times)
    typical = max(1.0, float(times.sum()) * rng.uniform(0.3, 0.6) / machines)
    deadline = DEADLINE_KINDS[deadline_kind](rng, typical)
    return Example(f"{job_kind}/{deadline_kind}/{number}", weights, times, deadline)


def examples(count: int, jobs: int, seed: int = 0, machines: int = 1) -> Iterator[Example]:
    """Yield instances; any 42 in a row hold every pairing of kinds. A larger count only adds more."""
    rng = np.random.default_rng(seed)
    job_kinds, deadline_kinds = list(JOB_KINDS), list(DEADLINE_KINDS)
    for number in range(count):
        kinds = job_kinds[number % len(job_kinds)], deadline_kinds[number % len(deadline_kinds)]
        yield example(*kinds, jobs, rng, number, machines)


def write_instances(
    location: str, count: int, jobs: int, seed: int = 0, machines: int = 1, rules: bool = False
) -> None:
    """Write `examples` a few at a time: as long CSV or TSV if the name says so, else as wide parquet."""
    check_ending(location, "--output", PARQUET, "give a name that ends in .parquet, .csv or .tsv")
    pending = examples(count, jobs, seed, machines)
    groups = iter(lambda: list(islice(pending, 1 + _JOBS_PER_ROW_GROUP // (jobs + 20))), [])
    tables = (_wide(group, machines) for group in groups)
    empty = _wide([], machines)
    if rules:
        # The rules have a stream of their own, so that the jobs are the same with and without them.
        rng = np.random.default_rng([seed, 1])
        tables = (_with_rules(table, jobs, rng) for table in tables)
        empty = _with_rules(empty, jobs, rng)
    delimiter = SEPARATORS.get(ending_of(location))
    with writing(location, "--output") as file:
        if delimiter:
            _write_long(file, tables, empty, delimiter)
        else:
            _write_wide(file, tables, empty)


def _wide(group: list[Example], machines: int) -> pa.Table:
    table = pa.Table.from_pylist([each._asdict() for each in group], _WIDE)
    return table.append_column("machines", pa.repeat(machines, len(group))) if machines > 1 else table


def _with_rules(table: pa.Table, jobs: int, rng: Generator) -> pa.Table:
    rules = pa.Table.from_pylist([example_rules(jobs, rng) for _ in range(len(table))], RULE_FIELDS)
    return pa.table([*table.columns, *rules.columns], [*table.schema.names, *rules.schema.names])


def _write_wide(file: IO[bytes], tables: Iterable[pa.Table], empty: pa.Table) -> None:
    with pq.ParquetWriter(file, empty.schema, write_page_checksum=True) as writer:
        for table in tables:
            writer.write_table(table)


def _write_long(file: IO[bytes], tables: Iterable[pa.Table], empty: pa.Table, delimiter: str) -> None:
    options = pyarrow.csv.WriteOptions(delimiter=delimiter)
    with pyarrow.csv.CSVWriter(file, _long(empty).schema, write_options=options) as writer:
        for table in tables:
            writer.write_table(_long(table))


def _long(wide: pa.Table) -> pa.Table:
    owners = pc.list_parent_indices(wide["weights"])
    columns = {}
    for name, cells in zip(wide.schema.names, wide.columns, strict=True):
        of_jobs = pc.list_flatten(cells) if pa.types.is_list(cells.type) else cells.take(owners)
        if pa.types.is_list(of_jobs.type):
            of_jobs = pc.binary_join(of_jobs.cast(pa.list_(pa.string())), "; ")
        columns[_LONG_NAMES.get(name, name)] = of_jobs
    return pa.table(columns)
