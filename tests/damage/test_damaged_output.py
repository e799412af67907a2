"""Stored parts and drafts with a flipped bit, and the commands that read them."""

import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.errors import UsageError
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.decoding import DamagedPartError, checked
from pipeline.outputs.folder import Folder
from pipeline.outputs.names import draft_name
from pipeline.outputs.summary import Summary
from tests.damage.harm import command, flip_in_page_data, flip_page_type, flipped, write_wide
from tests.run.support import ended, manifest_of, rows_of, write_input
from workflows.records.rows import output_schema

STORED = Path(__file__).parents[1] / "run"
COLUMNS = ["input_row", "instance_id", "status", "value"]


@pytest.fixture
def source(tmp_path):
    return write_wide(tmp_path / "week.parquet")


@pytest.fixture
def part(source, output):
    pipeline.run(source, output, workers=0, quiet=True)
    (only,) = output.glob("*.parquet")
    return only


def test_a_part_with_a_damaged_list_is_solved_again(source, output, part, processes):
    expected = rows_of(output)
    flip_in_page_data(part, 0, "order")
    with pytest.raises(OSError, match="CRC"):
        pq.read_table(part, page_checksum_verification=True)
    shown = command(processes, "show", output, "--csv", "-")
    assert shown.returncode == 2
    assert f"cannot read {part.name} in {output}: it is damaged" in shown.stderr

    run = processes.run("--input", source, "--output", output, "--workers", 0)
    assert run.returncode == 0
    assert f"note: {part.name} in {output} is damaged" in run.stderr
    assert rows_of(output) == expected


def test_a_damaged_draft_is_solved_again(source, output, part, capsys):
    expected = rows_of(output)
    draft = part.rename(output / draft_name(0))
    flip_in_page_data(draft, 0, "completion_times")
    pipeline.run(source, output, workers=0, max_runtime="1h")
    assert f"note: {draft.name} in {output} is damaged" in capsys.readouterr().err
    assert rows_of(output) == expected
    assert not draft.exists()


@pytest.mark.parametrize(
    ("stored", "pattern"),
    [
        ("format_1/finished", "part-*"),
        ("format_1/unfinished", "_draft-*"),
        ("format_2/finished", "part-*"),
    ],
)
def test_damage_is_noticed_in_files_without_checksums(stored, pattern, output, capsys):
    shutil.copytree(STORED / stored, output)
    (file,) = output.glob(pattern)
    flip_page_type(file, 0, "on_time_probability")
    pipeline.run(STORED / "format_1/week.parquet", output, workers=0)
    assert f"note: {file.name} in {output} is damaged" in capsys.readouterr().err
    assert [row["input_row"] for row in rows_of(output)] == list(range(40))


def test_the_damaged_part_of_an_empty_output_is_written_again(tmp_path, output):
    source = write_input(tmp_path / "none.parquet", [])
    pipeline.run(source, output, workers=0)
    next(output.glob("*.parquet")).write_bytes(b"PAR1")
    pipeline.run(source, output, workers=0)
    assert len(pq.read_table(output).schema) > len(COLUMNS)
    assert manifest_of(output)["complete"]


def test_every_flipped_bit_of_a_part_is_noticed(source, part):
    content = part.read_bytes()
    schema = output_schema(open_input(str(source)).schema, certify=False)
    unnoticed = set()
    for bit in range(8 * len(content)):
        try:
            checked(flipped(content, bit), COLUMNS, schema, 12)
        except DamagedPartError:
            continue
        unnoticed.add(bit // 8)
    # Damage to the checksum's own label leaves a file without one, whose rows are sound.
    label = content.rindex(b"uckp-crc32:")
    assert unnoticed <= set(range(label, label + len(b"uckp-crc32:")))


def test_a_summary_of_a_damaged_part_is_made_or_refused_by_name(output, part):
    content = part.read_bytes()
    refusals = []
    for bit in range(0, 8 * len(content), 101):
        part.write_bytes(flipped(content, bit))
        try:
            assert Summary.of(Dataset(output)).rows == 12
        except UsageError as error:
            refusals.append(str(error))
    assert len(refusals) > 50
    assert all(part.name in refusal for refusal in refusals)


def test_a_part_is_read_in_the_calling_thread(output, part, monkeypatch):
    """One of Arrow's own threads that still holds Python's bytes at exit aborts the process."""
    readers = set()

    @contextmanager
    def watched(folder, name):
        with (folder.local_path / name).open("rb") as file:
            read = file.read
            file.read = lambda size: readers.add(threading.get_ident()) or read(size)
            yield file

    monkeypatch.setattr(Folder, "open", watched)
    assert len(Dataset(output).read(part.name, COLUMNS)) == 12
    assert readers == {threading.get_ident()}


def test_ten_shows_at_once_exit_cleanly(output, part, processes):
    shows = [processes.start("-m", "pipeline", "show", output, "--csv", "-", piped=True) for _ in range(10)]
    for done in map(ended, shows):
        assert (done.returncode, done.stderr) == (0, "")
        assert len(done.stdout.splitlines()) == 1 + 12 * 3
