"""The summary, in words and as JSON."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline

STORED = Path(__file__).parents[1] / "run"
# The density order runs `long` in vain, and so gets 10. The baseline passes over it, and gets 11.
JOBS = pa.table({"job_id": ["first", "long", "short"], "weight": [10, 9, 1], "processing_time": [2, 3, 1]})


def test_the_gain_is_over_the_baseline(command, tmp_path):
    pipeline.run(JOBS, tmp_path, deadline=4, workers=0, quiet=True)
    out = command("show", tmp_path).out
    assert "value    11 in all" in out
    assert "mean 0%, best 0% over the baseline; 0 schedules improved" in out
    assert "reuse" not in out.partition("\n")[2]


def test_a_schedule_below_the_baseline_is_said_to_be(command, tmp_path):
    pipeline.run(JOBS, tmp_path, deadline=4, method="greedy", workers=0, quiet=True)
    assert "1 schedule below the baseline" in command("show", tmp_path).out


@pytest.mark.parametrize("version", [1, 4])
def test_an_older_output_says_that_it_has_no_baseline(command, version):
    out = command("show", STORED / f"format_{version}/finished").out
    assert "over the density order" in out
    assert "has no baseline" in out


def test_what_was_reused_is_counted(command, solved):
    table = pq.read_table(solved).sort_by("input_row")
    for part in solved.glob("*.parquet"):
        part.unlink()
    table = table.append_column("reuse", [["reused", "reused", "changed", None, "new", "reused"]])
    pq.write_table(table[:2], solved / "0.parquet")
    pq.write_table(table[2:], solved / "1.parquet")
    assert "reuse    3 reused, 0 kept, 1 changed, 1 new" in command("show", solved).out
