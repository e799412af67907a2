"""Values inside structs and JSON's objects."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

import pipeline
from pipeline.errors import UsageError
from tests.inputs.reading import INSTANCE, JOBS, noted, read, saved

TICKETS = [
    {"job_id": job, "fields": {"value": weight, "effort": {"hours": time}}}
    for job, weight, time in zip(*JOBS.values(), strict=True)
]
COLUMNS = {"weight": "fields.value", "processing_time": "Fields.Effort.Hours"}
WRITERS = {
    "a.json": lambda rows, path: path.write_text(json.dumps({"rows": rows})),
    "a.jsonl": lambda rows, path: path.write_text("".join(json.dumps(row) + "\n" for row in rows)),
    "a.parquet": lambda rows, path: pq.write_table(pa.Table.from_pylist(rows), path),
    "a.arrow": lambda rows, path: feather.write_feather(pa.Table.from_pylist(rows), path),
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def call(rows):
        WRITERS[request.param](rows, tmp_path / request.param)
        return tmp_path / request.param

    return call


def test_nested_values_are_read_by_their_paths(write):
    assert read(write(TICKETS), COLUMNS, "45") == [INSTANCE]
    assert not noted(write(TICKETS), COLUMNS, "45")


@pytest.mark.parametrize("columns", [None, {"weight": "fields.valeu"}])
def test_a_refusal_lists_the_nested_values(write, columns):
    with pytest.raises(UsageError, match=r"its nested values are .*'fields\.effort\.hours'"):
        read(write(TICKETS), columns, "45")


def test_a_row_without_its_object_costs_no_other(write):
    rows = [TICKETS[0] | {"instance_id": "a"}, {"job_id": "x", "fields": None, "instance_id": "b"}]
    good, bad = read(write(rows), COLUMNS, "45")
    assert good["weights"] == [40]
    assert "the value is missing" in bad["faults"][0]


def test_a_list_of_objects_gives_lists(write):
    path = write([{"tickets": TICKETS}, {"tickets": []}, {"tickets": TICKETS[1:]}])
    columns = {role: f"tickets.{name}" for role, name in COLUMNS.items()}
    assert [each["weights"] for each in read(path, columns, "45")] == [[40, 25, 70], [], [25, 70]]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda values: {"list": [{"element": each} for each in values]},
        lambda values: {"bag": [{"array_element": each} for each in values]},
        lambda values: [{"item": each} for each in values],
    ],
)
def test_wrapped_lists_need_no_path(write, wrap):
    lists = [[], [3, 4], [5]]
    path = write([{"weights": wrap(each), "processing_times": wrap(each)} for each in lists])
    assert [each["processing_times"] for each in read(path, deadline="45")] == lists


def test_an_amount_that_holds_nested_values(write):
    path = write([{"weight": 1, "processing_time": {"low": 2, "high": 3}}])
    with pytest.raises(
        UsageError, match=r"'processing_time' of .* holds nested values.*'processing_time\.low'"
    ):
        read(path, deadline="45")
    assert read(path, {"processing_time": "processing_time.high"}, "45")[0]["processing_times"] == [3]


def test_a_nested_value_has_no_role_unless_asked(write):
    path = write([{"weight": 1, "processing_time": 2, "instance": {"id": day}} for day in ("mon", "tue")])
    assert len(read(path, deadline="45")) == 1
    assert len(read(path, {"instance_id": "instance.id"}, "45")) == 2


def test_one_object_among_numbers_costs_no_other_instance(tmp_path):
    rows = [
        {"instance_id": at, "weight": each, "processing_time": 1} for at, each in enumerate([{"a": 1}, 2])
    ]
    bad, good = read(saved(tmp_path, json.dumps(rows), "a.json"), deadline="45")
    assert "holds nested values" in bad["faults"][0]
    assert good["weights"] == [2]


def test_the_array_with_the_nested_amounts_holds_the_jobs(tmp_path):
    path = saved(tmp_path, json.dumps({"warnings": [{"text": "slow"}], "tickets": TICKETS}), "a.json")
    assert read(path, COLUMNS, "45") == [INSTANCE]


def test_a_run_on_nested_wide_parquet(tmp_path):
    path = saved(tmp_path, {"plan": [{"worth": [3, 4], "hours": [2, 2]}]}, "a.parquet")
    columns = {"weights": "plan.worth", "processing_times": "plan.hours"}
    pipeline.run(path, tmp_path / "out", columns=columns, deadline="3", workers=0, quiet=True)
    assert pq.read_table(tmp_path / "out")["value"].to_pylist() == [4]
