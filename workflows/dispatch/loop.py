"""One pass over the input: a bounded window of tasks goes out, and receipts come back."""

import math
import pickle
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Protocol, cast

from uckp_core.solver.options import Options
from workflows.cluster.workers import Workers
from workflows.dispatch.waiting import Bundle, Waiting
from workflows.errors import ClusterError, TaskLostError, UnreachableError, WorkerLostError
from workflows.records.results import Fault, failure, ids_of, result_rows
from workflows.records.shards import Findings, Parcel, Shard, Store
from workflows.run_clock import RunClock
from workflows.tasks.orders import Order, Receipt, Terms

_TASKS_A_SECOND, _SHARE_OF_AGE = 50, 0.5
"""Tasks grow from 1 s to 5 s with the cluster and with the run's age."""
_BACKLOG_SECONDS, _LEAST_WINDOW = 12, 16
"""An adaptive cluster grows only while the scheduler sees more than 5 s of work for each slot."""
_MOST_SUSPECTS, _MOST_LOSSES, _MOST_DEATHS_IN_A_ROW = 32, 5, 50
_LONGEST_PAUSE, _GRACE_SECONDS, _CLUSTER_START_SECONDS = 0.25, 0.4, 1.5
_DEADLY = Fault(
    "failed",
    "its worker died each time, also when it ran alone; allow more memory with --memory-limit, "
    "and run the same command again to retry it",
)


class Backlog(Protocol):
    """The instances that have no final row yet, and the place for their rows. Used from one thread."""

    store: Store
    findings: Findings

    def count(self, with_drafts: bool) -> int:
        """Return how many there are, with or without those that have a draft."""

    def shards(self, with_drafts: bool) -> Iterator[Shard]:
        """Name them."""

    def enter(self, receipt: Receipt, why_relayed: str) -> None:
        """Take a task's parts, rows, drafts and findings."""

    def discard(self, file: str) -> None:
        """Have a file of the store removed."""

    def tick(self) -> None:
        """Do what is due. Called many times a second."""


class Dispatcher:
    """Takes a backlog through screening and searching, and retries what the cluster gives up on.

    `allowance` gives an instance's seconds, from how many each slot has yet to take. Without `refines`,
    those that screening leaves open become drafts.
    """

    def __init__(
        self,
        backlog: Backlog,
        options: Options,
        workers: Workers,
        clock: RunClock,
        allowance: Callable[[int], float],
        refines: bool,
    ) -> None:
        self._backlog, self._workers, self._clock, self._allowance = backlog, workers, clock, allowance
        self._terms = Terms(options, 0, 0.0, refines)
        self._store, self._why_relayed = backlog.store, ""
        scratch = None if workers.in_process else backlog.store
        self._waiting = Waiting(backlog.shards(refines), scratch, backlog.findings, backlog.discard)
        self._unfinished = self._unassigned = backlog.count(refines)
        self._running, self._suspects = set[Bundle](), deque[Bundle]()
        self._returned: queue.SimpleQueue[tuple[Bundle, Future[Receipt]]] = queue.SimpleQueue()
        self._on_trial: Bundle | None = None
        self._deaths_in_a_row, self._worked = 0, 0.0
        self.drafts, self.draft_seconds = 0, 0.0

    def run(self, briefly: bool = False) -> None:
        """Return when nothing is left or, `briefly`, when a cluster would be worth its start."""
        try:
            while not (briefly and self._worked > _CLUSTER_START_SECONDS):
                self._clock.check()
                self._workers.check()
                has_more = self._hand_out()
                if not (has_more or self._running):
                    return
                self._backlog.tick()
                pause = min(max(self._clock.left(), 0), _LONGEST_PAUSE)
                with suppress(queue.Empty):
                    self._receive(*self._returned.get(timeout=0 if has_more else pause))
        finally:
            self._salvage(_GRACE_SECONDS if self._clock.left() <= 0 else 0)
            self._workers.cancel()

    def _hand_out(self) -> bool:
        """Start a task if there is room. Return whether to try again at once."""
        workers, waiting, slots = self._workers, self._waiting, self._workers.slots
        seconds = min(max(slots / _TASKS_A_SECOND, self._clock.elapsed() * _SHARE_OF_AGE, 1), 5)
        window = 1 if workers.in_process else max(slots * max(_BACKLOG_SECONDS / seconds, 3), _LEAST_WINDOW)
        if self._on_trial or len(self._running) >= window:
            return False
        # Tasks shrink towards the end, so that the slots finish together.
        bundle, most = None, self._unassigned / (2 * slots - 1)
        if len(self._suspects) < _MOST_SUSPECTS:
            if waiting.prepare(slots, seconds, most):
                return True
            bundle = waiting.take(seconds, most, only_full=len(self._running) >= 2 * slots)
        if bundle is None:
            if self._running or not self._suspects:
                return False
            bundle = self._on_trial = self._suspects.popleft()
        if waiting.is_relayed and not bundle.is_relayed:
            waiting.attach_bytes(bundle)
        if not bundle.shards:
            self._on_trial = None
            return True
        self._unassigned -= bundle.count
        allowance = self._allowance(math.ceil(max(self._unfinished, 1) / slots))
        terms = self._terms._replace(memory=workers.memory, allowance=allowance)
        ends_at = time.time() + workers.clock_offset + self._clock.left()
        is_crowded = workers.in_process or self._unassigned >= slots * bundle.count
        self._running.add(bundle)
        outcome = workers.submit(
            Order(bundle.kind, terms, self._store, seconds, is_crowded, ends_at), bundle.shards
        )
        outcome.add_done_callback(lambda done: self._returned.put((bundle, done)))
        return True

    def _receive(self, bundle: Bundle, outcome: Future[Receipt]) -> None:
        self._running.discard(bundle)
        self._unassigned += bundle.count
        was_alone, self._on_trial = bundle is self._on_trial, None
        if error := TaskLostError("cancelled") if outcome.cancelled() else outcome.exception():
            self._retry(bundle, error, was_alone)
        else:
            self._deaths_in_a_row = 0
            self._accept(bundle, outcome.result())

    def _accept(self, bundle: Bundle, receipt: Receipt) -> None:
        finished = receipt.tried - len(receipt.still_open)
        self._unfinished, self._unassigned = self._unfinished - finished, self._unassigned - finished
        self._worked += math.inf if receipt.still_open or receipt.unscreened else receipt.seconds
        for drafts in receipt.drafts + [written.gaps for written in receipt.written_drafts]:
            self.drafts += len(drafts)
            self.draft_seconds += drafts["seconds"].to_numpy().sum()
        receipt.tasks[bundle.kind] += 1
        is_news = bundle.is_relayed and receipt.tried and not self._workers.in_process
        self._backlog.enter(receipt, self._why_relayed if is_news else "")
        self._waiting.settle(bundle, receipt)

    def _retry(self, bundle: Bundle, error: BaseException, was_alone: bool) -> None:
        """Dask blames a death on every task that the worker held, so only one that dies alone is guilty."""
        if isinstance(error, ClusterError):
            raise error
        self._workers.check()
        waiting, died = self._waiting, isinstance(error, WorkerLostError)
        self._deaths_in_a_row += died
        if self._deaths_in_a_row > _MOST_DEATHS_IN_A_ROW + _BACKLOG_SECONDS * self._workers.slots:
            raise ClusterError("the workers keep dying, whatever they are given; allow them more memory")
        if is_unreachable := isinstance(error, UnreachableError):
            self._store, self._why_relayed = self._store.relayed(), self._why_relayed or str(error)
            waiting.store, waiting.is_relayed = waiting.store and self._store, True
        if isinstance(error, TaskLostError | UnreachableError):
            bundle.losses += 1
            if bundle.losses > _MOST_LOSSES:
                raise ClusterError(f"the cluster keeps losing work ({error}); check its network and logs")
            # What a worker cannot read even from its bytes, the driver reads, and then names the fault.
            is_unreadable = is_unreachable and bundle.is_relayed and bundle.kind == "screen"
            (waiting.split if is_unreadable else waiting.retries.append)(bundle)
        elif bundle.count > 1:
            waiting.split(bundle)
        elif died and not was_alone:
            self._suspects.append(bundle)
        else:
            (shard,) = bundle.shards
            if bundle.kind == "search":
                ids = pickle.loads(cast(Parcel, shard).read()).ids
            else:
                ids = ids_of(next(filter(len, shard.batches(self._backlog.findings))))
            row = result_rows(ids, [_DEADLY if died else failure(error)], self._terms.options.certify)
            self._accept(bundle, Receipt(reached=1, tried=1, rows=[row]))

    def _salvage(self, seconds: float) -> None:
        """Keep what has come back, or does so within `seconds`."""
        give_up = time.monotonic() + seconds
        with suppress(queue.Empty):
            while self._running:
                bundle, outcome = self._returned.get(timeout=max(0, give_up - time.monotonic()))
                self._running.discard(bundle)
                if not outcome.cancelled() and outcome.exception() is None:
                    self._accept(bundle, outcome.result())
