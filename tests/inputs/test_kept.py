"""Columns that go on to the output, from the file to the stored row."""

import json
import pickle
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.errors import UsageError
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.source import open_input
from pipeline.outputs.decoding import decoded
from pipeline.outputs.parts import encoded
from tests.inputs.reading import saved
from uckp_core.solver.options import Options
from workflows.records.kept import PER_INSTANCE, PER_JOB
from workflows.records.results import Fault, ids_of, result_rows
from workflows.records.rows import output_schema
from workflows.tasks.orders import Terms
from workflows.tasks.screen import Unscreened

LONG = """instance_id,job_id,weight,processing_time,zip,due,owner,price
a,x,1,1,007,2031-01-05,ann,12.50
b,z,4,1,120,2031-01-06,cy,1.00
a,y,9.5,1,007,,bob,3.25
"""
WIDE = {"weights": [[1, 9], [4, 5, 6]], "processing_times": [[1, 1], [1, 1, 1]]}


def opened(location, keep=(), columns=None, **options):
    location = str(location) if isinstance(location, Path) else location
    return open_input(location, columns, "uniform(0, 10)", keep=keep, **options)


def kept(source):
    """Return the kept columns as they travel to the workers."""
    table = pa.Table.from_batches(source.batches(), source.schema)
    names = [name for name in table.column_names if name.startswith("kept ")]
    return {name.removeprefix("kept "): table[name].to_pylist() for name in names}


def cells(source, name):
    return [cell for batch in source.batches() for cell in batch[name].to_pylist()]


def stored(source):
    """Return the rows that a worker writes, as they are read back."""
    waiting = Unscreened(source.batches(), Terms(Options(), 1 << 28, 60, refines=False), 1 << 24)
    tables = []
    while waiting.has_more():
        screened = waiting.take_turn()
        tables += [screened.finished, screened.drafts]
    rows = decoded(encoded(pa.concat_tables(tables))).sort_by("input_row")
    assert rows.schema == output_schema(source.schema, certify=False)
    return rows


def test_long_columns_get_their_scope_and_type(tmp_path):
    source = opened(saved(tmp_path, LONG), ["ZIP", "due", "owner", "price", "weight"])
    rows = stored(source)
    assert rows.select(["job_ids", "zip", "due", "owner", "price", "weight"]).to_pylist()[0] == {
        "job_ids": ["y", "x"],
        "zip": "007",
        "due": date(2031, 1, 5),
        "owner": ["bob", "ann"],
        "price": [Decimal("3.25"), Decimal("12.50")],
        "weight": [9.5, 1],
    }
    assert rows.schema.field("zip").metadata == PER_INSTANCE
    assert rows.schema.field("owner").metadata == PER_JOB
    assert "kept 'zip' and 'due' for each instance" in source.description
    assert "--keep 'due[]'" in source.notes[0]
    assert kept(opened(saved(tmp_path, LONG), ["day=due[]"]))["day"][0] == [date(2031, 1, 5), None]


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1", "-20"], [1, -20]),
        (["1", "02"], None),
        (["0.1", "1e-07"], [0.1, 1e-7]),
        (["1.10", "1.2"], None),
        (["1e5", "2"], None),
        (["1", "12345678901234567"], None),
        (["TRUE", "false"], [True, False]),
        (["2031-01-05", "2031-02-30"], None),
        (["2031-01-05", "2031-01-05 10:00:00"], [datetime(2031, 1, 5), datetime(2031, 1, 5, 10)]),
        (["1.234", "12"], None),
        (["NA", "1"], None),
    ],
)
def test_text_gets_a_type_only_if_no_cell_changes(tmp_path, texts, values):
    path = saved(tmp_path, "weight;processing_time;x\n" + "".join(f"1;2;{text}\n" for text in texts))
    assert kept(opened(path, ["x"])) == {"x": [values or texts]}


def test_a_value_on_some_rows_belongs_to_those_jobs(tmp_path):
    path = saved(tmp_path, "weight,processing_time,flag\n1,1,late\n5,2,\n9,7,late\n")
    assert kept(opened(path, ["flag"])) == {"flag": [["late", None, "late"]]}


def test_a_bad_row_changes_no_scope_and_keeps_its_instances_values(tmp_path):
    source = opened(saved(tmp_path, LONG + "b,w,oops,1,x,,dan,2.00\n"), ["zip", "owner"])
    assert stored(source).select(["status", "zip", "owner"]).to_pylist()[1] == {
        "status": "invalid",
        "zip": "120",
        "owner": None,
    }
    failed = result_rows(ids_of(next(source.batches()))[:1], [Fault("failed", "why")], certify=False)
    assert failed["zip"].to_pylist() == ["007"]


@pytest.mark.parametrize(
    "text",
    [
        "instance_id,weight,processing_time\na,3,1\nb,oops,1\n",
        "weights,processing_times\n[3],[1]\n[oops],[1]\n",
    ],
)
def test_a_bad_weight_does_not_turn_the_others_into_text(tmp_path, text):
    rows = stored(opened(saved(tmp_path, text), ["weight"]))
    assert rows["weight"].to_pylist() == [[3], None]
    assert rows["message"][1].as_py().count("oops") == 1


def test_keeping_a_column_does_not_hide_a_total(tmp_path):
    path = saved(tmp_path, "name,weight,processing_time\na,1,2\nb,3,4\nTotal,4,6\n")
    assert kept(opened(path, ["name"])) == {"name": [["a", "b"]]}


TYPED = [
    pa.array([Decimal("1.10"), Decimal("2.25"), None]),
    pa.array([True, False, None]),
    pa.array([datetime(2031, 1, day, tzinfo=UTC) for day in (1, 2, 3)], pa.timestamp("s", "UTC")),
    pa.array([timedelta(hours=hours) for hours in (1, 2, 3)]),
    pa.array(["01", "02", None]).dictionary_encode(),
    pa.array([b"\xff", b"", None]),
    pa.array([{"a": 1, "b": ["x", "y"]}, {"a": 2, "b": []}, None]),
    pa.array([[("k", 1)], [("k", 2), ("l", 3)], None], pa.map_(pa.string(), pa.int8())),
    pa.array([["x"], ["y", "z"], None], pa.large_list(pa.large_string())),
    pa.array([2**63 + 1, 2, 3], pa.uint64()),
]


def test_every_type_comes_back_in_both_layouts(tmp_path):
    columns = {f"c{number}": column for number, column in enumerate(TYPED)}
    jobs = {"weight": [1, 9, 5], "processing_time": [1, 1, 1]} | columns
    lists = {name: pa.ListArray.from_arrays([0, 3], column) for name, column in columns.items()}
    one = {"weights": [[1, 9, 5]], "processing_times": [[1, 1, 1]]} | lists
    for content in (jobs, one):
        rows = stored(opened(saved(tmp_path, content, "jobs.parquet"), list(columns)))
        for name, column in columns.items():
            assert rows[name].to_pylist() == [column.take([1, 2, 0]).to_pylist()]
    three = {"weights": [[1, 2, 3]] * 3, "processing_times": [[1, 1, 1]] * 3} | columns
    rows = stored(opened(saved(tmp_path, three, "jobs.parquet"), list(columns)))
    assert rows.select(list(columns)).to_pydict() == pa.table(columns).to_pydict()


def test_a_uuid_is_kept_as_its_text(tmp_path):
    keys = [UUID(int=1), UUID(int=2)]
    path = saved(tmp_path, WIDE | {"key": pa.array([key.bytes for key in keys], pa.uuid())}, "jobs.parquet")
    assert stored(opened(path, ["key"]))["key"].to_pylist() == list(map(str, keys))


def test_a_list_of_other_lengths_is_the_instances(tmp_path):
    extra = {"tags": [["a", "b", "c"], ["d", "e"]], "owner": [["ann", "bob"], None]}
    rows = stored(opened(saved(tmp_path, WIDE | extra, "jobs.parquet"), ["tags", "owner"]))
    assert rows.select(["tags", "owner"]).to_pydict() == extra | {"owner": [["bob", "ann"], None]}


def test_a_list_of_the_wrong_length_costs_only_its_row(tmp_path):
    content = {"weights": [[1, 9]] * 5, "processing_times": [[1, 1]] * 5, "who": [["a", "b"]] * 4 + [["c"]]}
    rows = stored(opened(saved(tmp_path, content, "jobs.parquet"), ["who"]))
    assert rows["who"].to_pylist() == [["b", "a"]] * 4 + [None]
    assert rows["message"][4].as_py() == "who: is not as long as weights; give one value for each job"


def test_workers_keep_the_columns_of_wide_parquet(tmp_path, monkeypatch):
    extra = {"site": ["n", "s"], "plan": [1, 2], "owner": [["a", "b"], ["c", "d", "e"]]}
    path = tmp_path / "day=mon" / "jobs.parquet"
    path.parent.mkdir()
    pq.write_table(pa.concat_tables([pa.table(WIDE | extra)] * 20), path, row_group_size=2)
    with monkeypatch.context() as driver:
        driver.setattr(ParquetTable, "chunks", lambda *_: pytest.fail("the driver read rows"))
        source = opened(tmp_path, ["owner", "day"], {"instance_id": "site,plan"})
        assert source.labels["instance_id"] == "site,plan"
        reader = pickle.loads(pickle.dumps(source.wide_parquet()[0].reader))
    (batch,) = reader.batches(path.read_bytes(), range(3, 4), 6, [])
    assert batch["instance_id"].to_pylist() == ["n/1", "s/2"]
    assert batch["kept day"].to_pylist() == ["mon", "mon"]
    assert batch["kept owner"].to_pylist() == extra["owner"]
    assert batch.schema.field("kept owner").metadata == PER_JOB


def test_wide_text_tells_lists_from_names(tmp_path):
    text = "weights,processing_times,firm,who,size,deadline\n1 9,1 1,Acme Steel,ann lee;bob,[3;4],5\n"
    source = opened(saved(tmp_path, text), ["firm", "who", "size", "deadline", "weights"])
    assert stored(source).select(["firm", "who", "size", "deadline", "weights"]).to_pylist() == [
        {"firm": "Acme Steel", "who": ["bob", "ann lee"], "size": [4, 3], "deadline": 5, "weights": [9, 1]}
    ]


def test_json_keeps_truth_values_objects_and_paths(tmp_path):
    jobs = [
        {"weight": 1, "processing_time": 1, "hot": True},
        {"weight": 9, "processing_time": 1, "hot": False},
    ]
    row = {"code": "7", "open": True, "meta": {"n": 1}, "site": {"name": "x"}, "jobs": jobs}
    path = saved(tmp_path, f"{json.dumps(row)}\n{json.dumps(row | {'code': [1]})}\n", "jobs.jsonl")
    found = kept(opened(path, ["code", "open", "meta", "site.name", "hot", "weight"]))
    assert found["code"] == ["7", "[1]"]
    assert [column[0] for column in found.values()] == ["7", True, {"n": 1}, "x", [True, False], [1, 9]]


def test_a_workbook_keeps_its_cells_types(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["weight", "processing_time", "code", "day", "hot", "share"])
    book.active.append([9.5, 1, "12", date(2031, 1, 5), True, 1.234])
    book.active.append([1, 1, "13", date(2031, 1, 5), False, 2])
    book.save(tmp_path / "jobs.xlsx")
    assert kept(opened(tmp_path / "jobs.xlsx", ["weight", "code", "day", "hot", "share"])) == {
        "weight": [[9.5, 1]],
        "code": [["12", "13"]],
        "day": [date(2031, 1, 5)],
        "hot": [[True, False]],
        "share": [[1.234, 2]],
    }


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames(frame):
    extra = {"who": [["a", "b"], ["c", "d", "e"]], "site": ["01", "02"]}
    rows = stored(opened(frame(WIDE | extra), ["who", "site"]))
    assert rows.select(["who", "site"]).to_pydict() == extra | {"who": [["b", "a"], ["e", "d", "c"]]}


def test_files_that_disagree_are_said_aloud(tmp_path):
    saved(tmp_path, WIDE | {"code": [1, 2], "n": [1, 2**60 + 1]}, "a.parquet")
    saved(tmp_path, WIDE | {"code": ["03", "04"], "n": [0.5, 1]}, "b.parquet")
    saved(tmp_path, WIDE, "c.parquet")
    source = opened(tmp_path, ["code", "n", "filename"])
    assert kept(source)["code"] == ["1", "2", "03", "04", None, None]
    assert kept(source)["filename"][2] == "b.parquet"
    assert [bool(faults) for faults in cells(source, "faults")] == [False, True, False, False, False, False]
    assert "c.parquet has no column 'code'" in source.notes[0]
    assert "kept as text" in source.notes[1]


def test_a_job_that_is_left_out_keeps_its_values(tmp_path):
    text = "instance_id,weight,processing_time,choice,who\na,1,1,x,ann\na,9,1,x,bob\nb,1,1,,cy\nc,-1,1,,di\n"
    rows = stored(opened(saved(tmp_path, text), ["who"], rules=True, machines=2))
    assert rows["who"].to_pylist() == [["bob"], ["cy"], None]
    left_out = rows["left_out"].to_pylist()
    assert [job["kept"] for job in left_out[0]] == [{"who": "ann"}]
    assert left_out[1:] == [[], None]


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        (["ownr"], "has no column 'ownr'; did you mean 'owner'"),
        (["instance_id"], "--keep my_instance_id=instance_id"),
        (["Status=owner"], "the output has a column 'status'"),
        (["zip", "zip=owner"], "another kept column"),
    ],
)
def test_bad_names_get_a_remedy(tmp_path, keep, message):
    with pytest.raises(UsageError, match=message):
        opened(saved(tmp_path, LONG), keep)


def test_a_column_of_the_very_name_comes_first(tmp_path):
    path = saved(tmp_path, 'weight,processing_time,a,b,a=b,"a,b"\n1,1,p,q,r,s\n')
    source = opened(path, ["a=b", "c=b"], {"instance_id": "a,b"})
    assert kept(source) == {"a=b": ["r"], "c": ["q"]}
    assert cells(source, "instance_id") == ["s"]


def test_several_columns_name_an_instance(tmp_path):
    text = "Firm,status,weight,processing_time\na/b,c,1,1\na,b/c,2,1\na/b,c,7,3\na,,1,1\n"
    source = opened(saved(tmp_path, text), ["state=status"], {"instance_id": "firm, status"})
    assert cells(source, "instance_id")[:2] == ['"a/b"/c', 'a/"b/c"']
    assert kept(source) == {"Firm": ["a/b", "a", "a"], "state": ["c", "b/c", None]}
    assert "in row 5, 'Firm' or 'status' is empty" in cells(source, "faults")[2][0]
    with pytest.raises(UsageError, match="did you mean 'Firm'"):
        opened(saved(tmp_path, text), [], {"instance_id": "frm,status"})


def test_an_id_does_not_depend_on_how_its_values_are_stored(tmp_path):
    days = [datetime(2031, 1, 5), datetime(2031, 1, 6)]
    nights = [
        {"plan": [10, 2], "day": [day.date() for day in days]},
        {"plan": [10.0, 2.0], "day": pa.array(days, pa.timestamp("ns"))},
        {"plan": [Decimal("10.00"), Decimal("2.00")], "day": ["2031-01-05", "2031-01-06"]},
    ]
    for night in nights:
        source = opened(saved(tmp_path, WIDE | night, "jobs.parquet"), [], {"instance_id": "plan,day"})
        assert cells(source, "instance_id") == ["10/2031-01-05", "2/2031-01-06"]
