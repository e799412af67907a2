"""Certificates on their way from the solver to the output, and from there to the checks on a cluster."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.checks import pieces, placing
from pipeline.checks.bounds import Verdict
from pipeline.checks.verification import Verification
from pipeline.generator import write_instances
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.workspace import Relay
from pipeline.running import solving
from tests.run import rig
from tests.run.support import Cluster, ended, manifest_of, parts_of, rows_of, statuses, write_input
from uckp_core.solver.options import Options
from uckp_core.solver.report import report
from workflows.dispatch import passes
from workflows.errors import WindowClosedError
from workflows.records.shards import staged
from workflows.tasks import slices
from workflows.tasks.orders import Order, Terms
from workflows.tasks.search import Host
from workflows.tasks.task import Task

STORED = Path(__file__).parent
MEGABYTE = 1_000_000
TAKE_EVERY_OUTPUT_FOR_LARGE = """
import pipeline.cli, pipeline.checks.verification as verification, workflows.cluster.workers as workers

verification._SAMPLE_SECONDS = verification._LARGE_SECONDS = 0
workers.CPU_COUNT = 2
workers.usable_memory = lambda: 1 << 32
pipeline.cli.main()
"""


def proved_again(source, output, **reading):
    """Return how many bounds `verify` proves, which must find no fault."""
    verification = Verification(open_input(str(source), **reading), Dataset(output))
    assert list(verification.faults()) == []
    return verification.tally.verdicts[Verdict.PROVED]


def test_only_a_certified_run_has_the_column(plain, output, tmp_path):
    without = pipeline.run(plain, tmp_path / "without", workers=0, quiet=True).to_arrow()
    certified = pipeline.run(plain, output, certify=True, workers=0, quiet=True).to_arrow()
    assert certified.drop_columns("certificate").schema == without.schema
    assert certified["certificate"].type == pa.binary()
    assert "certify" not in manifest_of(tmp_path / "without")["options"]
    assert proved_again(plain, output) == 12


@pytest.mark.parametrize(
    ("first", "words"), [(True, "was given and is now not given"), (False, "was not given and is now given")]
)
def test_resuming_with_the_other_setting_is_refused(plain, output, first, words):
    pipeline.run(plain, output, certify=first, workers=0, quiet=True)
    with pytest.raises(pipeline.UsageError, match=f"--certify {words}"):
        pipeline.run(plain, output, certify=not first, workers=0, quiet=True)
    replaced = pipeline.run(plain, output, certify=not first, workers=0, quiet=True, overwrite=True)
    assert ("certificate" in replaced.to_arrow().schema.names) != first


def test_rows_without_a_schedule_have_no_certificate(tmp_path, output, rigged):
    """The first row's own epsilon must not cost it the option."""
    marks = [rig.PLAIN, rig.PLAIN, rig.BROKEN]
    source = write_input(tmp_path / "in.parquet", marks, epsilon=[0.05, -1, None])
    pipeline.run(source, output, certify=True, workers=0, quiet=True)
    assert statuses(output) == ["proved", "invalid", "failed"]
    assert [row["certificate"] is None for row in rows_of(output)] == [False, True, True]


@pytest.mark.parametrize("machines", [1, 3])
def test_hurried_drafts_carry_certificates(tmp_path, output, monkeypatch, machines):
    def close_window(*_):
        raise WindowClosedError

    monkeypatch.setattr(passes, "_FIRST_PASS_SHARE", 1e-12)
    monkeypatch.setattr(solving, "later_passes", close_window)
    write_instances(str(source := tmp_path / "in.parquet"), count=42, jobs=60, machines=machines)
    options = {"epsilon": 1e-4, "machines": machines, "max_runtime": "1h"}
    pipeline.run(source, output, certify=True, workers=0, quiet=True, **options)
    assert any("--max-runtime" in (row["message"] or "") for row in rows_of(output))
    assert proved_again(source, output, machines=machines) == 42


@pytest.mark.parametrize("name", ["finished", "unfinished"])
def test_stored_outputs_of_format_3_open_or_resume(output, name):
    """Never regenerate them: they stand for the outputs, and the certificates, that users keep."""
    source = STORED / "format_1" / "week.parquet"
    kept = parts_of(shutil.copytree(STORED / "format_3" / name, output))
    pipeline.run(source, output, certify=True, workers=0, quiet=True)
    assert kept.items() <= parts_of(output).items()
    assert (kept == parts_of(output)) == (name == "finished")
    assert proved_again(source, output) == 40


@pytest.fixture
def large_certificates(monkeypatch):
    def padded_report(progress):
        return replace(report(progress), certificate=bytes(MEGABYTE))

    monkeypatch.setattr(slices, "report", padded_report)


def test_a_task_ends_before_its_certificates_outgrow_its_receipt(tmp_path, large_certificates):
    (batch,) = open_input(str(write_input(tmp_path / "in.parquet", [rig.PLAIN] * 40))).batches()
    terms = Terms(Options(0.5, certify=True), 160 * MEGABYTE, math.inf, refines=True)
    order = Order("screen", terms, Relay(), math.inf, crowded=True, ends_at=math.inf)
    receipt = Task(order, Host(lambda: math.inf, in_process=True)).run(staged(batch, 20, None))
    assert receipt.reached == 1
    assert 0 < receipt.tried <= 15
    assert receipt.tried + sum(shard.count for shard in receipt.unscreened) == 20


def test_large_certificates_are_stored_and_checked_a_few_at_a_time(
    tmp_path, output, large_certificates, monkeypatch
):
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN] * 40)
    pipeline.run(source, output, epsilon=0.5, certify=True, workers=0, memory_limit="500MB", quiet=True)
    assert max(pq.read_metadata(part).num_rows for part in output.glob("*.parquet")) <= 12
    sizes = []

    def check(piece):
        sizes.append(piece.size)
        return pieces.check(piece)

    monkeypatch.setattr(placing, "check", check)
    faults = list(Verification(open_input(str(source)), Dataset(output)).faults())
    assert [fault.input_row for fault in faults] == list(range(40))
    assert max(sizes) < 5 * MEGABYTE


def test_the_findings_are_the_same_on_any_workers(tmp_path, output, processes):
    cluster = Cluster(processes)
    cluster.add_worker()
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN] * 150, row_group=50)
    places = ("--input", source, "--output", output)
    assert processes.run(*places, "--certify", "--scheduler-file", cluster.file).returncode == 0
    rows = pq.read_table(output).sort_by("input_row")
    for part in output.glob("*.parquet"):
        part.unlink()
    certificates = rows["certificate"].to_pylist()
    spoiled = [each if number % 7 else each[:3] for number, each in enumerate(certificates)]
    pq.write_table(
        rows.drop_columns("certificate").append_column("certificate", [spoiled]), output / "a.parquet"
    )

    def verify(*program):
        return ended(processes.start(*program, *places, piped=True))

    alone = verify("-m", "pipeline", "verify")
    assert alone.returncode == 3
    assert "Proved 128 of 150 bounds again; 22 not supported" in alone.stdout
    assert "worker" not in alone.stderr
    on_cluster = verify("-m", "pipeline", "verify", "--scheduler", cluster.address)
    assert "checking on 1 worker thread" in on_cluster.stderr
    on_local_workers = verify("-c", TAKE_EVERY_OUTPUT_FOR_LARGE, "verify")
    assert "checking on 2 worker threads" in on_local_workers.stderr
    for other in (on_cluster, on_local_workers):
        assert (other.returncode, other.stdout) == (alone.returncode, alone.stdout)
