"""Help, usage errors, `generate` and `validate`."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core

from tests.inputs.reading import read, saved
from workflows.version import product_version

COMMANDS = ("run", "generate", "validate", "verify", "show", "report")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_an_example(command, name):
    code, out, _ = command(name, "--help")
    assert code == 0
    assert f"pipeline {name} " in out.partition("Example:")[2]


def test_help_loads_no_heavy_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "pipeline", "--help"]
    done = subprocess.run(
        arguments, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[2]
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pyarrow", "dask", "fsspec", "matplotlib"}


def test_version(command):
    assert command("--version")[:2] == (0, f"uckp-pipeline {product_version()}\n")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("validate --input absent.csv", "check the path"),
        ("validate --input plans.parquet --column weight", "ROLE=NAME"),
        ("validate --input plans.parquet --deadline normal(mean=4,std=1)", "did you mean sd"),
        ("verify --input plans.parquet --output absent", "`pipeline run` wrote"),
        ("show plans.parquet", "`pipeline run` wrote"),
        ("show plans_schedules --instance mondy", "did you mean 'monday'"),
        ("show plans_schedules --row 6", "count from 0"),
        ("show plans_schedules --csv plans.parquet/a.csv", "choose another --csv"),
        ("report plans_schedules --instance zzz", "its ids include"),
        ("generate --output plans_schedules", "choose another --output"),
        ("generate --output plans.xlsx", "ends in .parquet, .csv or .tsv"),
        ("generate --output plans.csv.gz", "stands for a compressed file"),
    ],
)
def test_a_mistake_gets_one_line_and_exit_2(command, solved, line, remedy):
    code, out, err = command(*line.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert remedy in err


def test_generate_is_seeded_and_the_same_in_every_format(command, tmp_path):
    for name, seed in (("a.parquet", 1), ("b.csv", 1), ("c.tsv", 1), ("d.parquet", 2)):
        assert command("generate", "--output", tmp_path / name, "--jobs", 7, "--seed", seed).code == 0
    first, *same, other = map(read, sorted(tmp_path.iterdir()))
    assert same == [first, first]
    assert other != first
    assert command("validate", "--input", tmp_path / "a.parquet")[:2] == (
        0,
        "100 of 100 instances can be solved, with 700 jobs; no faults.\n",
    )


def test_validate_names_every_fault_by_row_and_field(command, tmp_path):
    columns = {
        "weights": [[1], [-1], [1, 2]],
        "processing_times": [[1], [1], [1]],
        "deadline": ["5", "weibul(shape=1, scale=2)", "5"],
        "epsilon": [None, None, 2],
    }
    path = saved(tmp_path, columns, "a.parquet")
    code, out, _ = command("validate", "--input", path)
    assert code == 3
    assert [line.split(": ")[:2] for line in out.splitlines()[:-1]] == [
        ["input row 1 (1)", "weights"],
        ["input row 1 (1)", "deadline"],
        ["input row 2 (2)", "processing_times"],
        ["input row 2 (2)", "epsilon"],
    ]
    assert "and 3 more" in command("validate", "--input", path, "--max-listed", 1).out


def test_a_glob_reaches_the_command_whole_on_windows(command, tmp_path, monkeypatch):
    for day in ("mon", "tue"):
        saved(tmp_path, "weights,processing_times,deadline\n[1],[2],3\n", f"{day}.csv")
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    code, out, _ = command("validate", "--input", tmp_path / "*.csv")
    assert code == 0
    assert out.startswith("2 of 2 instances")
