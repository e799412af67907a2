"""New outputs are format 5, and older ones are read and resumed in their own."""

import shutil
from datetime import datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.checks.verification import Verification
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.names import draft_name
from pipeline.outputs.workspace import Workspace
from tests.run.support import manifest_of, parts_of, rows_of
from workflows.records.rows import NEW_IN_FORMAT_5

STORED = Path(__file__).parent
WEEK = STORED / "format_1/week.parquet"
HERE = {"workers": 0, "quiet": True}
RUNS = {
    1: (WEEK, {}),
    2: (WEEK, {}),
    3: (WEEK, {"certify": True}),
    4: (STORED / "format_4/plans.csv", {"rules": True, "caps": {"people": "people_cap"}}),
}


def _schemas(output):
    return {tuple(pq.read_schema(part).names) for part in output.glob("*.parquet")}


@pytest.mark.parametrize("number", RUNS)
def test_an_older_output_resumes_in_its_own_format(number, output):
    shutil.copytree(STORED / f"format_{number}/unfinished", output)
    before = _schemas(output)
    source, options = RUNS[number]
    pipeline.run(source, output, **options, **HERE)
    assert _schemas(output) == before
    manifest = Dataset(output).manifest
    assert (manifest.format_version, manifest.complete) == (max(number, 2), True)
    assert manifest.started is manifest.ended is manifest.labels is None


def test_older_drafts_that_are_partly_replaced_keep_the_schema(output):
    shutil.copytree(STORED / "format_2/finished", output)
    before = _schemas(output)
    (part,) = output.glob("*.parquet")
    rows = pq.read_table(part)
    pq.write_table(rows[:30], output / draft_name(0))
    pq.write_table(pa.concat_tables([rows[:5], rows[:5]]), part)
    pipeline.run(WEEK, output, max_runtime="1h", **HERE)
    assert _schemas(output) == before
    assert len(rows_of(output)) == 40


def test_workers_without_the_files_write_the_older_format_too():
    rows = pq.read_table(STORED / "format_2/finished")
    longer = pa.concat_tables([rows, pa.schema(NEW_IN_FORMAT_5).empty_table()], promote_options="default")
    dataset = Dataset(STORED / "format_2/finished")
    relay = Workspace(dataset.folder, "unused", dataset.manifest.absent_columns).relayed()
    assert pq.read_schema(pa.BufferReader(relay.write_part(longer).content)).names == rows.schema.names


@pytest.mark.parametrize("whole", [False, True])
def test_newer_columns_of_an_older_output_are_null(whole):
    (rows,) = Dataset(STORED / "format_1/schedules").tables(list(NEW_IN_FORMAT_5), whole)
    assert rows.schema == pa.schema(NEW_IN_FORMAT_5)
    assert [column.null_count for column in rows.columns] == [4] * len(NEW_IN_FORMAT_5)


def test_a_part_of_format_5_without_a_new_column_is_damaged(plain, output, capsys):
    pipeline.run(plain, output, **HERE)
    expected = rows_of(output)
    (part,) = output.glob("*.parquet")
    pq.write_table(pq.read_table(part).drop_columns("digest"), part)
    with pytest.raises(pipeline.UsageError, match=r"damaged \(it has no column digest"):
        Dataset(output).read(part.name, ["digest"])
    pipeline.run(plain, output, **HERE)
    assert "is damaged" in capsys.readouterr().err
    assert rows_of(output) == expected


def test_the_start_is_that_of_the_first_run(plain, output):
    pipeline.run(plain, output, **HERE)
    first = manifest_of(output)
    started, ended = (datetime.fromisoformat(first[key]) for key in ("started", "ended"))
    assert started.utcoffset() is not None
    assert started <= ended
    file = output / "_manifest.json"
    file.write_text(file.read_text().replace(first["started"], "2020-01-01T01:00:00+01:00", 1))
    next(output.glob("*.parquet")).unlink()
    pipeline.run(plain, output, **HERE)
    assert manifest_of(output)["started"] == "2020-01-01T01:00:00+01:00"
    assert datetime.fromisoformat(manifest_of(output)["ended"]) >= ended


@pytest.mark.parametrize("name", ["finished", "unfinished"])
def test_stored_outputs_of_format_5_open_resume_and_are_reused(output, tmp_path, name):
    """Never regenerate them: they stand for the outputs that users keep. SIGTERM ended the unfinished one."""
    stored = STORED / "format_5"
    source = stored / "plans.parquet"
    options = {"keep": ["site", "owner"], "reuse": stored / "finished", **HERE}
    kept = parts_of(shutil.copytree(stored / name, output))
    pipeline.run(source, output, **options)
    assert kept.items() <= parts_of(output).items()
    assert (kept == parts_of(output)) == (name == "finished")
    assert _schemas(output) == _schemas(stored / name)
    assert manifest_of(output)["started"] == manifest_of(stored / name)["started"]
    assert not list(Verification(open_input(str(source), keep=options["keep"]), Dataset(output)).faults())
    again = pipeline.run(source, tmp_path / "again", reuse=output, **HERE).to_arrow()
    assert again["reuse"].to_pylist() == ["reused"] * 12
