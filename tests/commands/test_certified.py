"""`verify` proves the bounds of a certified output again, and finds each unsupported claim."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from tests.commands.conftest import PLANS

VERIFY = ("verify", "--input", "plans.parquet")


@pytest.fixture(scope="module")
def _solved_once(tmp_path_factory):
    """Make `solved` and `rewrite` work on a certified output."""
    folder = tmp_path_factory.mktemp("certified")
    source = folder / "plans.parquet"
    pq.write_table(pa.table(PLANS), source)
    pipeline.run(source, folder / "plans_schedules", epsilon=0, certify=True, workers=0, quiet=True)
    return folder


def test_every_bound_is_proved_again(command, solved):
    bounds = "Proved 5 of 5 bounds again; 0 could not be checked.\n"
    assert command(*VERIFY)[:2] == (0, bounds + "Checked 6 rows against 6 instances; no faults.\n")


def test_a_poor_schedule_marked_optimal_is_found(command, rewrite):
    """All of the row agrees with itself and with the input. Only the proof can tell."""
    greedy = pipeline.run("plans.parquet", "greedy", method="greedy", workers=0, quiet=True)
    poor = greedy.to_arrow().to_pylist()[0]
    assert round(poor["value"]) == 331
    rewrite(lambda rows: rows[0].update(poor, status="optimal", upper_bound=poor["value"], gap=0.0))
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "input row 0 (monday): upper_bound: is 330.88" in out
    assert "but its certificate proves only 464.76" in out
    assert "Proved 4 of 5 bounds again; 1 not supported by a certificate; 0 could not be checked." in out
    assert "1 fault (upper_bound 1)" in out


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda own: None, "certificate: is missing"),
        (lambda own: b"", "certificate: proves nothing"),
        (lambda own: own[:-1], "certificate: proves nothing"),
        (lambda own: own + b"\0", "certificate: proves nothing"),
        (lambda own: bytes([own[0] ^ 1]) + own[1:], "certificate: proves nothing"),
    ],
    ids=["missing", "empty", "cut", "extended", "damaged"],
)
def test_a_spoiled_certificate_is_a_fault(command, rewrite, change, fault):
    rewrite(lambda rows: rows[0].update(certificate=change(rows[0]["certificate"])))
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert f"input row 0 (monday): {fault}" in out
    assert "Proved 4 of 5 bounds" in out


def test_another_rows_certificate_proves_too_little(command, rewrite):
    rewrite(lambda rows: rows[0].update(certificate=rows[5]["certificate"]))
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "input row 0 (monday): " in out
    assert "1 not supported by a certificate" in out


def test_a_status_must_follow_from_the_proved_bound(command, rewrite):
    rewrite(lambda rows: rows[0].update(upper_bound=500.0, gap=1 - rows[0]["value"] / 500))
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "input row 0 (monday): status: is optimal, but the gap" in out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows.pop(0), "4 of 5 bounds again; 1 could not be checked, since the row is missing"),
        (
            lambda rows: rows[3].update(upper_bound=1.0),
            "1 could not be checked, since the input has no valid",
        ),
    ],
)
def test_bounds_that_cannot_be_checked_are_counted(command, rewrite, change, words):
    rewrite(change)
    assert words in command(*VERIFY).out


def test_a_part_without_its_certificates_is_a_fault(command, solved):
    for part in solved.glob("*.parquet"):
        pq.write_table(pq.read_table(part).drop_columns("certificate"), part)
    code, out, _ = command(*VERIFY)
    assert code == 3
    assert "it has no column certificate" in out
    assert "Proved 0 of 5 bounds" in out


def test_a_manifest_that_hides_the_option_passes_no_bound_as_proved(command, solved):
    manifest = json.loads((solved / "_manifest.json").read_text())
    del manifest["options"]["certify"]
    (solved / "_manifest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    assert "5 could not be checked, since the run had no --certify" in command(*VERIFY).out


def test_show_and_the_report_say_that_it_is_certified(command, solved):
    assert "bounds   certified" in command("show", solved).out
    assert "The bound is certified" in command("show", solved, "--instance", "monday").out
    assert command("report", solved).code == 0
    assert "bounds certified" in (solved / "_report.html").read_text("utf-8")
