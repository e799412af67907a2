"""`show --to`: one row for each job, with its ids unchanged."""

import json
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

import pipeline

IDS = ["=b", "007", "1e5", " a ", "<r>x</r>", "a\x01\r\nb\u2028", "_x0041_", "https://a.example", "é" * 3000]
LOSSLESS = ["jobs.parquet", "jobs.xlsx", "jobs.jsonl"]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _solve(job_ids, instance_id="plan", **options):
    """Solve one instance whose best order is that of its jobs."""
    weights = list(range(len(job_ids), 0, -1))
    plan = {"instance_id": instance_id, "job_ids": job_ids, "weights": weights}
    plan |= {"processing_times": [1] * len(job_ids), "choice": ["same"] * len(job_ids)}
    deadline = "survival(0: 1, 100: 0)"
    pipeline.run(pa.Table.from_pylist([plan]), "out", deadline=deadline, workers=0, quiet=True, **options)


def _rows(name):
    if name.endswith(".parquet"):
        return pq.read_table(name).to_pylist()
    if name.endswith(".jsonl"):
        return [json.loads(line, parse_constant=pytest.fail) for line in Path(name).read_text().splitlines()]
    if name.endswith(".csv"):
        return pd.read_csv(name).to_dict("records")
    names, *lines = CalamineWorkbook.from_path(name).get_sheet_by_index(0).to_python()
    return [dict(zip(names, line, strict=True)) for line in lines]


def test_ids_come_back_unchanged(command):
    _solve(IDS, "=1+1")
    for name in LOSSLESS:
        assert command("show", "out", "--to", name) == (0, f"Wrote 9 jobs to {name}\n", "")
        assert [(row["instance_id"], row["job_id"]) for row in _rows(name)] == [
            ("=1+1", each) for each in IDS
        ]
    sheet = openpyxl.load_workbook("jobs.xlsx").active
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["B"] + sheet["E"]} == {("s", None)}


def test_whole_numbers_keep_every_digit_also_when_left_out(command):
    ids = [2**63 - 1, 2**63 - 2, 7]
    _solve(ids, 2**63 - 1, rules=True)
    for name in LOSSLESS:
        command("show", "out", "--to", name)
        kind = str if name.endswith(".xlsx") else int
        rows = _rows(name)
        assert [row["job_id"] for row in rows] == list(map(kind, ids))
        assert {row["instance_id"] for row in rows} == {kind(2**63 - 1)}
        assert [(row["weight"], row["why"][:8]) for row in rows] == [
            (3, ""),
            (2, "left out"),
            (1, "left out"),
        ]


@pytest.mark.parametrize("name", [*LOSSLESS, "jobs.csv"])
def test_each_job_has_its_own_weight_and_time(command, solved, name):
    assert "left out 1 instance without a schedule" in command("show", solved, "--to", name).err
    figures = ("job_id", "weight", "processing_time", "start_time", "completion_time")
    assert [[row[each] for each in figures] for row in _rows(name) if row["input_row"] == 0] == [
        ["bench", 240, 230, 0, 230],
        ["shelves", 230, 220, 230, 450],
        ["table", 330, 300, 450, 750],
    ]


def test_kept_columns_follow_their_jobs_also_when_left_out(command):
    jobs = {
        "job_id": ["a", "b", "c"],
        "weight": [1, 3, 2],
        "processing_time": [1, 1, 1],
        "choice": ["x", "x", None],
    }
    kept = {
        "owner": ["=ann", None, "007"],
        "due": [date(2027, 1, day) for day in (1, 2, 3)],
        "serial": [2**62 + 1, 2, 3],
        "position": [1.5, float("inf"), 3.5],
    }
    table = pa.table(jobs | kept | {"team": ["red"] * 3})
    options = {"rules": True, "columns": {"instance_id": "team"}, "keep": [*kept, "team"]}
    pipeline.run(table, "out", deadline="survival(0: 1, 9: 0)", workers=0, quiet=True, **options)
    expected = {
        "jobs.parquet": ["a", "red", "=ann", date(2027, 1, 1), 2**62 + 1, 1.5],
        "jobs.xlsx": ["a", "red", "=ann", date(2027, 1, 1), str(2**62 + 1), 1.5],
        "jobs.jsonl": ["a", "red", "=ann", "2027-01-01", 2**62 + 1, 1.5],
        "jobs.csv": ["a", "red", "'=ann", "2027-01-01", 2**62 + 1, 1.5],
    }
    for name, left_out in expected.items():
        assert "position is written as kept_position" in command("show", "out", "--to", name).err
        rows = _rows(name)
        assert [
            rows[2][each] for each in ("job_id", "team", "owner", "due", "serial", "kept_position")
        ] == left_out
        assert (rows[1]["job_id"], rows[1]["owner"], rows[1]["position"]) == ("c", "007", 2)


def test_many_jobs_come_in_several_tables(command, solved, monkeypatch):
    command("show", solved, "--to", "whole.parquet")
    monkeypatch.setattr("pipeline.show.export.jobs._JOBS_AT_ONCE", 2)
    command("show", solved, "--to", "cut.parquet")
    assert pq.read_metadata("cut.parquet").num_row_groups > 2
    assert _rows("cut.parquet") == _rows("whole.parquet")


def test_csv_says_that_it_guards_formulas(command, solved):
    assert "put an apostrophe before 2 cells" in command("show", solved, "--row", 2, "--to", "a.csv").err
    assert _rows("a.csv")[0]["job_id"] == "'=1+1"


def test_a_full_sheet_is_followed_by_another(command, solved, monkeypatch):
    monkeypatch.setattr("pipeline.show.export.workbook._JOBS_ON_A_SHEET", 4)
    assert "the jobs are on 3 sheets" in command("show", solved, "--to", "a.xlsx").err
    assert [len(sheet) for sheet in pd.read_excel("a.xlsx", None, engine="openpyxl").values()] == [4, 4, 1]


def test_text_that_no_cell_holds_is_not_cut_and_the_old_file_stays(command):
    _solve(["x" * 40_000])
    Path("a.xlsx").write_text("kept")
    code, _, err = command("show", "out", "--to", "a.xlsx")
    assert code == 2
    assert "32,767 characters" in err
    assert Path("a.xlsx").read_text() == "kept"
    assert sorted(path.name for path in Path().iterdir()) == ["a.xlsx", "out"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("a.json", "ends in .parquet, .xlsx, .jsonl or .csv"),
        ("plans_schedules/jobs.parquet", "would be read as rows of the output"),
        ("plans.parquet/a.csv", "cannot write"),
    ],
)
def test_a_name_that_will_not_do(command, solved, name, reason):
    code, _, err = command("show", solved, "--to", name)
    assert code == 2
    assert reason in err


def test_the_input_is_not_replaced(command):
    Path("in.csv").write_text("weight,processing_time\n1,1\n")
    pipeline.run("in.csv", "out", deadline=1, workers=0, quiet=True)
    assert "would replace the run's input" in command("show", "out", "--to", "in.csv").err


@pytest.mark.parametrize("version", [1, 4])
def test_an_older_unfinished_output_says_what_it_lacks(command, version):
    err = command(
        "show", Path(__file__).parents[1] / f"run/format_{version}/unfinished", "--to", "a.jsonl"
    ).err
    assert "weight and processing_time are empty" in err
    assert "incomplete" in err
    assert {row["weight"] for row in _rows("a.jsonl")} == {None}


@pytest.mark.parametrize("name", LOSSLESS)
def test_an_output_without_parts_gives_no_rows(command, solved, name):
    for part in solved.glob("*.parquet"):
        part.unlink()
    assert command("show", solved, "--to", name).code == 0
    assert _rows(name) == []
