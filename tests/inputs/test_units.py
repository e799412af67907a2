"""Durations become seconds, and meet plain numbers only aloud."""

import pyarrow as pa
import pytest

from pipeline.errors import UsageError
from tests.inputs.reading import noted, read, saved

HEADER = "weight,processing_time,deadline\n"


@pytest.mark.parametrize(
    "time", ["1.5h", '"1,5 h"', "90 min", "1h 30m", "PT1H30M", "1:30:00", "0 days 01:30:00"]
)
@pytest.mark.parametrize(
    ("deadline", "cell"),
    [("8h", {"deadline": 28800}), ('"normal(8h, 5min)"', {"deadline_spec": "normal(8h, 5min)"})],
)
def test_units_on_both_sides(tmp_path, time, deadline, cell):
    path = saved(tmp_path, f"{HEADER}1,{time},{deadline}\n2,0,\n")
    assert read(path) == [{"instance_id": 0, "weights": [1, 2], "processing_times": [5400, 0], **cell}]
    assert not noted(path)


def test_lists_of_durations(tmp_path):
    (instance,) = read(saved(tmp_path, "weights,processing_times,deadline_values\n1 2,1h 20min;5s,2h 3h\n"))
    assert (instance["processing_times"], instance["deadline_values"]) == ([4800, 5], [7200, 10800])


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("1,2h,8h\n1,30,\n", "processing_times: some have a unit"),
        ("1,30,8h\n", "deadline: has a unit, but the processing times are plain"),
        ("1,30,exponential(8h)\n", "deadline: has a unit, but the processing times are plain"),
        ("1,30,40%\n", "deadline: is a percentage"),
        ("5m,30,60\n", "weight: in row 2, '5m' has a unit"),
    ],
)
def test_a_mixture_that_is_a_fault(tmp_path, rows, fault):
    assert read(saved(tmp_path, HEADER + rows))[0]["faults"][0].startswith(fault)


@pytest.mark.parametrize("rows", ["1,5min,480\n", "1,0:05:00,480\n", "1,300,0:08:00\n"])
def test_a_mixture_that_is_read_as_seconds(tmp_path, rows):
    path = saved(tmp_path, HEADER + rows)
    assert read(path) == [{"instance_id": 0, "weights": [1], "processing_times": [300], "deadline": 480}]
    assert "read as seconds" in noted(path)


@pytest.mark.parametrize(
    "columns", [{"weight": [1], "processing_time": [30]}, {"weights": [[1]], "processing_times": [[30]]}]
)
def test_a_default_deadline_with_a_unit_needs_durations(columns):
    with pytest.raises(UsageError, match="--deadline 8h has a unit"):
        read(pa.table(columns), deadline="8h")


def test_units_in_the_names_convert_nothing(tmp_path):
    path = saved(tmp_path, "weight,time (min),end_hours\n1,30,8\n")
    columns = {"processing_time": "time (min)", "deadline": "end_hours"}
    assert read(path, columns)[0]["deadline"] == 8
    assert "name different units" in noted(path, columns)


MINUTES, DAY, WEEK = "read as minutes", "read as 24 hours", "read as 7 days"


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    ("times", "deadline", "seconds", "notes"),
    [
        (["1.5m", "2m"], "3m", [90, 120], [MINUTES]),
        (["1.5 m", "2 m"], "normal(3m, 0.5m)", [90, 120], [MINUTES]),
        (["1.5m", "2m"], "3000000", [90, 120], [MINUTES]),
        (["3m", "2w"], "6m", [180, 1209600], [MINUTES, WEEK]),
        (["1d", "6h"], "24h", [86400, 21600], [DAY]),
        (["1d 2h", "0"], "2d", [93600, 0], [DAY]),
        (["4h", "6h"], "normal(2 days, 1 day)", [14400, 21600], [DAY]),
        (["4:00:00", "6:00:00"], "1d", [14400, 21600], [DAY]),
        (["P1D", "PT6H"], "30h", [86400, 21600], [DAY]),
        (["1w", "2d"], "10d", [604800, 172800], [WEEK]),
        (["30m", "45m"], "8h", [1800, 2700], []),
        (["30min", "45min"], "60min", [1800, 2700], []),
        (["PT30M", "PT45M"], "PT50M", [1800, 2700], []),
        (["1d", "0.5d"], "normal(mean=5d, sd=1d)", [86400, 43200], []),
        (["0d 2h", "3h"], "8h", [7200, 10800], []),
        (["P1DT2H0M0S", "1 days 02:00:00"], "30h", [93600, 93600], []),
    ],
)
def test_a_unit_with_a_second_meaning_is_read_aloud(layout, times, deadline, seconds, notes):
    if layout == "long":
        table = pa.table({"weight": [1, 1], "processing_time": times})
    else:
        table = pa.table({"weights": [[1, 1]], "processing_times": [times], "deadline": [deadline]})
    (instance,) = read(table, deadline=deadline)
    assert instance["processing_times"] == seconds
    assert "faults" not in instance
    said = noted(table, deadline=deadline)
    assert [note for note in (MINUTES, DAY, WEEK) if note in said] == notes


@pytest.mark.parametrize("amount", ["1.5M", "500k", "$2m", "3 bn"])
def test_an_abbreviated_amount_is_a_fault(tmp_path, amount):
    (instance,) = read(saved(tmp_path, f"{HEADER}1,{amount},9\n"))
    assert "may stand for thousands or millions; write the number in full" in instance["faults"][0]
