"""Small files are converted together, and yet each is read as it would be alone."""

import pickle

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.errors import InputChangedError, UsageError
from pipeline.inputs import shards
from pipeline.inputs.layouts import joining
from pipeline.inputs.source import open_input
from workflows.records.shards import Findings

HEADER = "instance_id;weight;processing_time;deadline\n"
ODD_ROWS = {
    "plain": "x;1;2;9\n",
    "decimal comma": "x;1,234;0,5;9\n",
    "thousands": "x;1,234;0.5;9\n",
    "ambiguous": "x;1,234;2;9\n",
    "total": "x;5;6;9\nx;7;8;9\nTotal;12;14;\n",
    "sums": "x;50;60;9\nx;70;80;9\nx;120;140;9\n",
    "lists": "x;1 200;3 400;9\n",
    "two currencies": "x;$1;2;9\nx;€1;2;9\n",
    "no id": "x;1;2;9\n;1;3;9\n",
    "no number": "x;many;2;9\n",
    "too many cells": "x;1;2;9;9\nx;1;2;9\n",
}


def write_wide(folder, count, **odd):
    for number in range(count):
        columns = {"weights": [[number, 1.0]], "processing_times": [[1.0, 2.0]], "deadline": ["2"]}
        pq.write_table(pa.table(columns | odd.get(f"f{number}", {})), folder / f"{number:03}.parquet")


def read(folder):
    source = open_input(str(folder))
    return pa.Table.from_batches(source.batches()).to_pylist(), source.notes


def read_by_shards(source, wanted):
    planned = list(shards.plan(source, lambda start, stop: wanted[start:stop]))
    findings = Findings()
    batches = [batch for each in planned for batch in pickle.loads(pickle.dumps(each)).batches(findings)]
    return planned, pa.Table.from_batches(batches), findings


@pytest.mark.parametrize("odd", ODD_ROWS)
def test_a_long_file_is_read_alike_among_others(tmp_path, monkeypatch, odd):
    for name, rows in (("a", "a;1;2;9\na;3;4;9\n"), ("b", ODD_ROWS[odd]), ("c", "c;1;2;9\n")):
        (tmp_path / f"{name}.csv").write_text(HEADER + rows, encoding="utf-8")
    together = read(tmp_path)
    monkeypatch.setattr(joining, "_MOST_CHUNKS", 1)
    assert together == read(tmp_path)
    assert all("b.csv" in note for note in together[1])
    assert together[0][-1]["weights"] == [1]


def test_each_file_keeps_its_own_notation(tmp_path):
    for name, time in (("a", "0,5"), ("b", "0.5")):
        (tmp_path / f"{name}.csv").write_text(f"{HEADER}{name};1,234;{time};9\n")
    assert [row["weights"] for row in read(tmp_path)[0]] == [[1.234], [1234]]


def test_files_with_one_header_may_still_differ_in_layout(tmp_path):
    for name, cell in (("a", "1"), ("b", "[1]")):
        (tmp_path / f"{name}.csv").write_text(f"{HEADER}{name};{cell};{cell};9\n")
    with pytest.raises(UsageError, match=r"b\.csv"):
        read(tmp_path)


def test_each_file_keeps_the_values_of_its_folders(tmp_path):
    for deadline in (3, 4):
        (folder := tmp_path / f"deadline={deadline}").mkdir()
        pq.write_table(pa.table({"weights": [[1]], "processing_times": [[1]]}), folder / "part.parquet")
    assert [row["deadline"] for row in read(tmp_path)[0]] == [3, 4]


def test_small_wide_files_share_shards_and_keep_their_rows_notes_and_hashes(tmp_path, monkeypatch):
    write_wide(tmp_path, 64, f5={"weights": ["1,234"]}, f9={"deadline": ["450,480"]}, f20={"weights": [[1]]})
    wanted = np.arange(64) % 30 != 2
    planned, rows, findings = read_by_shards(open_input(str(tmp_path)), wanted)
    monkeypatch.setattr(shards, "_JOINED_FILES", 1)
    apart, rows_apart, findings_apart = read_by_shards(open_input(str(tmp_path)), wanted)
    assert len(planned) < len(apart) / 3
    assert rows == rows_apart
    assert rows["input_row"].to_pylist() == sorted(findings.hashes) == np.flatnonzero(wanted).tolist()
    assert findings == findings_apart
    assert "005.parquet" in findings.notes[0]


def test_a_small_file_that_changes_is_noticed_unless_its_bytes_travel(tmp_path):
    write_wide(tmp_path, 32)
    first, second, *_ = shards.plan(
        open_input(str(tmp_path)), lambda start, stop: np.ones(stop - start, bool)
    )
    relayed = first.relayed()
    for name in ("001.parquet", "003.parquet"):
        (tmp_path / name).write_bytes(b"other")
    assert sum(map(len, relayed.batches(Findings()))) == first.count == 2
    with pytest.raises(InputChangedError, match=r"003\.parquet"):
        list(second.batches(Findings()))


def test_a_local_file_has_the_version_that_fsspec_gives_it(tmp_path):
    write_wide(tmp_path, 1)
    (file,) = open_input(str(tmp_path)).files
    details = file.filesystem.info(file.path)
    assert list(file.version.items()) == [
        (mark, details[mark]) for mark in ("size", "mtime", "created", "ino")
    ]
