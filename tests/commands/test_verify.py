"""`verify` passes a true output and finds each kind of false one."""

import math
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from tests.inputs.reading import saved

VERIFY = ("verify", "--input", "plans.parquet", "--output", "plans_schedules")
PUBLISHED = Path(__file__).parents[3] / "shared" / "data" / "paintcontrol.csv"


def test_a_true_output_passes_in_any_order(command, rewrite):
    rewrite(list.reverse)
    bounds = "Proved 0 of 5 bounds again; 5 could not be checked, since the run had no --certify.\n"
    assert command(*VERIFY)[:2] == (0, bounds + "Checked 6 rows against 6 instances; no faults.\n")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"value": 464.7}, "value"),
        ({"value": math.nan}, "value"),
        ({"order": [0, 1, 2]}, "value"),
        ({"order": [2, 2, 0]}, "order"),
        ({"order": [2, 1]}, "order"),
        ({"order": [2, 1, None]}, "order"),
        ({"order": None}, "order"),
        ({"upper_bound": 400.0}, "upper_bound"),
        ({"upper_bound": None}, "upper_bound"),
        ({"gap": 0.001}, "gap"),
        ({"upper_bound": 500.0}, "status"),
        ({"upper_bound": 500.0, "status": "within_epsilon"}, "status"),
        ({"status": "invalid"}, "status"),
        ({"status": "failed"}, "status"),
        ({"status": "fine"}, "status"),
        ({"greedy_value": 1.0}, "greedy_value"),
        ({"baseline_value": 1.0}, "baseline_value"),
        ({"baseline_value": None}, "baseline_value"),
        ({"input_weights": [240, 230, 330]}, "input_weights"),
        ({"input_times": None}, "input_times"),
        ({"digest": bytes(16)}, "digest"),
        ({"completion_times": [230, 450, 751]}, "completion_times"),
        ({"on_time_probability": [1, 1, 0]}, "on_time_probability"),
        ({"on_time_probability": None}, "on_time_probability"),
        ({"job_ids": ["table", "shelves", "bench"]}, "job_ids"),
        ({"instance_id": "sunday"}, "instance_id"),
    ],
    ids=str,
)
def test_a_false_claim_is_named(command, rewrite, change, field):
    rewrite(lambda rows: rows[0].update(change))
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert f"input row 0 (monday): {field}: " in out
    assert "input row 1" not in out


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda rows: rows.pop(1), "input row 1 (007): row: is missing"),
        (lambda rows: rows.clear(), "input row 5 (idle): row: is missing"),
        (lambda rows: rows.append(rows[1]), "input row 1 (007): row: is stored 2 times"),
        (lambda rows: rows.append({**rows[0], "input_row": 6}), "but not in the input"),
        (lambda rows: rows[3].update(status="optimal"), "but the instance is invalid"),
        (lambda rows: rows[0].update(status="limit"), "manifest: counts"),
    ],
)
def test_rows_must_match_instances_one_to_one(command, rewrite, change, fault):
    rewrite(change)
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert fault in out


def test_only_the_method_greedy_may_stay_below_the_baseline(command, tmp_path):
    path = saved(tmp_path, "weight,processing_time,deadline\n9,3,5\n8,3,\n1,2,\n")
    output = tmp_path / "out"
    (row,) = pipeline.run(path, output, method="greedy", workers=0, quiet=True).to_arrow().to_pylist()
    assert (row["value"], row["baseline_value"]) == (9, 10)
    assert command("verify", "--input", path, "--output", output).code == 0
    manifest = output / "_manifest.json"
    manifest.write_text(manifest.read_text().replace('"greedy"', '"auto"'))
    assert "below the baseline's 10" in command("verify", "--input", path, "--output", output).out


def test_a_damaged_part_is_a_fault(command, solved):
    next(solved.glob("*.parquet")).write_bytes(b"PAR1")
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "part: cannot read" in out


def test_a_changed_input_is_a_fault(command, solved):
    table = pq.read_table("plans.parquet")
    pq.write_table(table.set_column(4, "deadline", [["1"] * 6]), "plans.parquet")
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "input: differs" in out
    assert "(monday): value: " in out


@pytest.mark.parametrize("published", [False, True])
def test_the_columns_and_deadline_of_the_run_are_used(command, tmp_path, published):
    if published and not PUBLISHED.exists():
        pytest.skip("the published test suite is not beside the checkout")
    path = PUBLISHED if published else saved(tmp_path, ",time,rate\n0,500000,0.1\n1,200000,0.05\n")
    columns, deadline = {"weight": "rate", "processing_time": "time"}, "normal(mean=600000, sd=90000)"
    result = pipeline.run(path, tmp_path / "out", columns=columns, deadline=deadline, workers=0, quiet=True)
    assert result.counts["optimal"] + result.counts["within_epsilon"] == 1
    assert command("verify", "--input", path, "--output", tmp_path / "out").code == 0
    assert command("verify", "--input", path, "--output", tmp_path / "out", "--deadline", 9).code == 3
