"""Answers that are reused a batch at a time give the rows that they give one by one."""

import numpy as np
import pyarrow as pa
import pytest

import pipeline
from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, draw_row
from workflows.records import reused
from workflows.tasks import screen, slices

OPTIONS = {"workers": 0, "quiet": True, "columns": {"machines": "machines"}}


def table_of(rows):
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: [np.array(row.get(name)).tolist() for row in rows] for name in names})


@pytest.mark.parametrize(("job_ids", "epsilon"), [(list("abcdef"), 0.2), (list(range(6)), 0.01)])
def test_rows_are_the_same_either_way(tmp_path, monkeypatch, job_ids, epsilon):
    rng = np.random.default_rng(1)
    rows = [draw_row(jobs, due, 6, rng) for jobs in JOB_KINDS for due in DEADLINE_KINDS]
    for number, row in enumerate(rows):
        row["weights"][0] *= number % 5 > 0
        row.update(instance_id=number, machines=1 + number % 3, job_ids=job_ids if number % 2 else None)
    pipeline.run(table_of(rows), tmp_path / "first", epsilon=0.2, **OPTIONS)
    for row in rows[:6]:
        for name in ("weights", "processing_times", "job_ids"):
            row[name] = None if row[name] is None else row[name][::-1]
    rows[7]["weights"] = rows[7]["weights"] * 2
    rows[8]["job_ids"] = job_ids
    rows[9]["job_ids"] = None

    one_by_one = []
    earlier_answer = slices.earlier_answer
    monkeypatch.setattr(slices, "earlier_answer", lambda row: one_by_one.append(row) or earlier_answer(row))
    monkeypatch.setattr(screen, "_FIRST_SLICE", len(rows))

    def second_run(name):
        result = pipeline.run(
            table_of(rows), tmp_path / name, reuse=tmp_path / "first", epsilon=epsilon, **OPTIONS
        )
        return result.to_arrow().drop_columns("seconds").sort_by("input_row").to_pylist()

    together = second_run("together")
    assert 7 <= len(one_by_one) < (12 if epsilon == 0.2 else 60)
    monkeypatch.setattr(reused, "FEWEST_ROWS", 1000)
    assert together == second_run("apart")
