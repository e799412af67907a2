"""Small files are converted together, and yet each is read as it would be alone."""

import json
import pickle

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.errors import InputChangedError, UsageError
from pipeline.inputs import shards
from pipeline.inputs.columns.table import COLUMNS
from pipeline.inputs.finding import files
from pipeline.inputs.finding.files import HeldFile
from pipeline.inputs.formats.parquet import ParquetTable
from pipeline.inputs.formats.text import records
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


def test_files_share_what_their_schema_says_only_if_it_is_the_same(tmp_path):
    index = {"kind": "range", "name": "instance_id", "start": 7, "stop": 8, "step": 1}
    of_pandas = {"pandas": json.dumps({"columns": [], "index_columns": [index]})}
    usual = {"weights": [[1]], "processing_times": [[2]], "deadline": [3]}
    swapped = {"processing_times": [[4]], "weights": [[5]], "deadline": [6]}
    tables = [pa.table(usual), pa.table(usual), pa.table(swapped), pa.table(usual, metadata=of_pandas)]
    # The index no longer fits once a row is added, so it names nothing.
    tables.append(pa.concat_tables([tables[-1]] * 2))
    opened = []
    for number, table in enumerate(tables):
        pq.write_table(table, path := tmp_path / f"{number}.parquet")
        file = HeldFile(path.read_bytes(), path.name)
        opened.append(ParquetTable(file, COLUMNS, like=opened[-1] if opened else None))
    assert opened[0].schema is opened[1].schema
    assert ["instance_id" in table.schema.names for table in opened] == [False, False, False, True, False]
    assert [row["weights"] for row in read(tmp_path)[0]] == [[1], [1], [5], [1], [1], [1]]


def test_a_small_file_is_read_anew_by_each_run_though_its_version_looks_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_local_version", lambda _: {"size": len(HEADER) + 8})
    for weight in (1, 2):
        (tmp_path / "a.csv").write_text(f"{HEADER}a;{weight};2;9\n")
        assert read(tmp_path)[0][0]["weights"] == [weight]


def test_arrow_splits_text_as_it_is_split_row_by_row(tmp_path, monkeypatch):
    cells = ["1", "2.5", " 3 ", '"4"', '"5" ', '"a;b"', 'a"b', '"a""b"', '""', "", "é", "\t6", '"7"8', "\0"]
    rng = np.random.default_rng(0)
    by_arrow = []
    regular_block = records._regular_block

    def noting(*arguments):
        by_arrow.append(regular_block(*arguments))
        return by_arrow[-1]

    monkeypatch.setattr(records, "_regular_block", noting)
    for _ in range(40):
        lines = [";".join(cells[at] for at in rng.integers(len(cells), size=4)) for _ in range(3)]
        lines.insert(rng.integers(4), "")
        (tmp_path / "a.csv").write_text(HEADER + rng.choice(["\n", "\r\n"]).join(lines), encoding="utf-8")
        readings = []
        for fewest in (0, 1 << 20):
            monkeypatch.setattr(records, "_FEWEST_CHARACTERS_FOR_ARROW", fewest)
            readings.append(repr(read(tmp_path)))
        assert readings[0] == readings[1], lines
    assert sum(block is not None for block in by_arrow) >= 30
