"""Schedules on the screen, in a spreadsheet and in other tools."""

import csv
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pipeline.show.nearest import suggestion


def _lines(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_summary_lists_the_worst_gaps_first(command, solved, rewrite):
    def widen(rows):
        rows[0].update(status="limit", gap=0.02)
        rows[1].update(status="limit", gap=0.3)

    rewrite(widen)
    code, out, _ = command("show", solved)
    assert code == 0
    assert "3 optimal, 2 limit, 1 invalid" in out
    worst = [line.split() for line in out.partition("Worst gaps\n")[2].splitlines()[1:4]]
    assert [cells[1:5:3] for cells in worst] == [["007", "30%"], ["monday", "2%"], []]


def test_a_schedule_job_by_job(command, solved):
    out = command("show", solved, "--instance", "monday").out
    assert "on time 464.767; the baseline has 330.881" in out
    assert [line.split()[5:] for line in out.splitlines()[-2:]] == [["450", "97.7%"], ["750", "<0.1%"]]
    assert out.splitlines()[-1].split()[:5] == ["3", "table", "330", "300", "450"]


def test_a_repeated_id_shows_each_of_its_rows(command, solved):
    out = command("show", solved, "--instance", "007").out
    assert [line for line in out.splitlines() if "(row" in line] == [
        "007 (row 1): optimal",
        "007 (row 4): optimal",
    ]


def test_a_row_without_a_schedule_says_why(command, solved):
    assert "weights: the value at position 0 is -1" in command("show", solved, "--instance", "bad").out


def test_ids_cannot_steer_the_terminal(command, solved):
    out = command("show", solved, "--row", 2).out
    assert "[bold]\\x1b[2J" in out
    assert "\x1b" not in out


def test_csv_keeps_formulas_as_text(command, solved):
    assert command("show", solved, "--row", 2, "--csv", "a.csv").code == 0
    assert [
        (line["job_id"], line["completion_time"], line["on_time_probability"]) for line in _lines("a.csv")
    ] == [
        ("'=1+1", "1.0", "0.75"),
        ("<b>$é$", "2.0", "0.5"),
        ("' @SUM(A1)", "3.0", "0.25"),
    ]


def test_csv_of_all_schedules_says_what_it_leaves_out(command, solved):
    err = command("show", solved, "--csv", "all.csv").err
    assert sorted(line["input_row"] for line in _lines("all.csv")) == list("000112224")
    assert "left out 1 instance without a schedule, such as bad" in err


def test_pandas_polars_and_duckdb_read_the_output_beside_a_report(command, solved):
    assert command("report", solved, "--row", 3).code == 0
    orders = [
        pd.read_parquet(solved).set_index("input_row").loc[1, "order"].tolist(),
        pl.read_parquet(solved / "*.parquet").filter(input_row=1)["order"][0].to_list(),
        duckdb.sql(f"""SELECT "order" FROM '{solved}/*.parquet' WHERE input_row = 1""").fetchall()[0][0],
    ]
    assert orders == [[1, 0]] * 3


def test_a_tsv_file_gets_tabs(command, solved):
    assert command("show", solved, "--row", 0, "--csv", "a.TSV").code == 0
    assert pd.read_csv("a.TSV", sep="\t")["job_index"].sort_values().tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.XLS", "plan.ods", "plan.parquet", "a.json", "a.csv.gz"])
def test_csv_is_not_saved_under_the_name_of_another_format(command, solved, name):
    Path(name).write_text("kept")
    code, _, err = command("show", solved, "--csv", name)
    assert code == 2
    assert "the file would hold CSV; give a name that ends in .csv" in err
    assert Path(name).read_text() == "kept"


@pytest.mark.parametrize("baseline_value", [1e-66, 1e-308])
def test_a_gain_over_next_to_nothing_stays_short(command, solved, rewrite, baseline_value):
    def change(rows):
        for row in rows[:3]:
            row.update(value=1.0, baseline_value=baseline_value)

    rewrite(change)
    assert "mean >1,000,000%, best >1,000,000%" in command("show", solved).out


def test_the_nearest_id_is_found_among_many():
    ids = pa.array([f"i{number}" for number in range(30_000)])
    assert suggestion("J29990", [ids[:20_000], ids[20_000:]]).startswith("did you mean 'i29990' or")
