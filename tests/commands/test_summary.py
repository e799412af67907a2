"""The summary, in words and as JSON."""

import json
from datetime import datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import pipeline

STORED = Path(__file__).parents[1] / "run"
# The density order runs `long` in vain, and so gets 10. The baseline passes over it, and gets 11.
JOBS = pa.table({"job_id": ["first", "long", "short"], "weight": [10, 9, 1], "processing_time": [2, 3, 1]})


def _json(command, output):
    code, out, _ = command("show", output, "--json")
    assert code == 0
    return json.loads(out, parse_constant=pytest.fail)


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
    manifest = json.loads((solved / "_manifest.json").read_text())
    manifest["options"]["reuse"] = "yesterday"
    (solved / "_manifest.json").write_text(json.dumps(manifest))
    assert "reuse    3 reused, 0 kept, 1 changed, 1 new" in command("show", solved).out
    assert _json(command, solved)["reuse"] == {"reused": 3, "kept": 0, "changed": 1, "new": 1}


def test_json_has_what_monitoring_needs(command, solved):
    figures = _json(command, solved)
    assert figures["counts"] == {"optimal": 5, "within_epsilon": 0, "limit": 0, "invalid": 1, "failed": 0}
    assert figures["total_value"] == pytest.approx(pc.sum(pq.read_table(solved)["value"]).as_py())
    assert figures["worst_gap"] < 1e-9
    assert (figures["complete"], figures["instances"], figures["reuse"]) == (True, 6, None)
    assert datetime.fromisoformat(figures["started"]) <= datetime.fromisoformat(figures["ended"])
    assert [row["instance_id"] for row in figures["attention"]] == ["bad"]


def test_json_stays_strict_when_figures_overflow_or_rows_are_missing(command, solved, rewrite):
    rewrite(lambda rows: [row.update(value=1.7e308, baseline_value=1.0) for row in rows[:2]])
    figures = _json(command, solved)
    assert (figures["total_value"], figures["mean_gain"]) == (None, None)
    for part in solved.glob("*.parquet"):
        part.unlink()
    figures = _json(command, solved)
    assert (figures["complete"], figures["total_value"], figures["worst_gap"]) == (False, 0, None)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_json_of_an_older_unfinished_output(command, version):
    figures = _json(command, STORED / f"format_{version}/unfinished")
    assert (figures["complete"], figures["started"], figures["ended"]) == (False, None, None)
    assert 0 < figures["rows"] < figures["instances"]
    assert figures["baseline_column"] == "greedy_value"


@pytest.mark.parametrize("other", [("--row", 0), ("--to", "a.csv"), ("--csv", "-")])
def test_json_is_never_mixed_with_something_else(command, solved, other):
    assert command("show", solved, "--json", *other)[:2] == (2, "")
