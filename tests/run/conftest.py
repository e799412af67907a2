from contextlib import closing

import pytest

import pipeline
from tests.run import rig
from tests.run.support import Gate, Processes, rows_of, write_input
from workflows.tasks import screen


@pytest.fixture
def gate(tmp_path_factory):
    return Gate(tmp_path_factory.mktemp("gate"))


@pytest.fixture
def processes(tmp_path_factory, gate):
    with closing(Processes(tmp_path_factory.mktemp("processes"), gate.folder)) as processes:
        yield processes


@pytest.fixture
def rigged(monkeypatch, gate):
    """Rig the solver of this process, as the preload rigs a worker's."""
    monkeypatch.setenv("RIG_GATE", str(gate.folder))
    monkeypatch.setattr(screen, "screen_batch", rig.screen_batch)
    yield
    gate.open()


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def plain(tmp_path):
    return write_input(tmp_path / "plain.parquet", [rig.PLAIN] * 12)


@pytest.fixture
def gated(tmp_path):
    """An input whose last instance waits at the gate, in a task that holds few of the others."""
    return write_input(tmp_path / "gated.parquet", [rig.PLAIN] * 999 + [rig.GATED], row_group=100)


@pytest.fixture
def undisturbed(tmp_path):
    """Return a function that gives the rows of an input when nothing goes wrong."""

    def solve(source, **options):
        folder = tmp_path / "undisturbed"
        pipeline.run(source, folder, workers=0, quiet=True, overwrite=True, **options)
        return rows_of(folder)

    return solve


@pytest.fixture(autouse=True, scope="session")
def _warm(all_kernels):
    """These tests start whole runs."""
