"""Share test suites out over their runners, to catch the most failures before the CI slot ends.

A test's weight is how often it fails. Nobody knows how long tonight's slot will last, so the lengths of
past slots serve as equally likely deadlines. The baseline goes by failure rate / time, and passes over
tests that can no longer end in any slot.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pipeline

FOLDER = Path("example_output")


def invented_suite(name: str, tests: int, runners: int, rng: np.random.Generator) -> dict:
    """Return one row of the wide layout. Slow tests tend to fail more often."""
    seconds = np.ceil(rng.lognormal(3.5, 1.3, tests))
    return {
        "instance_id": name,
        "job_ids": [f"test_{name}_{number:03}" for number in range(tests)],
        "weights": (1 - np.exp(-seconds * rng.uniform(0.5, 2, tests) / 3000)).round(4),
        "processing_times": seconds,
        "runners": runners,
        "deadline_values": (seconds.sum() / runners * rng.normal(0.4, 0.05, 30)).round(),
    }


def main() -> None:
    rng = np.random.default_rng(1)
    suites = [invented_suite(*suite, rng) for suite in (("api", 25, 2), ("ui", 60, 3), ("core", 200, 8))]
    FOLDER.mkdir(exist_ok=True)
    pq.write_table(pa.Table.from_pylist(suites), FOLDER / "suites.parquet")

    run = pipeline.run(
        FOLDER / "suites.parquet",
        FOLDER / "suites_schedules",
        columns={"machines": "runners"},
        workers=0,
        overwrite=True,
    )

    for row in pq.read_table(run.output).sort_by("input_row").to_pylist():
        caught = (
            f"{row['value']:.3f} failures caught in a slot ({row['baseline_value']:.3f} for the baseline)"
        )
        print(f"\n{row['instance_id']}: {caught}")
        for runner in sorted(set(row["machine"])):
            tests = [test for test, on in zip(row["job_ids"], row["machine"], strict=True) if on == runner]
            print(f"  runner {runner} starts with {', '.join(tests[:3])}")


if __name__ == "__main__":
    main()
