"""The scripts under examples/ run, and show what they are there to show."""

import re
import runpy
from pathlib import Path

import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.usefixtures("checkout")


@pytest.mark.parametrize(("script", "output"), [("ci_tests", "suites"), ("funding", "projects")])
def test_a_batch_example_beats_the_baseline(script, output):
    runpy.run_path(f"examples/{script}.py", run_name="__main__")
    rows = pq.read_table(f"example_output/{output}_schedules").to_pylist()
    assert {row["status"] for row in rows} <= {"optimal", "within_epsilon"}
    assert max(row["value"] / row["baseline_value"] for row in rows) > 1.05


def test_the_suites_are_shared_out_over_their_runners(capsys):
    runpy.run_path("examples/ci_tests.py", run_name="__main__")
    assert re.findall(r"runner (\d) starts with test_(\w+?)_", capsys.readouterr().out)[-1] == ("7", "core")


def test_the_custom_discount(capsys):
    runpy.run_path("examples/custom_discount.py", run_name="__main__")
    assert "Takings 224.05" in capsys.readouterr().out


def test_the_picture_in_the_readme_says_what_the_solver_finds(checkout):
    runpy.run_path("examples/draw_monday.py", run_name="__main__")
    drawn, shown = (
        re.findall(">([^<>]+)</text>", path.read_text("utf-8"))
        for path in (Path("example_output/monday.svg"), checkout / "docs/monday.svg")
    )
    assert "earns 465" in drawn
    assert drawn == shown
