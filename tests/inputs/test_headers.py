"""Headers of several rows, and titles that are not part of them."""

import openpyxl
import pandas as pd
import pytest

from pipeline.inputs.source import open_input
from tests.inputs.reading import HEADER, INSTANCE, JOBS, ROWS, noted, read, saved

BODY = "mon,1,2,x\nmon,3,5,y\ntue,7,6,z\n"
DAYS = {"mon": [1, 3], "tue": [7]}
HEADERS = {
    "one name above": (
        "instance_id,Estimates,,Owner\n,weight,processing_time,\n",
        ["A1:A2", "B1:C1", "D1:D2"],
    ),
    "a tie": ("instance_id,Estimates,,job_id\n,weight,processing_time,\n", ["A1:A2", "B1:C1", "D1:D2"]),
    "one name below": ("instance_id,weight,Effort,\n,,processing_time,owner\n", ["A1:A2", "B1:B2", "C1:D1"]),
    "a year as heading": ("instance_id,2031,,\n,weight,processing_time,owner\n", ["A1:A2", "B1:D1"]),
    "three rows": (
        "instance_id,Plan,,\n,Estimates,,Staff\n,weight,processing_time,owner\n",
        ["A1:A3", "B1:D1", "B2:C2"],
    ),
    "below a title": ("Week 3,,,\ninstance_id,Estimates,,\n,weight,processing_time,owner\n", ["A2:A3"]),
    "names cut in two": ("instance,,processing,\nid,weight,time,owner\n", []),
}


def _weights(path, columns=None):
    return {each["instance_id"]: each["weights"] for each in read(path, columns, "45")}


def _as_workbook(folder, text, merged):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(folder / "plan.xlsx")
    return folder / "plan.xlsx"


@pytest.mark.parametrize("name", HEADERS)
def test_a_header_of_several_rows(tmp_path, name):
    header, merged = HEADERS[name]
    for path in (saved(tmp_path, header + BODY), _as_workbook(tmp_path, header + BODY, merged)):
        assert _weights(path) == DAYS
        assert not noted(path, deadline="45")


def test_the_rows_of_the_header_are_told_and_counted(tmp_path):
    path = saved(tmp_path, "Day,Estimates,,Owner\n,weight,processing_time,\nmon,1,-2,x\n")
    source = open_input(str(path), {"instance_id": "day"}, "45")
    assert "header in rows 1 to 2" in source.description
    assert "ignored 'Owner'" in source.description
    assert "in row 3" in read(path, {"instance_id": "day"}, "45")[0]["faults"][0]


def test_names_merged_beside_columns_without_a_role(tmp_path):
    text = "instance_id,weight,processing_time,Staff\n,,,owner\n" + BODY
    assert _weights(_as_workbook(tmp_path, text, ["A1:A2", "B1:B2", "C1:C2"])) == DAYS


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_columns_of_two_levels_from_pandas(tmp_path, name):
    columns = pd.MultiIndex.from_product([["Estimates"], ["weight", "processing_time"]])
    frame = pd.DataFrame(
        [[1, 2], [3, 5], [7, 6]], pd.Index(["mon", "mon", "tue"], name="instance_id"), columns
    )
    (frame.to_csv if name.endswith("csv") else frame.to_excel)(tmp_path / name)
    assert _weights(tmp_path / name) == DAYS


def test_a_role_above_another_name_is_pointed_out(tmp_path):
    path = saved(tmp_path, "instance_id,Estimates,,\n(day),weight,processing_time,owner\n" + BODY)
    assert "'instance_id' in row 1 stands above the column '(day)'" in noted(path, deadline="45")
    assert _weights(path, {"instance_id": "(day)"}) == DAYS


@pytest.mark.parametrize(
    "title", ["deadline,480", 'deadline,"normal(480, 5)"', "Deadline", ",,,,instance_id"]
)
def test_a_title_names_no_column(tmp_path, title):
    path = saved(tmp_path, f"{title}\n{pd.DataFrame(JOBS).to_csv()}")
    assert read(path, deadline="45") == [INSTANCE]


def test_a_first_job_with_the_name_of_a_role_is_no_header(tmp_path):
    path = saved(tmp_path, HEADER.replace("\n", ",note\n") + ROWS.replace("\n", ",deadline\n"))
    assert read(path, deadline="45") == [INSTANCE]


@pytest.mark.parametrize(
    "text",
    [
        "Tests,May,second try\ntest,seconds,team\nlogin,30,a\ncart,22,b\n",
        "Tests; May\n\ntest;seconds\nlogin, fast;30\ncart;22\n",
        "Tests, May\nseconds\n30\n22\n",
        "seconds,,\ntest,seconds,team\nlogin,30,a\ncart,22,b\n",
        "deadline,480\ntest,seconds\nlogin,30\ncart,22\n",
    ],
)
def test_one_column_for_both_roles_below_a_title(tmp_path, text):
    columns = {"weight": "seconds", "processing_time": "seconds"}
    assert _weights(saved(tmp_path, text), columns) == {0: [30, 22]}


def test_a_column_without_a_role_is_named_by_its_heading(tmp_path):
    path = saved(tmp_path, "Estimates,,Instance\nweight,processing_time,\n1,2,mon\n3,5,tue\n")
    assert "add --column instance_id=Instance" in noted(path, deadline="45")
