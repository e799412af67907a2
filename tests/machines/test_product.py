import csv
import io
import json
import re
import shutil
from importlib import import_module
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.generator import write_instances
from pipeline.running.supervision import supervised
from tests.commands.conftest import command  # noqa: F401
from tests.run.support import rows_of
from uckp_core import solve
from workflows.run_clock import RunClock

SHOP = """\
instance_id,job_id,weight,processing_time,deadline,benches
monday,table,6,5.5,10,2
monday,stool,5,5,,
monday,shelf,5,5,,2
monday,chest,1,9,,
tuesday,table,6,5.5,10,
tuesday,stool,5,5,,
"""
BY_COLUMN = ("--column", "machines=benches")


@pytest.fixture
def run(command, tmp_path, monkeypatch):  # noqa: F811
    # The command would take over this process's signals and its exit.
    monkeypatch.setattr(
        import_module("pipeline.commands.run"),
        "run_as_process",
        lambda request: supervised(request, RunClock()).exit_code,
    )
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.csv").write_text(SHOP)

    def call(*arguments, name="shop.csv"):
        return command("run", "--input", name, "--output", "out", "--workers", 0, *arguments)

    call.other = command
    return call


def wide(machines, name="machines"):
    jobs = [[6, 5, 5, 2]] * len(machines)
    columns = {"weights": jobs, "processing_times": jobs, "deadline": [10] * len(machines), name: machines}
    pq.write_table(pa.table(columns), "wide.parquet")
    return "wide.parquet"


def test_a_count_comes_from_its_column_or_else_from_the_option(run):
    done = run(*BY_COLUMN)
    assert [(row["value"], row["machine"]) for row in rows_of("out")] == [(16, [0, 1, 1, 0]), (6, [0, 0])]
    assert "machines from the column 'benches', or else 1" in done.out
    done = run(*BY_COLUMN, "--machines", 3, "--overwrite")
    assert [(row["value"], row["machine"]) for row in rows_of("out")] == [(16, [0, 1, 1, 0]), (11, [0, 1])]
    assert "3 machines where no count is stated" in done.err


def test_on_one_machine_the_output_is_as_without_the_option(run):
    name = wide([2, 0])
    done = run(name=name)
    assert (done.code, done.out.count("machines")) == (0, 0)
    assert "the column 'machines' was ignored; to read it, add --column machines=machines" in done.err
    assert [row["value"] for row in rows_of("out")] == [10, 10]
    assert "machine" not in rows_of("out")[0]
    assert "already complete" in run("--machines", 1, name=name).err
    assert "machine" not in run.other("show", "out", "--csv", "-").out


def test_a_folder_named_for_a_count_is_read_only_when_asked(run, tmp_path):
    (tmp_path / "hive/machines=2").mkdir(parents=True)
    (tmp_path / wide([1], "other")).rename("hive/machines=2/part.parquet")
    assert "--column machines=machines" in run(name="hive").err
    assert rows_of("out")[0]["value"] == 10
    run("--column", "machines=machines", "--overwrite", name="hive")
    assert rows_of("out")[0]["value"] == 18


def test_a_bad_count_costs_no_other_row(run):
    name, asked = (
        wide(["0", "2", "-1", "2.5", "10001", "two", "10000", None]),
        ("--column", "machines=machines"),
    )
    assert run(*asked, name=name).code == 3
    rows = rows_of("out")
    assert [row["value"] for row in rows] == [None, 18, None, None, None, None, 18, 10]
    assert rows[3]["message"] == "machines: is 2.5; give a whole number from 1 to 10,000"
    assert rows[3]["machine"] is None
    checked = run.other("validate", "--input", name, *asked)
    assert (checked.code, "5 faults (machines 5)" in checked.out) == (3, True)
    assert run.other("verify", "--input", name, "--output", "out").code == 0


def test_the_rows_of_an_instance_must_agree_on_its_count(run, tmp_path):
    (tmp_path / "shop.csv").write_text(SHOP.replace("shelf,5,5,,2", "shelf,5,5,,3"))
    assert run(*BY_COLUMN).code == 3
    assert "machines: is 2 in row 2 but 3 in row 4" in rows_of("out")[0]["message"]


@pytest.mark.parametrize("count", ["0", "-1", "2.5", "10001", "many", "nan"])
def test_a_bad_option_is_a_usage_error(run, tmp_path, count):
    for done in (run("--machines", count), run.other("validate", "--input", "shop.csv", "--machines", count)):
        assert done.code == 2
        assert re.search(f"--machines is '?{count}'?; give a whole number from 1 to 10,000", done.err)
    assert not (tmp_path / "out").exists()


def test_a_run_resumes_only_on_the_same_machines(run, tmp_path):
    run("--machines", 2)
    whole, manifest = rows_of("out"), tmp_path / "out/_manifest.json"
    for part in (tmp_path / "out").glob("*.parquet"):
        pq.write_table(pq.read_table(part).slice(1), part)
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"complete": False}))
    assert "--machines was 2 and is now 3" in run("--machines", 3).err
    assert "--machines was 2 and is now not given" in run().err
    assert run("--machines", 2).code == 0
    assert rows_of("out") == whole


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({}, "no faults"),
        ({"machine": [0, 1, 0, 1]}, "value: is 16.0, but the order is worth 11.0"),
        ({"machine": [0, 1, 2, 0]}, "machine: does not give each job a machine from 0 to 1"),
        ({"machine": [0, 1]}, "machine: does not give"),
        ({"machine": None}, "machine: does not give"),
        ({"machine": [0, 0, 1, 1]}, "order: does not list the jobs by their start times"),
        ({"greedy_value": 6.0}, "the density order is worth 16.0"),
    ],
)
def test_verify_plays_each_machine_out(run, tmp_path, change, finding):
    run("--machines", 2)
    table = pq.read_table("out").sort_by("input_row")
    for part in (tmp_path / "out").glob("*.parquet"):
        part.unlink()
    first, second = table.to_pylist()
    pq.write_table(pa.Table.from_pylist([first | change, second], table.schema), "out/changed.parquet")
    done = run.other("verify", "--input", "shop.csv", "--output", "out")
    assert (finding in done.out, done.code) == (True, 3 if change else 0)


def test_an_output_that_an_earlier_release_stored_still_opens(run):
    shutil.copytree(Path(__file__).with_name("stored_output"), "out")
    assert "no faults" in run.other("verify", "--input", "shop.csv", "--output", "out").out
    assert '"monday",3,2,"shelf",5.0,10.0,1.0,1' in run.other("show", "out", "--csv", "-").out
    assert "already complete" in run(*BY_COLUMN).err


def test_a_short_window_still_gives_every_instance_its_machines(run):
    write_instances("in.parquet", 12, 40, machines=3)
    assert run("--machines", 3, "--epsilon", 0, "--max-runtime", "6s", name="in.parquet").code == 0
    assert [set(row["machine"]) for row in rows_of("out")] == [{0, 1, 2}] * 12
    assert run.other("verify", "--input", "in.parquet", "--output", "out").code == 0


def test_show_goes_machine_by_machine(run):
    run("--machines", 2)
    lines = [line.split() for line in run.other("show", "out", "--row", 0).out.splitlines()[3:]]
    assert [" ".join(line[:3] + line[5:7]) for line in lines] == [
        *("0 1 table 0 5.5", "0 4 chest 5.5 14.5"),
        *("1 2 stool 0 5", "1 3 shelf 5 10"),
    ]
    jobs = csv.DictReader(io.StringIO(run.other("show", "out", "--row", 0, "--csv", "-").out))
    assert [(job["machine"], float(job["start_time"])) for job in jobs] == [
        ("0", 0),
        ("1", 0),
        ("1", 5),
        ("0", 5.5),
    ]


@pytest.mark.parametrize(("machines", "lanes"), [(2, 2), (300, 64)])
def test_the_report_draws_a_lane_for_each_machine_and_stays_small(run, tmp_path, machines, lanes):
    run.other("generate", "--output", "many.csv", "--count", 1, "--jobs", 6000, "--machines", machines)
    run("--column", "machines=machines", "--method", "greedy", name="many.csv")
    (tmp_path / "many.csv").unlink()  # With its input, the report would solve variants for seconds.
    assert run.other("report", "out").code == 0
    page = (tmp_path / "out/_report.html").read_text()
    labels = re.findall(r">([^<>]+)</text>", page.split('class="wide"')[1].split("</svg>")[0])
    assert {"machine", "chance on time", str((lanes - 1) // 4 * 4 or 1)} <= set(labels)
    assert ("The first 64 of 300 machines" in page) == (machines > lanes)
    assert len(page) < 1_000_000


def test_workers_give_the_rows_that_solve_gives(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.running.solving._FEW_INSTANCES", 0)
    write_instances(str(tmp_path / "in.parquet"), 14, 30, machines=3)
    pipeline.run(tmp_path / "in.parquet", tmp_path / "out", machines=3, epsilon=0.005, workers=2, quiet=True)
    assert json.loads((tmp_path / "out/_manifest.json").read_text())["tasks"]["search"]
    for given, row in zip(
        pq.read_table(tmp_path / "in.parquet").to_pylist(), rows_of(tmp_path / "out"), strict=True
    ):
        result = solve(given["weights"], given["processing_times"], given["deadline"], 0.005, machines=3)
        assert (row["order"], row["machine"]) == (result.order.tolist(), result.machine.tolist())
        assert (row["value"], row["upper_bound"]) == (result.value, result.upper_bound)
