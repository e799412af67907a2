"""The ways in which instances reach workers, and rows come back."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.inputs import shards
from pipeline.inputs.finding.ranges import RangeStream
from pipeline.inputs.source import open_input
from pipeline.outputs.spans import numbers_in, spans_of
from pipeline.outputs.summary import Summary
from tests.run.support import write_input
from workflows.records.shards import Findings


@pytest.mark.parametrize("row_group", [1, 7, 1000])
@pytest.mark.parametrize("held_bytes", [0, 1 << 30])
def test_shards_hold_the_wanted_instances_and_hash_alike(tmp_path, monkeypatch, row_group, held_bytes):
    monkeypatch.setattr(shards, "_MOST_HELD_BYTES", held_bytes)
    for name, count in (("a", 90), ("b", 0), ("c", 50)):
        ballast = pa.array([np.random.default_rng(row).bytes(2000) for row in range(count)], pa.binary())
        write_input(tmp_path / f"{name}.parquet", [3] * count, row_group, ballast=ballast)
    source, wanted = open_input(str(tmp_path)), np.arange(140) % 5 > 0
    expected = pa.Table.from_batches(source.batches()).filter(wanted)

    def read(planned):
        findings = Findings()
        batches = [batch for each in planned for batch in pickle.loads(pickle.dumps(each)).batches(findings)]
        assert pa.Table.from_batches(batches) == expected
        assert sum(each.count for each in planned) == len(expected)
        return findings.hashes

    planned = list(shards.plan(source, lambda start, stop: wanted[start:stop]))
    hashes, relayed = read(planned), [each.relayed() for each in planned]
    if held_bytes:
        for path in tmp_path.iterdir():
            path.unlink()
    assert read(relayed) == hashes


@given(st.binary(max_size=60), st.lists(st.tuples(st.none() | st.integers(0, 70), st.integers(-1, 30))))
def test_a_range_stream_reads_as_a_file_does(content, reads):
    stream, position = RangeStream(lambda start, stop: content[start:stop], len(content)), 0
    for start, size in reads:
        position = position if start is None else stream.seek(start)
        expected = content[position:] if size < 0 else content[position : position + size]
        assert stream.read(size) == expected
        position += len(expected)
        assert stream.tell() == position


@given(st.sets(st.integers(0, 40)))
def test_spans_give_back_their_numbers(numbers):
    assert numbers_in(spans_of(np.array(list(numbers), np.int64)).tolist()).tolist() == sorted(numbers)


ROW = st.fixed_dictionaries(
    {
        "status": st.sampled_from(["optimal", "limit"]),
        "value": st.sampled_from([0.0, 2.0, 3.0]),
        "greedy_value": st.sampled_from([0.0, 2.0]),
        "gap": st.sampled_from([0.0, 0.25, 0.5]),
        "seconds": st.just(0.5),
    }
) | st.fixed_dictionaries({"status": st.sampled_from(["invalid", "failed"])})


@given(st.lists(ROW, max_size=30), st.integers(0, 30))
def test_merged_summaries_are_that_of_all_rows(rows, cut):
    numbers = dict.fromkeys(("value", "greedy_value", "gap", "seconds"), pa.float64())
    schema = pa.schema(
        numbers | {"input_row": pa.int64()} | dict.fromkeys(("instance_id", "status", "message"), pa.string())
    )
    rows = [row | {"input_row": number} for number, row in enumerate(rows)]
    table = pa.Table.from_pylist(rows[::-1], schema)
    summary = Summary()
    summary.merge(*(pickle.loads(pickle.dumps(Summary().add(part))) for part in (table[:cut], table[cut:])))

    solved = [row for row in rows if "gap" in row]
    worst = sorted((row for row in solved if row["gap"]), key=lambda row: -row["gap"])[:10]
    assert [row["input_row"] for row in summary.worst_gaps] == [row["input_row"] for row in worst]
    assert [row["input_row"] for row in summary.faults] == [
        row["input_row"] for row in rows if "gap" not in row
    ][:10]
    assert summary.improved == sum(row["value"] > row["greedy_value"] for row in solved)
    assert summary.gains.total == sum(0.5 for row in solved if (row["value"], row["greedy_value"]) == (3, 2))
    assert (summary.rows, summary.seconds.total) == (len(rows), len(solved) / 2)
