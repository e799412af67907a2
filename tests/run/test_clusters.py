"""Runs on `dask scheduler` and `dask worker` processes."""

import datetime
import shutil
import signal
import socket
from contextlib import closing

import dask.config
import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Client, get_task_stream

import pipeline
from benchmarks.fan_out import giants_row
from pipeline.generator import write_instances
from pipeline.inputs import shards
from tests.run import rig
from tests.run.support import (
    PATIENCE,
    ROOT,
    Cluster,
    Processes,
    ended,
    manifest_of,
    parts_of,
    rows_of,
    statuses,
    until,
    write_input,
)
from uckp_core.warm_up import run_every_step

QUICK_TO_GIVE_UP = {"distributed.comm.timeouts.connect": "1s"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A client of a cluster with two workers."""
    folder = tmp_path_factory.mktemp("cluster")
    with closing(Processes(folder, folder)) as processes:
        cluster = Cluster(processes)
        cluster.add_worker(), cluster.add_worker()
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, PATIENCE)
            client.run(run_every_step)  # Keeps the loading of kernels out of a window.
            yield client


def test_a_callers_client_gives_the_schedules_of_one_process(client, tmp_path, output, undisturbed):
    source = tmp_path / "in.parquet"
    write_instances(str(source), count=84, jobs=40)
    assert pipeline.run(source, output, client=client).exit_code == 0
    assert rows_of(output) == undisturbed(source)
    assert client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("form", ["csv", "table", "memory", "one huge row group", "output in memory"])
def test_any_input_reaches_a_cluster(client, tmp_path, undisturbed, monkeypatch, form):
    source = tmp_path / ("in.csv" if form == "csv" else "in.parquet")
    write_instances(str(source), count=30, jobs=1000)
    expected, output = undisturbed(source), f"memory://{tmp_path}" if "output" in form else tmp_path / "out"
    if form == "table":
        source = pq.read_table(source)
    elif form == "memory":
        fsspec.filesystem("memory").pipe(str(source), source.read_bytes())
        source = f"memory://{source}"
    monkeypatch.setattr(shards, "_MOST_VALUES", 0 if "huge" in form else shards._MOST_VALUES)
    rows = pipeline.run(source, output, client=client).to_arrow()
    assert rows.drop_columns("seconds").to_pylist() == expected


def test_workers_write_the_parts_of_a_slow_row_group_between_them(client, tmp_path, output, undisturbed):
    source = write_input(tmp_path / "in.parquet", [rig.PACED] * 24 + [20_000] * 2)
    with get_task_stream(client) as stream:
        pipeline.run(source, output, client=client)
    assert len({task["worker"] for task in stream.data if task["key"].startswith("screen")}) == 2
    assert rows_of(output) == undisturbed(source)
    assert not list(output.glob(".*.work"))


def test_a_damaged_row_group_is_named(client, plain, output, capsys):
    damaged = bytearray(plain.read_bytes())
    damaged[4:300] = b"\xff" * 296
    plain.write_bytes(damaged)
    assert pipeline.run(plain, output, client=client).counts["invalid"] == 12
    assert f"rows 0 to 11 of {plain} is damaged" in rows_of(output)[0]["message"]
    assert "relays" not in capsys.readouterr().err


def test_a_worker_fans_out_the_scheme(client, tmp_path, output, undisturbed):
    weights, times, deadline = giants_row(15)
    source = pa.table({"weights": [weights], "processing_times": [times], "deadline": [deadline]})
    with get_task_stream(client) as stream:
        pipeline.run(source, output, client=client, method="ptas", epsilon=0.005)
    assert {task["key"].partition("-")[0] for task in stream.data} == {"screen", "search", "guess", "edges"}
    assert len({task["worker"] for task in stream.data if task["key"].startswith("edges")}) == 2
    assert rows_of(output) == undisturbed(source, method="ptas", epsilon=0.005)


def test_an_open_instance_does_not_hold_back_its_batch(client, tmp_path, output):
    marks = [rig.STUBBORN, rig.HUNGRY, rig.BROKEN, rig.SLOW] + [rig.PLAIN] * 12
    source = write_input(tmp_path / "in.parquet", marks, time_limit=[0.5] + [None] * 15)
    pipeline.run(source, output, scheduler=client.scheduler.address)
    assert statuses(output) == ["limit", "limit", "failed"] + ["proved"] * 13
    assert manifest_of(output)["tasks"]["search"] >= 1


def test_a_window_ends_the_searches_on_a_cluster(client, tmp_path, output):
    source = write_input(tmp_path / "in.parquet", [rig.STUBBORN] * 3 + [rig.PLAIN] * 5)
    with dask.config.set({"scheduler-address": client.scheduler.address}):
        pipeline.run(source, output, time_limit=1000, max_runtime="5s")
    assert statuses(output) == ["limit"] * 3 + ["proved"] * 5


def test_workers_may_come_late_leave_and_join(gated, output, processes, gate, undisturbed):
    cluster = Cluster(processes)
    run = processes.start_run(
        "--input", gated, "--output", output, "--scheduler-file", cluster.file, "--worker-timeout", PATIENCE
    )
    until(output.exists)
    first = cluster.add_worker()
    until(gate.waiting)
    first.kill()
    second = cluster.add_worker()
    until(lambda: second.pid in gate.waiting())
    gate.open()
    assert ended(run).returncode == 0
    assert rows_of(output) == undisturbed(gated)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_scheduler_ends_the_run_and_keeps_its_rows(
    gated, output, processes, gate, undisturbed, number
):
    cluster = Cluster(processes)
    cluster.add_worker()
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, PATIENCE)
    run = processes.start_run(
        "--input", gated, "--output", output, "--scheduler", cluster.address, "--worker-timeout", 2
    )
    until(lambda: gate.waiting() and parts_of(output))
    cluster.scheduler.send_signal(number)
    done = ended(run)
    assert done.returncode == 1
    assert "lost the scheduler" in done.stderr
    assert "of 1,000 rows are kept" in done.stderr

    pipeline.run(gated, output, workers=0)
    assert rows_of(output) == undisturbed(gated)


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_a_scheduler_that_does_not_answer_is_named(plain, output, listens):
    with socket.socket() as port, dask.config.set(QUICK_TO_GIVE_UP):
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(pipeline.RunError, match=f"could not connect to the scheduler at {address}"):
            pipeline.run(plain, output, scheduler=address)


def test_a_missing_scheduler_file_is_named(plain, output, tmp_path):
    with dask.config.set(QUICK_TO_GIVE_UP), pytest.raises(pipeline.RunError, match=r"s\.json does not exist"):
        pipeline.run(plain, output, scheduler_file=tmp_path / "s.json")


def test_a_cluster_without_fit_workers_is_refused(plain, output, processes, tmp_path):
    cluster = Cluster(processes)
    with pytest.raises(pipeline.RunError, match="has had no workers for 1 s"):
        pipeline.run(plain, output, scheduler=cluster.address, worker_timeout=1)

    absent, other = tmp_path / "absent", tmp_path / "other"
    (absent / "workflows").mkdir(parents=True)
    (absent / "workflows" / "__init__.py").touch()  # Hides the real package, should it be installed.
    for package in ("uckp_core", "workflows", "pipeline"):
        shutil.copytree(ROOT / package, other / package)
    (other / "uckp_core" / "newer.py").write_text("NEWER = True\n")
    for install, message in ((absent, "cannot import the package"), (other, "has another version")):
        worker = cluster.add_worker(
            env={"PYTHONPATH": str(install), "DASK_DISTRIBUTED__WORKER__PRELOAD": "[]"}
        )
        with pytest.raises(pipeline.RunError, match=f"the worker at .* {message}"):
            pipeline.run(plain, output, scheduler=cluster.address, worker_timeout=PATIENCE)
        worker.kill()
        worker.wait()
    assert not parts_of(output)


def write_certificate(path):
    """Write a key with a certificate that is its own authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test cluster"), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))
    return str(path)


def test_required_tls_comes_from_dasks_configuration(plain, output, processes, tmp_path, undisturbed):
    certificate = write_certificate(tmp_path / "cluster.pem")
    files = ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT")
    secure = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": certificate for name in files}
    secure["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    cluster = Cluster(processes, protocol="tls", env=secure)
    cluster.add_worker()
    assert cluster.address.startswith("tls://")

    for address in (cluster.address, cluster.address.replace("tls://", "tcp://")):
        with dask.config.set(QUICK_TO_GIVE_UP), pytest.raises(pipeline.RunError, match="TLS settings"):
            pipeline.run(plain, output, scheduler=address)
    done = processes.run("--input", plain, "--output", output, "--scheduler", cluster.address, env=secure)
    assert done.returncode == 0
    assert rows_of(output) == undisturbed(plain)
