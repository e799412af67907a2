"""A client for a run: of local workers, of an existing cluster, or the caller's own."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import dask.config
from dask.utils import parse_timedelta
from distributed import Client

from workflows.background import POLL_SECONDS, in_background
from workflows.cluster.dask_workers import DaskWorkers
from workflows.cluster.local import start_local
from workflows.cluster.workers import Placement
from workflows.errors import ClusterError
from workflows.run_clock import RunClock

_CLOSING_SECONDS = 2.0
_DRIVER_SETTINGS = {
    # A relayed shard makes a large task, and nothing the warning suggests would help.
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # Each connection would keep its last thousand messages, with the relayed bytes in them.
    "distributed.admin.low-level-log-length": 0,
    "distributed.client.scheduler-info-interval": "1h",  # The run asks for itself.
}


@contextmanager
def open_cluster(
    placement: Placement, clock: RunClock, on_compiling: Callable[[list[str]], None]
) -> Iterator[DaskWorkers]:
    """Yield workers once one is there, and afterwards end whatever was started for them."""
    with dask.config.set(_DRIVER_SETTINGS), ExitStack() as stack:
        if placement.is_local:
            start = partial(start_local, placement.workers or 1, placement.memory_limit, clock)
            client = stack.enter_context(_opened(start, clock))
        else:
            client = placement.client or stack.enter_context(_existing(placement, clock))
        workers = DaskWorkers(client, placement.worker_timeout, on_compiling)
        stack.callback(workers.closed.set)
        workers.wait_for_one(clock)
        yield workers


@contextmanager
def _opened(
    connect: Callable[[], Client], clock: RunClock, seconds: float = float("inf")
) -> Iterator[Client]:
    """Yield a new client and close it, even if it comes only after the run has ended."""
    connecting = in_background(connect)
    try:
        yield clock.wait_for(connecting, seconds)
    finally:
        connecting.add_done_callback(_close)


def _close(connecting: Future[Client]) -> None:
    if connecting.exception() is None:
        client = connecting.result()
        for part in filter(None, (client, client.cluster)):
            with suppress(Exception):  # A cluster that is lost cannot be told goodbye.
                in_background(part.close).result(_CLOSING_SECONDS)


@contextmanager
def _existing(placement: Placement, clock: RunClock) -> Iterator[Client]:
    seconds = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    address = placement.scheduler or _address_in(Path(str(placement.scheduler_file)), clock, seconds)
    with ExitStack() as stack:
        try:
            connect = partial(Client, address, set_as_default=False)
            client = stack.enter_context(_opened(connect, clock, seconds + 1))
        except (OSError, ValueError, RuntimeError, TypeError, AssertionError) as error:
            cause = str(error.__cause__ or error).rpartition(">: ")[2] or f"nothing came in {seconds:g} s"
            raise ClusterError(
                f"could not connect to the scheduler at {address} ({cause}); "
                "check the address, that it is running, and Dask's TLS settings"
            ) from error
        yield client


def _address_in(file: Path, clock: RunClock, seconds: float) -> str:
    """Return the address in a scheduler file, waiting for a scheduler that is only just starting."""
    give_up = time.monotonic() + seconds
    while True:
        try:
            return str(json.loads(file.read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError):
            if time.monotonic() > give_up:
                state = "names no scheduler" if file.exists() else "does not exist"
                remedy = f"start one with `dask scheduler --scheduler-file {file}`"
                raise ClusterError(
                    f"the scheduler file {file} {state} after {seconds:g} s; {remedy}"
                ) from None
        clock.check()
        time.sleep(POLL_SECONDS)
