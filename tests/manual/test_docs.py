"""What the README, the docs and the docstrings tell a user to type does what they say."""

import doctest
import importlib
import json
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from pipeline.cli import app
from uckp_core import evaluate


def _blocks(page, language):
    return "\n".join(
        re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    )


def _lines(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def _typed(lines):
    """Run each `pipeline` command among the lines, and return all that they print."""
    return "".join(_call(shlex.split(line, comments=True)) for line in lines if line.startswith("pipeline "))


def _call(words):
    if words[1] == "run":  # It takes over its process's signals and exit.
        done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout
    result = CliRunner().invoke(app, words[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_example_task_and_then_the_commands_of_the_readme(checkout):
    tasks = runpy.run_path(str(checkout / ".ci/tasks.py"))["TASKS"]
    printed = _typed(tasks["example"][1])
    assert "3 instances in workshop_schedules" in printed
    assert "on time 464.767; the baseline has 330.881" in printed
    lines = _blocks(checkout / "README.md", "sh").splitlines()
    assert [line.split()[2] for line in lines if line.startswith("python3 .ci/tasks.py")] == list(tasks)
    printed = _typed(lines)
    assert "Checked 3 rows against 3 instances; no faults" in printed
    assert _lines(_blocks(checkout / "README.md", "text")) <= _lines(printed)
    assert Path("workshop_schedules/_report.html").exists()
    assert Path("examples/workshop.csv").read_text().startswith(_blocks(checkout / "README.md", "csv"))


def test_the_commands_of_the_manual(checkout):
    assert "Wrote 20 jobs to schedule.csv" in _typed(
        _blocks(checkout / "docs/commands.md", "sh").splitlines()
    )


def test_the_commands_for_several_machines(checkout):
    assert "machines 2" in _typed(_blocks(checkout / "docs/machines.md", "sh").splitlines())


def test_the_release_plan_is_the_one_that_the_manual_shows(checkout):
    page = checkout / "docs/rules.md"
    printed = _typed(_blocks(page, "sh").splitlines())
    # Only one order is optimal: of all 2,268, the best is worth 175.007 and the next 173.874.
    assert "(row 0): optimal" in printed
    assert _lines(_blocks(page, "text")) <= _lines(printed)
    assert Path("examples/release.csv").read_text().startswith(_blocks(page, "csv"))


def test_the_explanation_is_the_one_that_the_manual_shows(checkout):
    page = checkout / "docs/explain.md"
    printed = _typed(_blocks(page, "sh").splitlines())
    assert _lines(_blocks(page, "text")) <= _lines(printed)
    figures = json.loads(printed.splitlines()[-1])
    keys = set(re.findall(r"`(\w+)`", page.read_text("utf-8")))
    assert {*figures, *figures["jobs"]["table"]} <= keys


def test_the_manual_has_every_option(checkout):
    commands = typer.main.get_command(app).commands.values()
    options = {
        name for command in commands for each in command.params for name in each.opts if name[:2] == "--"
    }
    documented = set(re.findall(r"--[a-z][a-z-]+", (checkout / "docs/commands.md").read_text("utf-8")))
    assert documented == options | {"--help", "--version"}


def test_every_spec_of_the_manual_is_a_deadline(checkout):
    section = (checkout / "docs/input.md").read_text("utf-8").partition("## Deadlines")[2].partition("##")[0]
    specs = re.findall(r"^\| `(.+?)`", section, re.MULTILINE)
    assert len(specs) == 11
    assert all(evaluate([1], [480], spec, [0]) > 0.3 for spec in specs)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/machines.md", "docs/certificates.md"])
def test_python_sessions(checkout, page):
    session = doctest.DocTestParser().get_doctest(_blocks(checkout / page, "pycon"), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert attempted
    assert not failed


def test_docstring_examples(checkout):
    packages = ("pipeline", "workflows", "uckp_core")
    modules = [
        each.name for name in packages for each in pkgutil.walk_packages([str(checkout / name)], f"{name}.")
    ]
    results = {name: doctest.testmod(importlib.import_module(name), verbose=False) for name in modules}
    assert any(result.attempted for result in results.values())
    assert not [name for name, result in results.items() if result.failed]


def test_the_map_names_real_places(checkout):
    text = (checkout / "docs/architecture.md").read_text("utf-8")
    places = re.findall(r"`(\w+/[\w/.]+)`", text)
    assert places
    assert not [place for place in places if not (checkout / place).exists()]


def test_links_lead_somewhere(checkout):
    for page in (checkout / "README.md", *checkout.glob("docs/*.md")):
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
