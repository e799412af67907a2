import json
import resource
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.checks.verification import Verification
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.summary import Summary
from tests.run import rig
from tests.run.support import manifest_of, parts_of, rows_of, statuses, write_input

FORMAT_1, FORMAT_2 = (Path(__file__).parent / f"format_{number}" for number in (1, 2))


@pytest.fixture
def finished(plain, output):
    pipeline.run(plain, output, workers=0, quiet=True)
    return output


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_complete_output_is_left_alone(plain, finished, capsys, overwrite):
    before = files_in(finished)
    moved = plain.rename(plain.with_name("moved.parquet"))
    assert pipeline.run(moved, finished, workers=2, max_runtime="1h", overwrite=overwrite).exit_code == 0
    assert "already complete" in capsys.readouterr().err
    assert files_in(finished) == before


@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"epsilon": 0.1}, "--epsilon was 0.01 and is now 0.1"),
        ({"time_limit": 5}, "--time-limit was 60.0 and is now 5.0"),
        ({"method": "greedy"}, "--method was auto and is now greedy"),
        ({"deadline": 480}, "--deadline was not given and is now 480"),
        ({"columns": {"instance_id": "instance_id"}}, "--column was not given"),
    ],
)
def test_changed_options_are_refused(plain, finished, options, difference):
    before = files_in(finished)
    with pytest.raises(pipeline.UsageError, match=f"{difference}.*--overwrite"):
        pipeline.run(plain, finished, workers=0, **options)
    assert files_in(finished) == before


def test_overwrite_replaces_a_changed_input_and_only_our_files(plain, finished, undisturbed):
    write_input(plain, [rig.PLAIN] * 11 + [5])
    with pytest.raises(pipeline.UsageError, match=r"the input has changed.*--overwrite"):
        pipeline.run(plain, finished, workers=0)

    (finished / "_notes.txt").write_text("mine")
    (finished / "_report.html").write_text("of the old rows")
    shutil.copy(plain, finished / "part-0.parquet")
    pipeline.run(plain, finished, workers=0, overwrite=True)
    assert (finished / "_notes.txt").read_text() == "mine"
    assert not (finished / "_report.html").exists()
    (finished / "part-0.parquet").unlink()
    assert rows_of(finished) == undisturbed(plain)


def test_overwrite_waits_until_the_new_input_has_been_read(plain, finished):
    before, damaged = files_in(finished), bytearray(plain.read_bytes())
    damaged[4:300] = b"\xff" * 296  # The footer is intact, so the file opens.
    plain.write_bytes(damaged)
    with pytest.raises(pipeline.UsageError, match="cannot read"):
        pipeline.run(plain, finished, workers=0, overwrite=True)
    assert files_in(finished) == before


@pytest.mark.parametrize("name", ["theirs.parquet", "_manifest.json"])
def test_the_dataset_of_another_program_is_never_written_to(plain, output, name):
    output.mkdir()
    (output / name).write_text("{}")
    with pytest.raises(pipeline.UsageError, match="choose another --output"):
        pipeline.run(plain, output, workers=0, overwrite=True)
    assert (output / name).read_text() == "{}"


@pytest.mark.parametrize(
    "harm",
    [
        Path.unlink,
        lambda part: part.write_bytes(part.read_bytes()[:100]),
        lambda part: shutil.copy(part, part.with_name("part-000099-uckp-00000000.parquet")),
    ],
    ids=["lost", "cut", "doubled"],
)
def test_the_parts_are_trusted_above_the_manifest(plain, finished, harm):
    expected = rows_of(finished)
    harm(next(finished.glob("*.parquet")))
    pipeline.run(plain, finished, workers=0)
    assert rows_of(finished) == expected
    assert sum(manifest_of(finished)["counts"].values()) == 12


def test_failed_rows_are_retried_and_the_others_kept(tmp_path, output, rigged, monkeypatch):
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN, rig.BROKEN, rig.PLAIN, rig.PLAIN])
    assert pipeline.run(source, output, workers=0).exit_code == 3
    assert statuses(output) == ["proved", "failed", "proved", "proved"]
    assert "ZeroDivisionError: rigged" in rows_of(output)[1]["message"]

    monkeypatch.setattr(rig, "BROKEN", rig.PLAIN)  # Whatever else is solved again now fails.
    assert pipeline.run(source, output, workers=0).exit_code == 0
    assert statuses(output) == ["proved"] * 4
    assert manifest_of(output)["counts"]["failed"] == 0


def test_a_write_that_finds_no_room_can_be_resumed(tmp_path, output, processes, undisturbed):
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN] * 300)
    expected = undisturbed(source)
    arguments = ("--input", source, "--output", output, "--workers", 0)
    done = processes.run(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000,) * 2)
    )
    assert done.returncode == 1
    assert "make room there" in done.stderr
    assert not manifest_of(output)["complete"]
    assert not list(output.glob(".*.tmp"))

    pipeline.run(source, output, workers=0)
    assert rows_of(output) == expected


def test_a_newer_format_is_not_guessed_at(plain, finished):
    newer = manifest_of(finished) | {"format_version": 6, "product_version": "9.0"}
    (finished / "_manifest.json").write_text(json.dumps(newer))
    with pytest.raises(pipeline.UsageError, match=r"newer version 9\.0"):
        pipeline.run(plain, finished, workers=0)
    with pytest.raises(pipeline.UsageError, match=r"newer version 9\.0"):
        Dataset(finished)


def test_a_stored_output_of_format_1_is_read_and_resumed(output):
    """The stored run has one `failed` row. Never regenerate it: it stands for the outputs that users keep."""
    shutil.copytree(FORMAT_1 / "schedules", output)
    summary, before = Summary.of(Dataset(output)), rows_of(output)
    assert summary.counts == {"optimal": 1, "within_epsilon": 0, "limit": 1, "invalid": 1, "failed": 1}
    assert (before[0]["value"], before[0]["job_ids"]) == (10, ["c", "b", "a"])

    pipeline.run(FORMAT_1 / "instances.parquet", output, workers=0)
    assert rows_of(output)[:3] == before[:3]
    assert statuses(output)[3:] == ["proved"]
    assert len(parts_of(output)) == 2


@pytest.mark.parametrize("stored", [FORMAT_1, FORMAT_2], ids=["format-1", "format-2"])
def test_stored_outputs_open_or_resume_and_refuse_another_input(stored, tmp_path, capsys):
    source, changed = FORMAT_1 / "week.parquet", tmp_path / "changed.parquet"
    pq.write_table(pq.read_table(source).sort_by([("instance_id", "descending")]), changed)
    finished, unfinished = (
        shutil.copytree(stored / name, tmp_path / name) for name in ("finished", "unfinished")
    )
    files, kept = files_in(finished), parts_of(unfinished)
    for output in (finished, unfinished):
        with pytest.raises(pipeline.UsageError, match="different run"):
            pipeline.run(changed, output, workers=0)
        assert len(pipeline.run(source, output, workers=0).to_arrow()) == 40
        assert not list(Verification(open_input(str(source)), Dataset(output)).faults())
    assert files.items() <= files_in(finished).items()
    assert kept.items() < parts_of(unfinished).items()
