"""What a reader leaves out, merges or assumes gets a note, and clean input gets none."""

import io

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import UsageError
from tests.inputs.reading import HEADER, INSTANCE, JOBS, ROWS, noted, read, saved

NAMED = "instance_id," + HEADER
WIDE = "weights,processing_times,deadline\n"


@pytest.mark.parametrize(
    "below",
    [
        "Total,135,51.5\n",
        "All,135,51.5\n",
        ",135,51.5\n",
        "Gesamt:,135,\n",
        "Week total,135,51.5\n\nTimes are in hours,,\n",
        "Total,=SUM(B2:B4),=SUM(C2:C4)\n",
    ],
)
def test_totals_are_left_out(tmp_path, below):
    path = saved(tmp_path, HEADER + ROWS + below)
    assert read(path, deadline="45") == [INSTANCE]
    assert "the totals in row 5 were left out" in noted(path, deadline="45")


def test_subtotals_of_a_pivot_table(tmp_path):
    rows = "a,x,1,2\na,y,3,4\na Total,,4,6\nb,x,5,6\nb,Total,5,6\nGrand Total,,9,12\n"
    path = saved(tmp_path, NAMED + rows)
    assert [(each["instance_id"], each["weights"]) for each in read(path, deadline="5")] == [
        ("a", [1, 3]),
        ("b", [5]),
    ]
    assert "rows 4, 6 and 7 were left out" in noted(path, deadline="5")


@pytest.mark.parametrize(("rows", "row"), [("week,135,51.5\n" + ROWS, 2), (ROWS + "week,135,51.5\n", 5)])
def test_sums_under_a_name_of_their_own_stay_a_job(tmp_path, rows, row):
    path = saved(tmp_path, HEADER + rows)
    assert sorted(read(path, deadline="5")[0]["weights"]) == [25, 40, 70, 135]
    assert f"total in row {row} was read as a job" in noted(path, deadline="5")


@pytest.mark.parametrize(
    ("text", "cells", "note"),
    [
        ('weight,processing_time,deadline\n1,2,"300,320,340"\n', {"deadline": 300320340}, "as one number"),
        ('weight,processing_time,deadline\n1,2,"1100,1300"\n', {"deadline": 1100.13}, "as one number"),
        ("weight,processing_time\n120 340,210 450\n", {"weights": [120340]}, "if they are lists"),
        (WIDE + '"1,200, 2,400","1,500, 3,000",9\n', {"weights": [1, 200, 2, 400]}, "groups thousands"),
        ("weights;processing_times\n1,5;2,5\n0,5|1;1|1\n", {"weights": [1, 5]}, "a decimal point"),
        ('weight,processing_time\n0.5,1\n"2,5",1\n', {"weights": [0.5, 2.5]}, "both were read as decimal"),
        ("weight,processing_time\n5%,1\n7,1\n", {"weights": [0.05, 7]}, "both percentages and"),
        ("weight,processing_time\n$5,1\n€7,1\n", {"weights": [5, 7]}, "not converted"),
        ("weight,processing_time,deadline\n1,20,0.4\n", {"deadline": 0.4}, "not as a share"),
        (HEADER + '"2\\" nail",1,2\n', {"job_ids": ['2" nail']}, "read as an escape"),
        (HEADER + '"a,1,2\nb 2",3,4\n', {"weights": [3]}, "quotes join 2 lines"),
        ("a,7,8\n" + HEADER + "b,1,2\n", {"weights": [1]}, "row 1 holds numbers"),
        (HEADER + "a,1,2\n" + HEADER + "b,3,4\n", {"weights": [1, 3]}, "the header stands again"),
        (HEADER + ROWS + ROWS, {"weights": [40, 25, 70] * 2}, "two jobs of one instance"),
        ("weight,processing_time\nx,7,8\ny,5,6\n", {"weights": [7, 5]}, "as R writes it"),
        ("weight,processing_time,note\n1,7,8,\n2,5,6,\n", {"weights": [7, 5]}, "as R writes it"),
        (
            "weight,processing_time,note\n9,7,8,\n4,5,6,\n",
            {"weights": [9, 4]},
            "if the first is the row's name",
        ),
        (
            "weight,processing_time,\n1,2,\n3,5,4\n",
            {"weights": [1, 3]},
            "row 3 has a number in a column without",
        ),
        (",weight,processing_time\nx,1,2\n", {"weights": [1]}, "--column job_id=index"),
        ("weight,processing_time,dedline\n1,2,3\n", {"deadline_spec": "45"}, "--column deadline=dedline"),
        ("weight,processing_time,deadline_values\n1,2,3;4\n", {"deadline_spec": "45"}, "was ignored"),
        ("weight,processing_time,epsilon\n1,2,0\n", {"weights": [1]}, "'epsilon' was ignored"),
        (
            "weights,processing_times,deadline_values,probabilities\n[1],[2],3;4,0.1;0.9\n",
            {"deadline_values": [3, 4]},
            "--column deadline_probs=probabilities",
        ),
        (NAMED + "7,a,1,2\n7.0,b,3,4\n", {"weights": [1]}, "'7' and '7.0' look alike"),
        (
            "weight,processing_time,deadline\n1,2,9\n\n3,9\n",
            {"processing_times": [2, 9]},
            "row 4 has fewer cells than the header",
        ),
        (WIDE + "[1],[2]\n[1],[2]", {"deadline_spec": "45"}, "row 2 and later ones have fewer cells"),
        (NAMED + "1.2E+15,a,1,2\n", {"weights": [1]}, "a rounded number"),
    ],
)
def test_an_assumption(tmp_path, text, cells, note):
    path = saved(tmp_path, text)
    assert cells.items() <= read(path, deadline="45")[0].items()
    assert note in noted(path, deadline="45")


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        HEADER + "a,1,1\nb,2,2\nc,3,3\n",
        HEADER + "a,1,30\nb,2,60\nc,3,90\nd,4,120\n",
        HEADER + "install,1,2\nsummary,3,4\nwall,9,9\n",
        HEADER + '"C:\\work\\",1,2\n"a\\"",b",3,4\n',
        NAMED + "a,x,1,2\nb,x,1,2\n",
        "weight,processing_time,\n1,2\n \n3,5\n",
        "weight,processing_time,note\n1.5e+02,2,a,\n2.5e+02,3,b,\n",
        "weights,processing_times,note\n[],[],1,\n['4'],['2'],2,\n",
        "weight;processing_time;deadline\n1,5;2;12,25\n",
        "weight,processing_time,deadline\n1,0.2,0.5\n",
        WIDE + '"1,2,3","100,200,300",9\n',
        pd.DataFrame(JOBS).to_csv(),
        pd.DataFrame({"weights": [np.arange(40)], "processing_times": [np.arange(40)]}).to_csv(index=False),
    ],
)
def test_clean_input_has_no_note(tmp_path, text):
    path = saved(tmp_path, text)
    assert "faults" not in read(path, deadline="45")[0]
    assert not noted(path, deadline="45")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + '"a,1,2\nb,3,4\n"c,5,6\n', "row 2 of .* opens a quote"),
        (HEADER + '"a,1,PT2H\n"c,5,PT6H\n', "row 2 of .* opens a quote"),
        (HEADER + ROWS + "job_id,processing_time,weight\na,1,2\n", "row 5 of .* is a second header"),
        (WIDE + "4,1,5\n", "'weights' of .* holds no lists.* --column weight=weights"),
        ("<html><table>", "is a web page"),
    ],
)
def test_a_refusal(tmp_path, text, cause):
    with pytest.raises(UsageError, match=cause):
        read(saved(tmp_path, text), deadline="45")


def test_an_array_that_numpy_shortened_is_a_fault(tmp_path):
    text = io.StringIO()
    pd.DataFrame({"weights": [np.ones(2000)], "processing_times": [np.ones(2000)]}).to_csv(text)
    assert "numpy left out" in read(saved(tmp_path, text.getvalue()), deadline="5")[0]["faults"][0]


@pytest.mark.parametrize(
    ("rows", "numbers"),
    [
        ("Frame,65,21.5\na,40,12\nb,25,9.5\nFinish,78,33\nc,70,30\nd,8,3\n", "rows 2 and 5"),
        ("a,40,12\nb,25,9.5\nFrame,65,21.5\nc,70,30\nd,8,3\nFinish,78,33\n", "rows 4 and 7"),
        ("1,8,5\n1.1,5,2\n1.2,3,3\n2,6,9\n2.1,2,4\n2.2,4,5\n", "rows 2 and 5"),
        ("x,9,9\nFrame,65,21.5\na,40,12\nb,25,9.5\nc,70,30\n", "row 3"),
        ("House,143,54\nFrame,65,21\na,40,12\nb,25,9\nFinish,78,33\nc,70,30\nd,8,3\n", "rows 3 and 6"),
        ("Frame,66.67,2\na,33.33,1\nb,33.33,1\nFinish,7,8\nc,0,5\nd,7,3\n", "rows 2 and 5"),
    ],
)
def test_subtotals_under_names_of_their_own_stay_jobs_aloud(tmp_path, rows, numbers):
    path = saved(tmp_path, HEADER + rows)
    assert len(read(path, deadline="5")[0]["weights"]) == rows.count("\n")
    assert f"in {numbers} are the sums of the rows next to them" in noted(path, deadline="5")


def test_subtotals_among_many_small_numbers():
    groups = np.random.default_rng(1).integers(1, 9, (300, 4, 2))
    rows = np.concatenate([groups.sum(axis=1, keepdims=True), groups], axis=1).reshape(-1, 2)
    frame = pd.DataFrame(rows, columns=["weight", "processing_time"])
    assert "rows 0, 5, 10 and" in noted(frame.assign(instance_id=np.arange(1500) // 50), deadline="5")


@pytest.mark.parametrize("size", [30, 300, 3000])
@pytest.mark.parametrize("values", [range(1, 11), [0, 1, 2, 3, 5, 8], [15, 30, 60, 90], range(1000)])
def test_sums_by_chance_get_no_note(size, values):
    weights, times = np.random.default_rng(size).choice(values, (2, size))
    for frame in ({"processing_time": times}, {"processing_time": weights}):
        assert "are the sums" not in noted(pd.DataFrame(frame).assign(weight=weights), deadline="5")


@pytest.mark.parametrize(("opening", "closing"), [("```csv", "```\n"), ("```", "```"), ("~~~~", "~~~~\n\n")])
def test_a_code_fence_is_no_job(tmp_path, opening, closing):
    path = saved(tmp_path, f"{opening}\n{HEADER}{ROWS}{closing}")
    assert read(path, deadline="45") == [INSTANCE]
    assert "code fence" in noted(path, deadline="45")
    assert "fewer cells" not in noted(path, deadline="45")


def test_a_job_named_like_a_code_fence_stays(tmp_path):
    assert read(saved(tmp_path, HEADER + "~~~,1,2\n"), deadline="45")[0]["job_ids"] == ["~~~"]
