"""A parquet input with a flipped bit, in a page or in its footer."""

import errno
import json

import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.errors import UsageError
from pipeline.inputs.finding.files import InputFile
from pipeline.inputs.formats import parquet_pages
from pipeline.inputs.source import open_input
from tests.damage.harm import (
    command,
    flip_in_page_data,
    flip_page_type,
    flipped,
    write_long,
    write_wide,
)
from tests.inputs.reading import noted, read
from tests.run.support import ended, rows_of, statuses


def test_a_damaged_page_costs_only_its_row_group(tmp_path, output, processes, undisturbed):
    source = write_wide(tmp_path / "week.parquet")
    expected = undisturbed(source)
    flip_page_type(source, 1, "weights")
    place = f"rows 4 to 7 of {source} is damaged"

    run = ended(processes.start_on_workers("--input", source, "--output", output, "--workers", 1))
    rows = rows_of(output)
    assert run.returncode == 3
    assert f"note: in {source}, rows 4 to 7 cannot be read" in run.stderr
    assert "relays" not in run.stderr
    assert rows[:4] + rows[8:] == expected[:4] + expected[8:]
    for number, row in enumerate(rows[4:8], 4):
        assert (row["instance_id"], row["status"]) == (f"plan-{number}", "invalid")
        assert row["message"].startswith(f"weights: a page of {place}")

    validation = command(processes, "validate", "--input", source)
    assert validation.returncode == 3
    assert f"input row 4 (plan-4): weights: a page of {place}" in validation.stdout
    assert "8 of 12 instances can be solved" in validation.stdout


def test_a_run_does_not_wait_for_rows_that_arrow_leaves_out(tmp_path, output, processes):
    source = write_wide(tmp_path / "week.parquet")
    flip_page_type(source, 1, "instance_id")
    assert sum(map(len, pq.ParquetFile(source).iter_batches(row_groups=[1]))) == 0
    assert processes.run("--input", source, "--output", output, "--workers", 0).returncode == 3
    assert statuses(output) == ["proved"] * 4 + ["invalid"] * 4 + ["proved"] * 4


@pytest.mark.parametrize("column", ["instance_id", "weights", "deadline"])
def test_page_checksums_are_checked(tmp_path, column):
    source = write_wide(tmp_path / "week.parquet", write_page_checksum=True)
    flip_in_page_data(source, 2, column)
    rows = read(source)
    assert ["faults" in row for row in rows] == [False] * 8 + [True] * 4
    assert rows[8]["faults"][0].startswith(f"{column}: a page of rows 8 to 11")
    assert rows[8]["instance_id"] == ("8" if column == "instance_id" else "plan-8")


def test_a_large_row_group_keeps_the_rows_before_the_damage_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_pages, "_MOST_VALUES_HELD_BACK", 0)
    monkeypatch.setattr(parquet_pages, "_VALUES_PER_READ", 3)
    pages_of_one_row = {"data_page_size": 1, "write_batch_size": 1, "write_page_checksum": True}
    source = write_wide(tmp_path / "week.parquet", **pages_of_one_row)
    flip_in_page_data(source, 0, "deadline")
    rows = read(source)
    assert [row["instance_id"] for row in rows] == [f"plan-{number}" for number in range(12)]
    assert [number for number, row in enumerate(rows) if "faults" in row] == [3]
    assert "its first 3 rows were read before that showed" in noted(source)


def test_in_the_long_layout_the_instances_that_lost_jobs_are_invalid(tmp_path, output):
    source = write_long(tmp_path / "jobs.parquet")
    flip_page_type(source, 1, "weight")
    assert pipeline.run(source, output, workers=0).exit_code == 3
    assert statuses(output) == ["proved", "invalid", "invalid", "proved"]
    assert f"rows 4 to 7 of {source} is damaged" in rows_of(output)[1]["message"]


def test_in_the_long_layout_lost_ids_make_the_file_unusable(tmp_path):
    source = write_long(tmp_path / "jobs.parquet")
    flip_page_type(source, 1, "instance_id")
    with pytest.raises(UsageError, match=r"rows 4 to 7 of .*jobs\.parquet .* any instance may lack jobs"):
        read(source)


def test_a_read_that_fails_is_not_taken_for_damage(tmp_path, monkeypatch):
    source = write_wide(tmp_path / "week.parquet")
    opened = open_input(str(source))

    def fail(_):
        raise OSError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(InputFile, "_check", fail)
    with pytest.raises(UsageError, match=r"cannot read .*week\.parquet \(Permission denied\)"):
        list(opened.batches())


@pytest.mark.parametrize("name", ["run", "validate"])
def test_a_damaged_footer_is_named(tmp_path, processes, name):
    source = write_wide(tmp_path / "week.parquet")
    content = source.read_bytes()
    # The byte before the schema's entry for a column's name says whether it is optional or required.
    repetition = content.index(b"\x18\x07weights") - 1
    source.write_bytes(flipped(content, 8 * repetition + 1))
    done = command(processes, name, "--input", source)
    assert done.returncode == 2
    assert f"cannot read {source}: its footer is damaged" in done.stderr


@pytest.mark.parametrize(("write", "page_version"), [(write_wide, "1.0"), (write_long, "2.0")])
def test_no_flipped_bit_aborts_or_loses_a_row(tmp_path, processes, write, page_version):
    source = write(tmp_path / "week.parquet", store_schema=False, data_page_version=page_version)
    sweep = ended(processes.start("-m", "tests.damage.sweep", source, 53, piped=True))
    assert sweep.returncode == 0, sweep.stderr[-300:]
    tally = json.loads(sweep.stdout)
    assert min(tally["read"], tally["damaged rows"], tally["refused"]) >= 10
