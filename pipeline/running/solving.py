"""Completing a claimed output: in this process if that is enough, and otherwise on a cluster."""

from contextlib import ExitStack, suppress
from functools import cache

from pipeline.errors import InputChangedError, RunError, UsageError
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.source import Source
from pipeline.outputs.writer import Writer
from pipeline.reuse.matching import EarlierAnswers
from pipeline.running.backlog import StoredBacklog
from pipeline.running.progress import log, showing_progress
from pipeline.running.request import Request
from pipeline.terminal import counted
from uckp_core.ahead.compilers import Compilers
from uckp_core.compiling.cache import on_compiling
from uckp_core.solver.options import Options
from workflows.cluster.fork_server import fork_server
from workflows.cluster.idle_cores import room_for_compilers
from workflows.cluster.workers import Placement, Workers
from workflows.dispatch.passes import first_pass, later_passes
from workflows.errors import WindowClosedError
from workflows.run_clock import RunClock
from workflows.tasks.forecast import likely_exercises

_FEW_INSTANCES, _FEW_JOBS = 20_000, 1_000_000
"""An input within these may be done before workers could start, and fits in the driver's memory."""
# Arrow imports pandas on first use if it is installed.
_WORKER_MODULES = [
    "workflows.tasks.fan_out",
    "pipeline.inputs.shards",
    "pipeline.outputs.workspace",
    "pandas",
]
_COMPILING = "compiling the parts of the solver that this input needs; they are kept for later runs"


class Solving:
    """Where and how a run's instances are solved."""

    def __init__(self, request: Request, options: Options, placement: Placement, clock: RunClock) -> None:
        self._request, self._options, self._placement, self._clock = request, options, placement, clock
        self._tell_of_compiling = cache(lambda: self._log(_COMPILING))
        # A cluster's workers may be on other machines, with caches of their own.
        self._compilers = Compilers(room_for_compilers(placement.workers) if placement.is_local else 0)

    def complete(
        self, source: Source, fingerprint: Fingerprint, writer: Writer, earlier: EarlierAnswers | None
    ) -> None:
        """Give every instance its row. Whatever ends that early, the rows so far are stored."""
        backlog = StoredBacklog(source, fingerprint, writer, self._clock, earlier)
        done = writer.ledger.finals
        if 0 < done < source.count:
            self._log(f"resuming: {done:,} of {counted(source.count, 'instance')} were done before")
        with ExitStack() as stack:
            try:
                stack.enter_context(self._compilers)
                stack.enter_context(on_compiling(lambda: self._compile_ahead(likely_exercises())))
                backlog.show = stack.enter_context(showing_progress(source.count, done, self._request.quiet))
                self._solve(source, backlog, writer, stack)
            except BaseException as error:
                # Once all have a schedule, the later passes are a bonus, and may find the input gone.
                is_enough = isinstance(error, WindowClosedError | InputChangedError | UsageError)
                if not (is_enough and self._clock.has_window) or writer.ledger.untouched:
                    with suppress(RunError):  # The first cause is the one to report.
                        writer.flush()
                    raise
                if not isinstance(error, WindowClosedError):
                    source.tell_notes([f"the open gaps get no more time: {str(error).partition('; ')[0]}"])
            writer.begin()
            writer.finish()
        if earlier is not None:
            source.tell_notes(earlier.doubts(source.count))

    def _solve(self, source: Source, backlog: StoredBacklog, writer: Writer, stack: ExitStack) -> None:
        placement, clock, workers = self._placement, self._clock, Workers(self._placement.memory_limit)

        def begin(workers: Workers) -> None:
            writer.begin()
            place = (
                "in this process" if workers.in_process else f"on {counted(workers.slots, 'worker thread')}"
            )
            self._log(f"solving {counted(backlog.count(with_drafts=True), 'instance')} {place}")

        is_small = source.count <= _FEW_INSTANCES and source.jobs is not None and source.jobs <= _FEW_JOBS
        if placement.is_local and placement.workers != 0 and is_small and backlog.count(with_drafts=False):
            begin(workers)
            first_pass(backlog, self._options, workers, clock, briefly=True)
            writer.flush()
        if backlog.count(with_drafts=True):
            if placement.workers != 0:
                workers = self._open_cluster(stack)
            begin(workers)
            first_pass(backlog, self._options, workers, clock)
            later_passes(backlog, self._options, workers, clock)
        if backlog.count(with_drafts=False):
            raise WindowClosedError

    def _open_cluster(self, stack: ExitStack) -> Workers:
        self._clock.check()
        placement = self._placement
        if placement.is_local:
            placement = placement.with_room_for_workers()  # The fork server must inherit the raised limit.
            if self._request.owns_process:
                stack.enter_context(fork_server(_WORKER_MODULES))
        from workflows.cluster.connection import open_cluster  # Dask takes half a second to import.

        return stack.enter_context(open_cluster(placement, self._clock, self._compile_ahead))

    def _compile_ahead(self, exercises: list[str]) -> None:
        self._tell_of_compiling()
        self._compilers.ask_for(exercises)

    def _log(self, message: str) -> None:
        if not self._request.quiet:
            log(message)
