"""Resuming in a window, when a killed run has left many drafts."""

import time
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.outputs import names, writer
from pipeline.outputs.parts import encoded
from pipeline.running import solving
from tests.run import rig
from tests.run.support import ended, manifest_of, parts_of, rows_of, statuses, until, write_input
from workflows import run_clock
from workflows.errors import WindowClosedError

FILES, ROWS_IN_A_FILE = 6, 4
STALL_AFTER_THE_FIRST_PASS = """
import pathlib, time
import pipeline.cli, pipeline.running.solving as solving, workflows.dispatch.passes as passes

def stall(backlog, *_):
    backlog.shards(with_drafts=True)
    pathlib.Path("stalled").touch()
    time.sleep(1000)

solving.later_passes, solving._FEW_INSTANCES, passes._FIRST_PASS_SHARE = stall, 0, 1e-9
pipeline.cli.main()
"""
EXPECT_SLOW_WRITING = """
import pipeline.cli, pipeline.outputs.drafts as drafts

drafts._WRITTEN_BYTES_A_SECOND = 1000
pipeline.cli.main()
"""


def drafts_of(output):
    return {path.name: path.read_bytes() for path in output.glob("_draft*")}


def test_a_killed_runs_drafts_become_parts_without_being_written_again(tmp_path, output, processes):
    """Writing them again is what takes the time. Here it would take the whole window."""
    source = write_input(
        tmp_path / "in.parquet", [10_000] * 24, row_group=6, deadline=["normal(mean=6e4, sd=1e4)"] * 24
    )
    arguments = ("--input", source, "--output", output, "--epsilon", 0, "--max-runtime", "100s")
    killed = processes.start("-c", STALL_AFTER_THE_FIRST_PASS, "run", *arguments, "--workers", 1)
    until((processes.folder / "stalled").exists)
    killed.kill()
    killed.wait()
    drafts = drafts_of(output)
    assert drafts

    resumed = processes.start("-c", EXPECT_SLOW_WRITING, "run", *arguments, "--workers", 0, piped=True)
    assert ended(resumed).returncode == 0
    assert set(drafts.values()) <= set(parts_of(output).values())
    assert not drafts_of(output)
    assert [row["input_row"] for row in rows_of(output)] == list(range(24))
    assert manifest_of(output)["counts"]["limit"] == statuses(output).count("limit") > 0
    assert all("--max-runtime" in row["message"] for row in rows_of(output) if row["status"] == "limit")


@pytest.fixture
def stubborn(tmp_path):
    return write_input(tmp_path / "in.parquet", [rig.STUBBORN] * FILES * ROWS_IN_A_FILE)


@pytest.fixture
def drafted(stubborn, output, rigged, monkeypatch):
    """The rows of a first pass, of which the output has only the manifest. No run gets to a later pass."""

    def close_window(*_):
        raise WindowClosedError

    monkeypatch.setattr(solving, "later_passes", close_window)
    pipeline.run(stubborn, output, workers=0, max_runtime="1h")
    rows = pq.read_table(output).sort_by("input_row")
    for part in output.glob("*.parquet"):
        part.unlink()
    return rows


def store_drafts(output, tables):
    for number, rows in enumerate(tables):
        (output / names.draft_name(number)).write_bytes(encoded(rows))


def changed(rows, column, value):
    place = rows.schema.get_field_index(column)
    return rows.set_column(place, column, pa.repeat(pa.scalar(value, rows[column].type), len(rows)))


def test_each_instance_ends_with_its_best_draft(stubborn, output, drafted):
    better, equal, worse = changed(drafted[:6], "gap", 0.1), drafted[10:], changed(drafted[4:8], "gap", 0.9)
    store_drafts(output, [drafted[:12], drafted[12:], better, equal, worse])
    pipeline.run(stubborn, output, workers=0, max_runtime="1h")
    assert [row["gap"] for row in rows_of(output)] == [0.1] * 6 + drafted["gap"][6:].to_pylist()
    assert not drafts_of(output)


def test_drafts_without_their_message_are_given_it(stubborn, output, drafted):
    store_drafts(output, [changed(drafted, "message", None)])
    pipeline.run(stubborn, output, workers=0, max_runtime="1h")
    assert rows_of(output) == drafted.drop_columns("seconds").to_pylist()


def test_a_draft_keeps_the_message_of_an_internal_error(stubborn, output, drafted):
    store_drafts(output, [changed(drafted, "message", "internal error: a schedule beat the bound")])
    pipeline.run(stubborn, output, workers=0, max_runtime="1h")
    assert {row["message"] for row in rows_of(output)} == {"internal error: a schedule beat the bound"}


def test_rewriting_that_does_not_fit_is_left_to_the_next_run(stubborn, output, drafted, monkeypatch):
    """Reading a file takes 25 minutes of the window's hour."""
    files = [drafted.slice(start, ROWS_IN_A_FILE) for start in range(0, len(drafted), ROWS_IN_A_FILE)]
    improved = changed(drafted.take(list(range(0, len(drafted), ROWS_IN_A_FILE))), "gap", 0.1)
    store_drafts(output, [*files, improved])
    monotonic, read, delays = time.monotonic, writer.Writer._read, []

    def slow_read(self, name):
        delays.append(25 * 60)
        return read(self, name)

    slow_time = SimpleNamespace(monotonic=lambda: monotonic() + sum(delays))
    monkeypatch.setattr(writer.Writer, "_read", slow_read)
    monkeypatch.setattr(writer, "time", slow_time)
    monkeypatch.setattr(run_clock, "time", slow_time)
    for kept in (12, 18):
        delays.clear()
        with pytest.raises(
            pipeline.RunError, match=f"before every row was written; {kept} of 24 rows are kept"
        ):
            pipeline.run(stubborn, output, workers=0, max_runtime="1h")
        assert sum(delays) < 3600
    pipeline.run(stubborn, output, workers=0, max_runtime="1h")
    assert [row["input_row"] for row in rows_of(output)] == list(range(len(drafted)))
    assert sum(row["gap"] == 0.1 for row in rows_of(output)) == FILES
