"""The input's own names and units, which reports use."""

from datetime import timedelta

import pytest

from pipeline.inputs.source import open_input
from tests.inputs.reading import saved


def test_labels_are_the_files_own_names(tmp_path):
    path = saved(tmp_path, "Task,Profit,Effort (h)\na,$12,3\nb,$7,2\n")
    columns = {"job_id": "task", "weight": "profit", "processing_time": "effort (h)"}
    assert open_input(str(path), columns, "4").labels == {
        "weight": "Profit",
        "processing_time": "Effort (h)",
        "job_id": "Task",
        "instance_id": None,
        "time_unit": "hours",
        "weight_unit": "$",
    }


@pytest.mark.parametrize(
    ("name", "cell", "unit"),
    [
        ("time (min)", "1.5h", "seconds"),
        ("time", "0:30:00", "seconds"),
        ("cost", "€30", "€"),
        ("cost_usd", "30", "USD"),
        ("days", "30", "days"),
        ("cost per day", "30", None),
        ("length (m)", "30", None),
        ("d", "30", None),
    ],
)
def test_the_unit_is_that_of_the_stored_numbers(tmp_path, name, cell, unit):
    path = saved(tmp_path, f"weight,{name}\n1,{cell}\n")
    assert open_input(str(path), {"processing_time": name}, "4").labels["time_unit"] == unit


def test_typed_durations_are_seconds(tmp_path):
    path = saved(tmp_path, {"weights": [[1]], "processing_times": [[timedelta(hours=1)]]}, "jobs.parquet")
    assert open_input(str(path), None, "4").labels["time_unit"] == "seconds"
