import shutil
import sys
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.cli import main

HOSTILE_ID = "<script>$x$ [bold]\x1b[2J</script>"
NORMAL = "normal(mean=480, sd=15)"
PLANS = {
    "instance_id": ["monday", "007", HOSTILE_ID, "bad", "007", "idle"],
    "weights": [[330, 230, 240], [1, 2], [3, 2, 1], [-1], [5], []],
    "processing_times": [[300, 220, 230], [1, 1], [1, 1, 1], [1], [0], []],
    "job_ids": [["table", "shelves", "bench"], None, ["=1+1", "<b>$é$", " @SUM(A1)"], None, None, None],
    "deadline": [NORMAL, "1", "survival(0: 1, 4: 0)", "1", "1", "1"],
}


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch):
    """Run the command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["pipeline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Outcome(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def _solved_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    pq.write_table(pa.table(PLANS), folder / "plans.parquet")
    pipeline.run(folder / "plans.parquet", folder / "plans_schedules", epsilon=0, workers=0, quiet=True)
    return folder


@pytest.fixture
def solved(_solved_once, tmp_path, monkeypatch):
    """The output of plans.parquet, in a working directory of the test's own."""
    monkeypatch.chdir(shutil.copytree(_solved_once, tmp_path / "work"))
    return tmp_path / "work" / "plans_schedules"


@pytest.fixture
def rewrite(solved):
    """Change the stored rows, which come as a list of dicts in input order."""

    def call(change):
        table = pq.read_table(solved).sort_by("input_row")
        rows = table.to_pylist()
        change(rows)
        for part in solved.glob("*.parquet"):
            part.unlink()
        for number, half in enumerate((rows[1::2], rows[::2])):
            pq.write_table(pa.Table.from_pylist(half, table.schema), solved / f"{number}.parquet")

    return call


@pytest.fixture(autouse=True, scope="session")
def _warm(all_kernels):
    """These tests start whole runs."""
