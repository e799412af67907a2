"""Input and output on S3, through s3fs against moto's server on loopback."""

import json
import os
import signal
import time
import uuid

import numpy as np
import pytest
import s3fs
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import pipeline
from pipeline.outputs import lock
from pipeline.outputs.folder import Folder
from pipeline.outputs.names import lease_name
from pipeline.outputs.workspace import TakenOverError
from tests.run import rig
from tests.run.support import ended, rows_of, until, write_input
from workflows.background import in_background
from workflows.run_clock import RunClock


class Store:
    """Moto behind a door that counts the bytes of an input that it serves, and that can fail."""

    def __init__(self):
        self._moto = DomainDispatcherApplication(create_backend_app)
        self.served, self.refused, self.fails_until = 0, 0, 0.0

    def __call__(self, request, start_response):
        if time.monotonic() < self.fails_until:
            self.refused += 1
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            start_response("500 Internal Server Error", [("Content-Type", "application/xml")])
            return [b"<Error><Code>InternalError</Code><Message>rigged</Message></Error>"]
        body = b"".join(self._moto(request, start_response))
        if request["REQUEST_METHOD"] == "GET" and request["PATH_INFO"].endswith("/in.parquet"):
            self.served += len(body)
        return [body]


@pytest.fixture(scope="module")
def store():
    return Store()


@pytest.fixture(scope="module")
def s3(store):
    server = make_server("127.0.0.1", 0, store, threaded=True)
    in_background(server.serve_forever)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_MAX_ATTEMPTS": "1",  # Leaves less of an outage to the libraries' own retries.
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem(use_listings_cache=False)
        s3fs.S3FileSystem.clear_instance_cache()
    server.shutdown()


@pytest.fixture
def bucket(s3):
    s3.mkdir(name := uuid.uuid4().hex)
    return name


def test_a_living_run_holds_its_output_and_a_killed_one_is_resumed(
    s3, bucket, gated, processes, gate, undisturbed
):
    source, output = f"s3://{bucket}/in/*.parquet", f"s3://{bucket}/out"
    s3.put(str(gated), f"{bucket}/in/gated.parquet")
    run = processes.start_on_workers("--input", source, "--output", output, "--workers", 1)
    kept = until(lambda: gate.waiting() and s3.glob(f"{output}/*.parquet"))
    with pytest.raises(pipeline.UsageError, match="another run is writing it"):
        pipeline.run(source, output, workers=0)
    run.kill()
    ended(run)

    pipeline.run(source, output, workers=0)
    assert rows_of(f"{bucket}/out", s3) == undisturbed(gated)
    assert json.loads(s3.cat(f"{output}/_manifest.json"))["complete"]
    assert set(kept) < set(s3.ls(output)) == {*s3.glob(f"{output}/*.parquet"), f"{bucket}/out/_manifest.json"}


def test_the_lease_of_a_dead_run_on_another_machine_expires(s3, bucket, plain, monkeypatch):
    monkeypatch.setattr(lock, "_LEASE_SECONDS", 0.5)
    s3.pipe(lease := f"{bucket}/out/{lease_name()}", json.dumps({"machine": "other", "pid": 1}).encode())
    assert pipeline.run(plain, f"s3://{bucket}/out", workers=0).exit_code == 0
    assert not s3.exists(lease)


def test_a_missing_bucket_is_reported_and_not_made(s3, plain):
    with pytest.raises(pipeline.UsageError, match="cannot write to s3://absent/out"):
        pipeline.run(plain, "s3://absent/out", workers=0)
    assert not s3.exists("absent")


def test_an_outage_is_waited_out_and_the_input_fetched_once(
    s3, store, bucket, tmp_path, processes, gate, undisturbed
):
    marks = [rig.PLAIN] * 100 + [rig.GATED] + [rig.PLAIN] * 299
    ballast = [np.random.default_rng(row).bytes(8000) for row in range(len(marks))]
    source = write_input(tmp_path / "in.parquet", marks, row_group=50, ballast=ballast)
    s3.put(str(source), f"{bucket}/in.parquet")
    arguments = ("--input", f"s3://{bucket}/in.parquet", "--output", f"s3://{bucket}/out", "--workers", 1)
    store.served, run = 0, processes.start_on_workers(*arguments)
    until(gate.waiting)
    store.fails_until = time.monotonic() + 6
    gate.open()

    done = ended(run)
    assert (done.returncode, "relays" in done.stderr) == (0, False), done.stderr
    assert store.refused > 10
    assert 1 <= store.served / source.stat().st_size < 1.1
    assert rows_of(f"{bucket}/out", s3) == undisturbed(source)


def test_a_run_that_slept_through_a_takeover_writes_nothing_more(
    s3, bucket, gated, processes, gate, monkeypatch
):
    output = f"s3://{bucket}/out"
    sleeper = processes.start_on_workers("--input", gated, "--output", output, "--workers", 1)
    until(lambda: gate.waiting() and s3.glob(f"{output}/*.parquet"))
    sleeper.send_signal(signal.SIGSTOP)
    monkeypatch.setattr(lock, "_LEASE_SECONDS", 0.5)
    pipeline.run(gated, output, workers=0, epsilon=0.5, overwrite=True)
    files = s3.cat(s3.find(output))

    gate.open()
    sleeper.send_signal(signal.SIGCONT)
    done = ended(sleeper)
    assert (done.returncode, "another run took over" in done.stderr) == (1, True), done.stderr
    assert s3.cat(s3.find(output)) == files


def test_a_takeover_between_the_check_and_the_write_stops_the_write(s3, bucket, monkeypatch):
    folder, clock = Folder(f"s3://{bucket}/out"), RunClock()
    monkeypatch.setattr(lock, "_LEASE_SECONDS", 0)
    with lock.locked(folder, clock) as sleeper:
        move = folder.move

        def move_after_a_takeover(*names):
            with lock.locked(Folder(folder.location), clock):
                move(*names)

        monkeypatch.setattr(folder, "move", move_after_a_takeover)
        with pytest.raises(TakenOverError):
            sleeper.publish([(sleeper.write(b"rows"), "part.parquet")])
    assert folder.names() == []


def test_an_output_in_a_bucket_is_reused(s3, bucket, plain, output):
    first = f"s3://{bucket}/first"
    pipeline.run(plain, first, workers=0)
    with pytest.raises(pipeline.UsageError, match="both name"):
        pipeline.run(plain, first, reuse=f"{first}/", workers=0)
    with pytest.raises(pipeline.UsageError, match="on the first night"):
        pipeline.run(plain, output, reuse=f"s3://{bucket}/none", workers=0)
    pipeline.run(plain, output, reuse=first, workers=0)
    assert {row["reuse"] for row in rows_of(output)} == {"reused"}
