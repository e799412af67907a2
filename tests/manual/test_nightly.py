"""The page on nightly runs, from the first night to the alert."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq

from tests.manual.test_docs import _blocks, _lines, _typed

EXAMPLES = Path("examples/nightly")


def test_two_nights_and_then_the_alert_on_a_bad_one(checkout):
    page = checkout / "docs/nightly.md"
    assert (EXAMPLES / "monday.csv").read_text().startswith(_blocks(page, "csv"))
    assert (EXAMPLES / "night.sh").read_text() == _blocks(page, "bash")
    printed = _typed(_blocks(page, "sh").splitlines())
    assert _lines(_blocks(page, "text")) <= _lines(printed)
    plans = pq.read_table("out/tuesday").sort_by("input_row")
    assert plans["reuse"].to_pylist() == ["reused", "kept", "changed", "new"]
    assert plans["site"].to_pylist() == ["Leeds", "York", "Hull", "Bath"]
    assert Path("tuesday.xlsx").exists()

    Path("out/latest").symlink_to("tuesday")
    Path("bad.csv").write_text((EXAMPLES / "tuesday.csv").read_text().replace("crate,30", "crate,-30"))
    bad = _night("bad.csv", "wednesday")
    alert, _, summary = bad.stdout.partition("\n")
    assert (bad.returncode, alert) == (3, "The plans of wednesday need attention: exit code 3")
    assert json.loads(summary)["reuse"]["reused"] == 3
    assert [row["instance_id"] for row in json.loads(summary)["attention"]] == ["west"]
    assert Path("out/latest").readlink().name == "wednesday"


def _night(source, name):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["sh", EXAMPLES / "night.sh", source, name]
    return subprocess.run(
        command, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300
    )
