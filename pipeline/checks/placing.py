"""Where pieces are checked: in this process if that is enough, and otherwise on a cluster."""

from collections.abc import Callable, Generator, Iterator

from pipeline.checks.pieces import Checked, Piece, check
from pipeline.errors import RunError
from pipeline.running.progress import log
from pipeline.terminal import counted
from workflows.cluster.workers import Placement
from workflows.errors import ClusterError
from workflows.run_clock import RunClock

_WORKER_BYTES = 1_400_000_000
"""An idle worker, and the most that checking one certificate takes."""


def checked_pieces(
    pieces: Iterator[Piece], placement: Placement | None, is_large: Callable[[], bool]
) -> Generator[Checked, None, None]:
    """Yield each piece's findings in order. If no option says where, workers start once `is_large`."""
    try:
        if placement is not None and placement.is_local and placement.workers is None:
            for piece in pieces:
                yield check(piece)
                if is_large():
                    break
            else:
                return
            placement = placement.with_room_for_workers(_WORKER_BYTES)
            if placement.workers == 1:  # One worker would be no faster than this process.
                placement = None
        if placement is None or placement.workers == 0:
            yield from map(check, pieces)
        else:
            yield from _on_cluster(pieces, placement)
    except ClusterError as error:
        raise RunError(str(error)) from error
    except MemoryError:
        raise RunError("the checks ran out of memory; allow each process 1.4GB") from None


def _on_cluster(pieces: Iterator[Piece], placement: Placement) -> Iterator[Checked]:
    # Dask takes half a second to import.
    from workflows.cluster.connection import open_cluster
    from workflows.dispatch.calls import results_in_order

    if placement.is_local:
        placement = placement.with_room_for_workers()
    with open_cluster(placement, RunClock(), on_compiling=lambda _: None) as workers:
        log(f"checking on {counted(workers.slots, 'worker thread')}")
        yield from results_in_order(workers, "verify", check, pieces)
