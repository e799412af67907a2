"""`validate`, `verify`, `show`, `report` and `generate` under rules."""

import csv
import io
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.outputs.dataset import Dataset
from pipeline.report import timelines
from pipeline.show.schedules import chosen_schedules

PLAN = """job_id,weight,processing_time,requires,choice,mandatory,<i>people
base,1,2,,,yes,0
left,9,1,base,,,1
right,8,1,base,,,1
=<b>big,7,1,base,size,,0
small,2,1,base,size,,0
crowd,1,1,,,,5
after,1,1,crowd,,,0
"""
VERIFY = ("verify", "--input", "plan.csv", "--output", "out")


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """An output in which the second machine idles until `base` ends."""
    monkeypatch.chdir(tmp_path)
    Path("plan.csv").write_text(PLAN)
    rules = {"rules": True, "caps": {"<i>people": 3}}
    pipeline.run("plan.csv", "out", deadline=4, machines=2, epsilon=0, workers=0, quiet=True, **rules)
    return Dataset("out")


def test_show_says_why(planned, command):
    printed = " ".join(command("show", "out", "--row", 0).out.split())
    assert "base 1 2 0 2 100% must run first" in printed
    assert "2 3 100% waits for base" in printed
    assert "small 2 1 its choice went to =<b>big" in printed
    assert "crowd 1 1 the cap on <i>people is full: it needs 5, with 1 of 3 left" in printed
    assert "after 1 1 it requires crowd, which is left out" in printed
    assert "<i>people 2 3" in printed


def test_the_spreadsheet_has_every_job(planned, command):
    lines = {
        line["job_id"]: line for line in csv.DictReader(io.StringIO(command("show", "out", "--csv", "-").out))
    }
    assert len(lines) == 7
    assert "'=<b>big" in lines
    assert (lines["small"]["position"], lines["small"]["why"]) == ("", "left out: its choice went to =<b>big")
    assert min(float(line["start_time"]) for line in lines.values() if line["machine"] == "1") == 2


def test_the_report_shows_caps_reasons_and_idle_machines(planned, command):
    assert command("report", "out", "--row", 0).code == 0
    page = Path("out/_report.html").read_text("utf-8")
    assert "its choice went to =&lt;b&gt;big" in page
    assert "2 of 3" in page
    assert "<b>" not in page
    assert "<i>" not in page
    (schedule,) = chosen_schedules(planned, [], [0])
    lanes = timelines._lanes(schedule, pa.array(schedule.completion_times).to_numpy())
    assert [lane.starts[0] for lane in lanes] == [0, 2]


def test_verify_takes_the_rules_of_the_run_or_others(planned, command):
    assert command(*VERIFY).code == 0
    assert "whose cap is 1" in command(*VERIFY, "--cap", "<i>people=1").out


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"order": [1, 0, 2, 3]}, "order: job 'left' requires job 'base'"),
        ({"order": [0, 1, 3, 4]}, "share a choice"),
        ({"start_times": [0, 0, 2, 3]}, "start_times: does not follow"),
        ({"last_prerequisite": None}, "last_prerequisite: does not follow"),
        ({"left_out": []}, "left_out: does not follow"),
        ({"cap_use": [{"name": "<i>people", "used": 1, "cap": 3}]}, "cap_use: does not follow"),
    ],
)
def test_verify_finds_a_false_row(planned, command, change, fault):
    (part,) = Path("out").glob("*.parquet")
    table = pq.read_table(part)
    pq.write_table(pa.Table.from_pylist([table.to_pylist()[0] | change], table.schema), part)
    outcome = command(*VERIFY)
    assert outcome.code == 3
    assert fault in outcome.out


@pytest.mark.parametrize("name", ["a.parquet", "a.csv"])
@pytest.mark.parametrize("jobs", [1, 30])
def test_generated_rules_are_valid(tmp_path, command, name, jobs):
    written = command("generate", "--output", tmp_path / name, "--count", 20, "--jobs", jobs, "--rules")
    options = written.out.partition("run them with ")[2].split()
    outcome = command("validate", "--input", tmp_path / name, *options)
    assert (outcome.code, "note" in outcome.err) == (0, False)
    assert "requires, choice, mandatory" in outcome.err


@pytest.mark.parametrize("caps", [["people"], ["people=1", "people=2"], ["people=-1"]])
def test_a_mistyped_cap_is_wrong_usage(command, caps):
    outcome = command("validate", "--input", "plan.csv", *(f"--cap={cap}" for cap in caps))
    assert outcome.code == 2
    assert "--cap" in outcome.err
