"""Stores other than disks and S3: FTP and SFTP servers on loopback, and imitations of the others' faults."""

import asyncio
import os
import socket
import threading
from functools import partial

import asyncssh
import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from platformdirs import user_cache_dir
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

import pipeline
from pipeline.outputs.folder import Folder
from tests.run import rig
from tests.run.support import rows_of, write_input
from workflows.background import in_background

LOGIN = "planner:secret"


@pytest.fixture
def ftp(tmp_path):
    """The URL of `tmp_path` on an FTP server."""
    authorizer = DummyAuthorizer()
    authorizer.add_user(*LOGIN.split(":"), str(tmp_path))
    handler = type("Handler", (FTPHandler,), {"authorizer": authorizer})
    server = FTPServer(("127.0.0.1", 0), handler, IOLoop())
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.02, blocking=False)
        server.close_all()

    serving = in_background(serve)
    yield f"ftp://{LOGIN}@127.0.0.1:{server.address[1]}"
    stop.set()
    serving.result()


class _PasswordServer(asyncssh.SSHServer):
    def password_auth_supported(self):
        return True

    def validate_password(self, username, password):
        return f"{username}:{password}" == LOGIN


@pytest.fixture
def sftp(tmp_path):
    """The URL of `tmp_path` on an SFTP server."""

    async def listen():
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_factory=_PasswordServer,
            server_host_keys=[asyncssh.generate_private_key("ssh-ed25519")],
            sftp_factory=partial(asyncssh.SFTPServer, chroot=bytes(tmp_path)),
            gss_host=None,
        )

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(listen())
    serving = in_background(loop.run_forever)
    yield f"sftp://{LOGIN}@127.0.0.1:{server.get_port()}"
    loop.call_soon_threadsafe(loop.stop)
    serving.result()
    server.close()
    loop.close()


@pytest.mark.parametrize("server", ["ftp", "sftp"])
def test_an_input_is_read_from_a_server_with_one_connection(server, request, tmp_path, output, processes):
    """The output began on a local copy, so the run also hashes the footers and row groups of many files."""
    (tmp_path / "plans").mkdir()
    for number in range(8):
        write_input(tmp_path / "plans" / f"{number}.parquet", [rig.PLAIN] * 4, row_group=2)
    pipeline.run(tmp_path / "plans", output, workers=0, quiet=True)
    expected = rows_of(output)
    next(output.glob("*.parquet")).unlink()

    kernels = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir()
    without_keys = {"HOME": str(tmp_path), "SSH_AUTH_SOCK": "", "NUMBA_CACHE_DIR": kernels}
    url = request.getfixturevalue(server)
    done = processes.run("--input", f"{url}/plans", "--output", output, "--workers", 0, env=without_keys)
    assert done.returncode == 0, done.stderr
    assert rows_of(output) == expected


@pytest.fixture
def held_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def test_an_output_on_sftp_is_refused_by_name(plain, processes, held_port):
    done = processes.run("--input", plain, "--output", f"sftp://{LOGIN}@127.0.0.1:{held_port}/out")
    assert done.returncode == 2
    assert f"cannot write an output to sftp://planner@127.0.0.1:{held_port}/out: SFTP has" in done.stderr


@pytest.mark.parametrize(
    ("scheme", "name"),
    [
        ("ftp", "FTP"),
        ("ssh", "SFTP"),
        ("simplecache::sftp", "SFTP"),
        ("smb", "SMB"),
        ("dbfs", "DBFS"),
        ("webhdfs", "WebHDFS"),
    ],
)
def test_the_other_unfit_stores_are_refused_by_name(plain, held_port, scheme, name):
    with pytest.raises(pipeline.UsageError, match=f": {name} .*; give --output a local"):
        pipeline.run(plain, f"{scheme}://127.0.0.1:{held_port}/out")


class _RefusesToReplace(MemoryFileSystem):
    def mv(self, source, target, **options):
        if self.exists(target):
            raise FileExistsError(target)
        super().mv(source, target)


class _IgnoresReplacing(MemoryFileSystem):
    def mv(self, source, target, **options):
        if not self.exists(target):
            super().mv(source, target)


class _CopiesLater(MemoryFileSystem):
    """A copy is empty until its size has been asked for twice, and fails if its source is gone by then."""

    protocol = "az"

    def cp_file(self, source, target, **options):
        self.pipe_file(target, b"")
        self._pending, self._asked = (source, target), 0

    def size(self, path):
        source, target = self._pending
        self._asked += path == target
        if self._asked == 2:
            self.pipe_file(target, self.cat_file(source))
        return super().size(path)


@pytest.mark.parametrize("store", [_RefusesToReplace, _IgnoresReplacing])
def test_an_unknown_store_that_cannot_replace_a_file_is_refused(plain, tmp_path, monkeypatch, store):
    monkeypatch.setattr(fsspec.core, "url_to_fs", lambda _: (store(), f"/{tmp_path.name}"))
    with pytest.raises(pipeline.UsageError, match="this store cannot replace a file"):
        pipeline.run(plain, "memory://out", workers=0)
    assert not store().find(f"/{tmp_path.name}")


def test_a_move_waits_for_a_pending_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(fsspec.core, "url_to_fs", lambda _: (_CopiesLater(), f"/{tmp_path.name}"))
    folder = Folder("memory://out")
    folder.write("hidden", b"rows")
    folder.move("hidden", "part")
    assert (folder.names(), folder.read("part")) == (["part"], b"rows")
