import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A working directory with the examples in it. Commands started there find this checkout's code."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return ROOT


@pytest.fixture(autouse=True, scope="session")
def _warm(all_kernels):
    """These tests start whole runs."""
