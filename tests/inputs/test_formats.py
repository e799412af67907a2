"""JSON, Arrow, Pabulib, compression, and tables in memory."""

import json
import re
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

from pipeline.errors import UsageError
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.table import COLUMNS
from pipeline.inputs.formats import arrow, json_rows
from pipeline.inputs.formats.compression import LZ4, ZSTD
from pipeline.inputs.formats.text import pabulib, records
from tests.inputs.reading import HEADER, INSTANCE, JOBS, ROWS, noted, read, saved

FRAME = pd.DataFrame(JOBS)
RECORDS = FRAME.to_dict("records")
VOTE = (
    "META\nkey;value\nunit;Łódź\nbudget;9000\n"
    'PROJECTS\nproject_id;cost;votes;name\n4;6000;31;Park\n09;2500;17;"Bench; oak"\n'
    "VOTES\nvoter_id;vote\n1;4,09\n"
)
WRITERS = {
    **{
        f"{shape}.json": lambda path: FRAME.to_json(path, orient=path.stem)
        for shape in ("records", "columns", "index", "split", "table")
    },
    "arrays.json": lambda path: path.write_text(json.dumps(JOBS)),
    "wrapped.json": lambda path: path.write_text(
        json.dumps({"made": {"by": "me"}, "jobs": RECORDS}, indent=1), "utf-16"
    ),
    "lines.jsonl.gz": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "lines_by_spark.json": pl.DataFrame(JOBS).write_ndjson,
    "array.jsonl": lambda path: FRAME.to_json(path, orient="records", indent=1),
    "text.json": lambda path: path.write_text(HEADER + ROWS),
    "pandas.feather": FRAME.to_feather,
    "polars.arrow": lambda path: pl.DataFrame(JOBS).write_ipc(path, compression="zstd"),
    "polars.arrows": pl.DataFrame(JOBS).write_ipc_stream,
    "frames.csv.zst": lambda path: path.write_bytes(
        b"".join(pa.compress(each.encode(), "zstd") for each in (HEADER, ROWS))
    ),
    "text.csv.lz4": lambda path: path.write_bytes(pa.compress((HEADER + ROWS).encode(), "lz4")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_alone_and_in_a_folder(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read(tmp_path / name, deadline="45") == read(tmp_path, deadline="45") == [INSTANCE]
    assert not noted(tmp_path, deadline="45")


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.set_index("job_id"),
        FRAME.assign(weight=[40, "25", 70.0]),
        pa.table(JOBS),
        pl.DataFrame(JOBS).cast({"job_id": pl.Categorical, "processing_time": pl.Float32}),
    ],
)
def test_a_table_in_memory(table):
    assert read(table, deadline="45") == [INSTANCE]


def test_intervals_from_duckdb():
    jobs = duckdb.sql("select 1 as weight, interval '1 day 90 minutes' as processing_time")
    assert read(jobs, deadline="45")[0]["processing_times"] == [91800]


def test_periods_keep_their_names():
    months = pd.PeriodIndex(["2031-01", "2031-01", "2031-02"], freq="M", name="instance_id")
    assert [each["instance_id"] for each in read(FRAME.set_index(months), deadline="45")] == [
        "2031-01",
        "2031-02",
    ]


def test_columns_that_are_numbered():
    frame = FRAME.set_axis(range(3), axis=1)
    assert read(frame, {"job_id": 0, "weight": 1, "processing_time": 2}, "45") == [INSTANCE]


def test_what_is_no_table():
    with pytest.raises(UsageError, match="LazyFrame; collect"):
        read(pl.LazyFrame(JOBS), deadline="45")
    with pytest.raises(UsageError, match="is of the type dict"):
        read(JOBS, deadline="45")


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_ids_in_an_index_that_is_stored_as_a_range(tmp_path, write):
    index = pd.RangeIndex(10, 40, 10, name="instance_id")
    times = [np.float32([0.1])] * 3
    write(pd.DataFrame({"weights": [[1]] * 3, "processing_times": times}, index), tmp_path / "plans")
    found = read(tmp_path / "plans", deadline="45")
    assert [(each["instance_id"], each["processing_times"]) for each in found] == [
        (10, [0.1]),
        (20, [0.1]),
        (30, [0.1]),
    ]


def test_bytes_that_are_no_text_cost_one_instance():
    table = pa.table({"instance_id": [1, 2], "weight": [b"\xff", b"3"], "processing_time": [1, 1]})
    bad, good = read(table, deadline="45")
    assert "is not a number" in bad["faults"][0]
    assert good["weights"] == [3]


def test_json_instances_that_hold_their_jobs(tmp_path):
    plans = {
        "deadline_values": [40, 50],
        "plans": [{"instance_id": "a", "jobs": RECORDS}, {"instance_id": "b", "jobs": RECORDS[:1]}],
    }
    found = read(saved(tmp_path, json.dumps(plans), "plans.json"))
    assert [(each["instance_id"], each["weights"], each["deadline_values"]) for each in found] == [
        ("a", [40, 25, 70], [40, 50]),
        ("b", [40], [40, 50]),
    ]


def test_a_deadline_deeper_in_a_document_is_pointed_out(tmp_path):
    path = saved(tmp_path, json.dumps({"shift": {"deadline": 9}, "jobs": RECORDS}), "plan.json")
    assert "--column deadline=shift.deadline" in noted(path, deadline="45")
    assert read(path, {"deadline": "shift.deadline"})[0]["deadline"] == 9


def test_a_broken_line_costs_no_other(tmp_path):
    line = '{"weights": [1], "processing_times": [2]}\n'
    first, broken, last = read(saved(tmp_path, f"{line}\n{line[:9]}\n{line}", "a.jsonl"), deadline="45")
    assert first["weights"] == last["weights"] == [1]
    assert "line 3 cannot be read" in broken["faults"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"weight": 1, "weight": 2, "processing_time": 3}]', "the key 'weight' twice"),
        (json.dumps({"open": RECORDS, "done": RECORDS}), "under both 'open' and 'done'"),
        (json.dumps([{"open": RECORDS, "done": RECORDS}]), "under both 'open' and 'done'"),
        ('{"weight": [1, 2], "processing_time": [1]}', "differ in length"),
        ("[" * 100_000, "cannot read .* as JSON"),
    ],
    ids=range(5),
)
def test_unusable_json(tmp_path, text, cause):
    with pytest.raises(UsageError, match=cause):
        read(saved(tmp_path, text, "jobs.json"), deadline="45")


def test_the_limit_on_json_values(tmp_path, monkeypatch):
    monkeypatch.setattr(json_rows, "_MOST_VALUES", 20)
    lines = [json.dumps({"jobs": RECORDS * times}) for times in (9, 1)]
    large, small = read(saved(tmp_path, "\n".join(lines), "a.jsonl"), deadline="45")
    assert "more than the limit of 20 values" in large["faults"][0]
    assert small["weights"] == JOBS["weight"]
    with pytest.raises(UsageError, match="more than the limit of 20 values"):
        read(saved(tmp_path, lines[0], "a.json"), deadline="45")


def test_a_participatory_budget(tmp_path):
    path = saved(tmp_path, VOTE, "north.pb")
    projects = {"weights": [31, 17], "processing_times": [6000, 2500], "job_ids": ["4", "09"]}
    assert read(path) == [{"instance_id": 0, **projects, "deadline": 9000}]
    assert read(path, deadline="7000") == [{"instance_id": 0, **projects, "deadline_spec": "7000"}]
    saved(tmp_path, VOTE.replace("budget;9000", "budget;50\nbudget_per_category;20,30"), "south.pb")
    assert [(each["instance_id"], each["deadline"]) for each in read(tmp_path)] == [
        ("north.pb", 9000),
        ("south.pb", 50),
    ]
    assert "budget_per_category was ignored" in noted(tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", HEADER + "x" * 5000 + ",1,2\n"),
        ("a.json", json.dumps(RECORDS * 50, indent=1)),
        ("a.jsonl", json.dumps({"jobs": RECORDS * 50})),
        ("a.pb", VOTE.replace("4;6000;31;Park\n", "4;6000;31;Park\n" * 400)),
    ],
    ids=range(4),
)
def test_the_limit_on_text_holds_after_decompression(tmp_path, monkeypatch, name, text):
    for module in (records, json_rows, pabulib):
        monkeypatch.setattr(module, "LONGEST_LINE", 1000)
    monkeypatch.setattr(records, "_CHARACTERS_PER_BLOCK", 100)
    path = saved(tmp_path, pa.compress(text.encode(), "zstd", asbytes=True), f"{name}.zst")
    assert path.stat().st_size < 1000
    with pytest.raises(UsageError, match="past the limit of 1,000 characters"):
        read(path, deadline="45")


def _write_stream(table, path, compression):
    with pa.ipc.new_stream(
        path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
    ) as out:
        out.write_table(table)


def _write_by_polars(table, path, compression):
    pl.from_arrow(table).write_ipc(path, compression=compression or "uncompressed")


def _write_feather(table, path, compression):
    feather.write_feather(table, path, compression or "uncompressed")


@pytest.mark.parametrize("write", [_write_feather, _write_stream, _write_by_polars])
@pytest.mark.parametrize("compression", [None, "zstd", "lz4"])
@pytest.mark.parametrize("mark", [LZ4, ZSTD])
def test_numbers_that_look_like_a_large_compressed_column(tmp_path, write, compression, mark):
    weights = [3_000_000_000, int.from_bytes(mark, "little")]
    write(pa.table({"weight": weights, "processing_time": [1, 2]}), tmp_path / "a.arrow", compression)
    assert read(tmp_path / "a.arrow", deadline="45")[0]["weights"] == weights


@pytest.mark.parametrize("write", [_write_feather, _write_stream])
def test_the_limit_on_an_arrow_dictionary(tmp_path, monkeypatch, write):
    monkeypatch.setattr(arrow, "_MOST_BYTES_UNPACKED", 50_000)
    ids = pa.array(["x" * 60_000]).dictionary_encode()
    write(pa.table({"job_id": ids, "weight": [1], "processing_time": [1]}), tmp_path / "a.arrow", "zstd")
    with pytest.raises(UsageError, match="past the limit of 50,000 bytes unpacked"):
        read(tmp_path / "a.arrow", deadline="45")


@pytest.mark.parametrize("write", [_write_feather, _write_stream, _write_by_polars])
@pytest.mark.parametrize("compression", ["zstd", "lz4"])
def test_the_limit_on_an_arrow_column(tmp_path, monkeypatch, write, compression):
    monkeypatch.setattr(arrow, "_MOST_BYTES_UNPACKED", 50_000)
    table = pa.table({"weights": [np.ones(10_000)], "processing_times": [np.ones(10_000)]})
    write(table, tmp_path / "a.feather", compression)
    with pytest.raises(UsageError, match="past the limit of 50,000 bytes unpacked"):
        read(tmp_path / "a.feather", deadline="45")


@pytest.mark.parametrize(
    "write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ndjson, pl.DataFrame.write_json]
)
def test_the_limit_on_jobs_costs_no_other_instance(tmp_path, write):
    weights, *others = COLUMNS
    declared = Declared(replace(weights, most_values=2), *others)
    write(pl.DataFrame({"weights": [[1, 2, 3], [4]], "processing_times": [[1, 2, 3], [4]]}), tmp_path / "a")
    large, small = read(tmp_path / "a", deadline="45", declared=declared)
    assert "more than the limit of 2" in large["faults"][0]
    assert small["weights"] == [4]


def _vote_with(ballot, columns, projects):
    return f"META\nkey;value\nbudget;90\nvote_type;{ballot}\nPROJECTS\nproject_id;cost;{columns}\n{projects}"


@pytest.mark.parametrize("ballot", ["cumulative", "ordinal", "scoring"])
def test_a_budget_that_is_decided_by_points(tmp_path, ballot):
    path = saved(tmp_path, _vote_with(ballot, "votes;score", "1;60;9;12\n2;70;4;31\n"), "a.pb")
    assert read(path)[0]["weights"] == [9, 4]
    assert "add --column weight=score" in noted(path)
    assert read(path, {"weight": "score"})[0]["weights"] == [12, 31]
    assert not noted(path, {"weight": "score"})
    assert not noted(path, {"weight": "votes"})


def test_a_budget_with_only_points_or_only_voters(tmp_path):
    path = saved(tmp_path, _vote_with("cumulative", "score", "1;60;12\n"), "a.pb")
    assert read(path)[0]["weights"] == [12]
    path = saved(tmp_path, _vote_with("ordinal", "votes", "1;60;9\n"), "a.pb")
    assert "the ballots are ordinal" in noted(path)
    path = saved(tmp_path, _vote_with("approval", "votes", "1;60;9\n"), "a.pb")
    assert not noted(path)


@pytest.mark.parametrize("name", ["a.jsonl", "a.json", "a.txt"])
@pytest.mark.parametrize("first", ["# exported, in May", '["weights", "processing_times"]', "7", "{", "2]}"])
@pytest.mark.parametrize("count", [1, 30])
def test_a_first_line_that_is_no_object_costs_no_other(tmp_path, name, first, count):
    lines = [first, *['{"weights": [1], "processing_times": [2]}'] * count]
    broken, *others = read(saved(tmp_path, "\n".join(lines), name), deadline="45")
    assert "line 1 cannot be read" in broken["faults"][0]
    assert [each["weights"] for each in others] == [[1]] * count


@pytest.mark.parametrize("lines", [1, 21, 22])
def test_a_document_with_a_row_on_each_line_stays_one(tmp_path, lines):
    rows = ",\n".join([json.dumps(RECORDS[0])] * lines)
    for text in (f"[\n{rows}\n]", f'{{"jobs": [\n{rows}]}}'):
        (instance,) = read(saved(tmp_path, text, "a.json"), deadline="45")
        assert instance["weights"] == [40] * lines


@pytest.mark.parametrize("size", [3, 10_001])
def test_a_map_from_names_to_numbers(tmp_path, size):
    durations = {f"suite.py::case[{number}]": number + 0.5 for number in range(size)}
    path = saved(tmp_path, json.dumps(durations, indent=2), ".durations")
    with pytest.raises(UsageError, match="maps each key to one number") as refusal:
        read(path, deadline="45")
    (instance,) = read(path, dict(re.findall(r"--column (\w+)=(\w+)", str(refusal.value))), "45")
    assert instance["job_ids"] == list(durations)
    assert instance["weights"] == instance["processing_times"] == list(durations.values())


@pytest.mark.parametrize("beside", [{}, {"version": 2}])
def test_a_map_under_a_name_is_a_column(tmp_path, beside):
    path = saved(tmp_path, json.dumps(beside | {"seconds": {"a": 1.5, "b": 2}}), "a.json")
    (instance,) = read(path, {"weight": "seconds", "processing_time": "seconds", "job_id": "index"}, "45")
    assert (instance["job_ids"], instance["weights"]) == (["a", "b"], [1.5, 2])


PAGE = "<table>\n<tr><th>weight</th><th>processing_time</th></tr>\n<tr><td>1</td><td>2</td></tr></table>"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xls", f"\r\n  <span>Plan</span>{PAGE}", "is a web page"),
        ("a.xls", PAGE.upper().encode("utf-16"), "is a web page"),
        ("a.xls", f"<!-- export -->\n{PAGE}".encode("utf-8-sig"), "is a web page"),
        ("a.xls", f"MIME-Version: 1.0\nContent-Type: multipart/related\n\n{PAGE}", "is a web page"),
        ("a.parquet", "<!doctype html><title>Sign in</title>", "is a web page"),
        (
            "a.xls",
            '\ufeff<?xml version="1.0"?><Workbook><Table><Row/></Table></Workbook>',
            "is an XML document",
        ),
        ("a.parquet", b"PARE" + bytes(40) + b"PARE", "is an encrypted parquet file"),
        ("part-0", b"PARE" + bytes(40) + b"PARE", "is an encrypted parquet file"),
        ("a.csv", b"Salted__" + bytes(range(99)), "is encrypted with OpenSSL"),
        ("a.parquet", "version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
        ("a.json", "// in May\n" + json.dumps(RECORDS, indent=1), "as JSON .*line 1 column 1"),
        ("a.jsonl", '["weight", "processing_time"]\n[1, 2]\n', "one object of named values on each line"),
    ],
    ids=range(12),
)
def test_a_refusal_says_what_the_file_is(tmp_path, name, content, cause):
    with pytest.raises(UsageError, match=cause):
        read(saved(tmp_path, content, name), deadline="45")


@pytest.mark.parametrize("title", ["PARENT plan", "<b>Plan</b>", 'Plan\n{"week": 3}'])
def test_a_title_that_looks_like_another_format(tmp_path, title):
    assert read(saved(tmp_path, f"{title}\n{HEADER}{ROWS}"), deadline="45") == [INSTANCE]


def test_a_line_that_is_no_row_has_one_fault(tmp_path):
    line = '{"instance_id": "a", "weight": 1, "processing_time": 2}\n'
    broken, good = read(saved(tmp_path, f"# May\n{line}", "a.jsonl"), deadline="45")
    assert len(broken["faults"]) == 1
    assert good["weights"] == [1]


def test_empty_text_as_an_id_is_read_aloud():
    frame = FRAME.assign(instance_id=["a", "", ""])
    assert [each["weights"] for each in read(frame, deadline="45")] == [[40], [25, 70]]
    assert "whose instance_id is empty text were read as one instance" in noted(frame, deadline="45")
