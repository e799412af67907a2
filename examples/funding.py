"""Rank projects before the budget is known; they will be funded from the top until the money runs out.

Money plays the part of time: a project's cost is its processing time, and the budget is the deadline.
The file is a plain CSV with its own column names, as it would come from a spreadsheet.
"""

import csv
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import pipeline

FOLDER = Path("example_output")
BUDGET = "discrete(400000: 0.3, 550000: 0.5, 700000: 0.2)"
PROJECTS = ["library", "cycle lane", "playground", "pool", "street trees", "lighting", "clinic", "skate park"]


def write_invented_projects(path: Path) -> None:
    rng = np.random.default_rng(1)
    costs = rng.integers(4, 36, len(PROJECTS)) * 10_000
    votes = (costs / 100 * rng.uniform(0.8, 1.2, len(PROJECTS))).astype(int)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("Project", "Votes", "Cost"), *zip(PROJECTS, votes, costs, strict=True)])


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    write_invented_projects(FOLDER / "projects.csv")

    run = pipeline.run(
        FOLDER / "projects.csv",
        FOLDER / "projects_schedules",
        columns={"job_id": "Project", "weight": "Votes", "processing_time": "Cost"},
        deadline=BUDGET,
        epsilon=0,
        workers=0,
        overwrite=True,
    )

    (plan,) = pq.read_table(run.output).to_pylist()
    print(f"\nExpected votes served: {plan['value']:,.0f}")
    print(f"By votes / cost, passing over what no budget could pay for: {plan['baseline_value']:,.0f}")
    ranking = zip(plan["job_ids"], plan["completion_times"], plan["on_time_probability"], strict=True)
    for project, spent, chance in ranking:
        print(f"  {project:<14}{spent:>11,.0f} spent by then, funded with chance {chance:.0%}")


if __name__ == "__main__":
    main()
