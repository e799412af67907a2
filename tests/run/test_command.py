import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from tests.run import rig
from tests.run.support import ROOT, ended, manifest_of, rows_of, statuses, write_input
from uckp_core import solve


def test_rows_are_those_of_the_python_api(plain, output):
    result = pipeline.run(plain, output, workers=0, epsilon=0.001)

    for given, row in zip(pq.read_table(plain).to_pylist(), rows_of(output), strict=True):
        expected = solve(given["weights"], given["processing_times"], given["deadline"], epsilon=0.001)
        assert row["instance_id"] == given["instance_id"]
        for name in ("status", "value", "upper_bound", "gap", "greedy_value", "found_by", "proved_by"):
            assert row[name] == getattr(expected, name)
        for name in ("order", "completion_times", "on_time_probability"):
            assert row[name] == getattr(expected, name).tolist()
    manifest = manifest_of(output)
    assert (manifest["format_version"], manifest["instances"], manifest["complete"]) == (5, 12, True)
    assert manifest["options"]["epsilon"] == 0.001
    assert manifest["counts"] == result.counts
    assert (sum(result.counts.values()), result.exit_code) == (12, 0)
    assert manifest["tasks"]["screen"] > 0


def test_a_bad_row_costs_no_other_and_job_ids_follow_the_schedule(tmp_path, processes):
    source = write_input(
        tmp_path / "monday.parquet",
        [2, 2, 2, 0],
        weights=[[1, 9], [1, -1], [9, 1], []],
        processing_times=[[40, 40]] * 3 + [[]],
        job_ids=[["a", "b"], ["c", "d"], None, None],
    )
    done = processes.run("--input", source, "--workers", 0)

    output = processes.folder / "monday_schedules"
    assert done.returncode == 3
    assert statuses(output) == ["proved", "invalid", "proved", "proved"]
    assert [row["job_ids"] for row in rows_of(output)] == [["b", "a"], None, None, None]
    assert re.search(r"invalid +row 1 \(plan-1\): weights", done.stdout)
    assert re.fullmatch(r"([\d-]+ [\d:]+ [ -~]+\n)+", done.stderr), "a log takes plain, dated lines"


def test_the_first_line_says_what_was_read_and_quiet_keeps_only_notes(tmp_path, output, capsys):
    (folder := tmp_path / "in").mkdir()
    write_input(folder / "a.parquet", [3, 4])
    (folder / "b.csv").touch()
    pipeline.run(folder, output, workers=0)
    assert re.search("read .* 2 instances, 7 jobs", capsys.readouterr().err.splitlines()[0])
    pipeline.run(folder, tmp_path / "quiet", workers=0, quiet=True)
    assert re.fullmatch(r"note: left out b\.csv.*\n", capsys.readouterr().err)


@pytest.mark.parametrize("convert", [pa.table, pa.Table.to_pandas, polars.from_arrow])
def test_a_table_goes_in_and_comes_back(plain, output, undisturbed, convert):
    for _ in ("solved", "found complete"):
        rows = pipeline.run(convert(pq.read_table(plain)), output, workers=0).to_arrow()
        assert rows.drop_columns("seconds").to_pylist() == undisturbed(plain)


def test_a_small_input_starts_no_cluster_and_says_why_it_waits(tmp_path, output, processes):
    code = "import sys, pipeline; pipeline.run(*sys.argv[1:], workers=2); print('distributed' in sys.modules)"
    source = write_input(tmp_path / "in.parquet", [1000] * 3)
    # Loading a kernel takes the path of compiling it, without the minutes.
    pretence = "import uckp_core.compiling.cache as k; c = k.CachedKernel.compile\n"
    pretence += "k.CachedKernel.compile = lambda *a: [[tell() for tell in k._listeners], c(*a)][1]\n"
    done = ended(processes.start("-c", pretence + code, source, output, piped=True))
    assert done.stdout.endswith("False\n")
    assert done.stderr.count("compiling") == 1


def test_a_terminal_gets_a_progress_bar(plain, output, processes):
    screen, terminal = pty.openpty()
    run = processes.start_run(
        "--input", plain, "--output", output, "--workers", 0, stderr=terminal, env={"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
        while more := stream.read(4096):
            shown += more
    assert ended(run).returncode == 0
    assert b"/12" in shown
    assert b"\x1b[" in shown


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_log_that_cannot_be_written_does_not_change_the_exit_code(plain, output, processes, unbuffered):
    reader, log = os.pipe()
    os.close(reader)
    arguments = ("--input", plain, "--output", output, "--workers", 0)
    done = processes.run(*arguments, stdout=log, stderr=log, env={"PYTHONUNBUFFERED": unbuffered})
    os.close(log)
    assert done.returncode == 0
    assert manifest_of(output)["complete"]


def test_an_unusable_file_gets_one_line_and_no_output(tmp_path, output, processes):
    source = tmp_path / "broken.parquet"
    source.write_text("PAR1 and then nothing")
    done = processes.run("--input", source, "--output", output)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "broken.parquet" in done.stderr
    assert not output.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 1}, "--epsilon is 1"),
        ({"time_limit": 0}, "--time-limit is 0"),
        ({"method": "best"}, "--method is 'best'"),
        ({"deadline": "normal(3"}, "--deadline"),
        ({"workers": -1}, "--workers is -1"),
        ({"memory_limit": "lots"}, "--memory-limit is 'lots'"),
        ({"memory_limit": "2MB"}, "needs at least"),
        ({"max_runtime": "soon"}, "--max-runtime is 'soon'"),
        ({"max_runtime": "1h30"}, "--max-runtime is '1h30'"),
        ({"max_runtime": 0}, "--max-runtime is 0"),
        ({"scheduler": "tcp://127.0.0.1:1", "workers": 2}, "--scheduler and --workers clash"),
        ({"scheduler": "tcp://127.0.0.1:1", "scheduler_file": "s.json"}, "name two clusters"),
        ({"scheduler": ""}, "--scheduler is empty"),
    ],
)
def test_a_wrong_option_is_named(plain, output, options, message):
    with pytest.raises(pipeline.UsageError, match=message):
        pipeline.run(plain, output, **options)
    assert not output.exists()


def test_an_output_that_is_a_file_is_refused(plain):
    before = plain.read_bytes()
    with pytest.raises(pipeline.UsageError, match="cannot write to"):
        pipeline.run(plain, plain, workers=0, overwrite=True)
    assert plain.read_bytes() == before


def test_an_empty_input_gives_one_typed_part(tmp_path, output):
    pipeline.run(write_input(tmp_path / "empty.parquet", []), output)
    table = pq.read_table(output)
    assert (len(table), table.schema.names[:3]) == (0, ["input_row", "instance_id", "status"])
    assert manifest_of(output)["complete"]


@pytest.mark.parametrize("pattern", ["", "*.parquet"])
def test_a_directory_or_glob_is_one_input(tmp_path, output, pattern):
    (folder := tmp_path / "in").mkdir()
    write_input(folder / "a.parquet", [3, 4])
    write_input(folder / "b.parquet", [5])
    pipeline.run(folder / pattern, output, workers=0)
    assert [(row["input_row"], len(row["order"])) for row in rows_of(output)] == [(0, 3), (1, 4), (2, 5)]


def test_strict_counts_limit_rows_and_quiet_says_only_that(tmp_path, output, rigged, capsys):
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN, rig.STUBBORN], time_limit=[None, 0.1])
    assert pipeline.run(source, output, workers=0, quiet=True).exit_code == 0
    assert capsys.readouterr() == ("", "")
    assert pipeline.run(source, output, workers=0, quiet=True, strict=True).exit_code == 3
    assert "1 limit" in capsys.readouterr().err
    assert statuses(output) == ["proved", "limit"]


def test_the_command_line_loads_without_the_heavy_libraries():
    code = "import sys, pipeline.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "pipeline.commands.run" in loaded
    assert not {"dask", "numba", "numpy", "pyarrow", "scipy"} & set(loaded)
