"""The processes that compile beside a run."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from pipeline.generator import examples
from tests.run.support import ROOT, has_ended, until
from uckp_core.ahead.forecast import forecast
from uckp_core.problem.specs import parse_spec
from uckp_core.screen.batch import batch_of_one
from uckp_core.solver.options import Options
from uckp_core.warm_up import every_exercise

ASK = """
from uckp_core.ahead.compilers import Compilers
with Compilers(1) as compilers:
    compilers.ask_for(["digests", "lagrangian_pass"])
    print(flush=True)
    input()
print(flush=True)
input()
"""


@pytest.fixture
def parent(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", ASK], cwd=ROOT, **pipes) as process:
        process.stdout.readline()
        yield process
        process.kill()


def compiled(folder: Path):
    return {path.name.partition("-")[0] for path in folder.glob("*/*.nbc")}


def test_a_compiler_fills_the_cache_and_ends_when_its_parent_is_killed(parent, tmp_path):
    (compiler,) = psutil.Process(parent.pid).children()
    until(lambda: "digests_of" in compiled(tmp_path))
    parent.kill()
    until(lambda: has_ended(compiler))
    assert "lagrangian_pass" not in compiled(tmp_path)


def test_no_compiler_is_left_when_the_work_is_done(parent):
    assert psutil.Process(parent.pid).children()
    parent.stdin.write(b"\n")
    parent.stdout.readline()
    assert not psutil.Process(parent.pid).children()


def likely(jobs, deadline, machines=1, has_rules=False, **options):
    _, weights, times, _ = next(examples(1, jobs))
    batch = batch_of_one(weights, times, parse_spec(deadline), machines, 0.01)
    exercises = forecast(batch, has_rules, Options(**options))
    assert set(exercises) <= {"digests", *every_exercise()}
    return exercises


def test_the_forecast_follows_the_instances_and_the_options():
    assert likely(50, "normal(90, 9)")[0] == "lagrangian_pass"
    assert likely(5, "normal(90, 9)")[0] == "subsets_pass"
    assert likely(50, "normal(90, 9)", machines=2)[0] == "machines_pass"
    assert "scenarios_pass" in likely(50, "discrete(60: 0.5, 100: 0.5)")
    assert "lagrangian_pass" not in likely(50, "100")
    assert likely(50, "100", has_rules=True)[0].startswith("rules ")
    assert "fixed scheme_alone" in likely(50, "100", method="ptas")
    assert likely(50, "100", method="greedy") == []
