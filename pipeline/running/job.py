"""The course of a run: open the input, claim the output, solve what it lacks, and report."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from pipeline.errors import FAULTS_FOUND, InputChangedError, RunError, UsageError
from pipeline.files.passwords import without_password
from pipeline.files.stores import retried
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.source import Source, open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.folder import Folder
from pipeline.outputs.lock import locked
from pipeline.outputs.manifest import FORMAT, Manifest, time_of_day
from pipeline.outputs.names import default_output
from pipeline.outputs.overview import overview
from pipeline.outputs.resume import inspect
from pipeline.outputs.stores import refuse_unfit_store
from pipeline.outputs.workspace import TakenOverError
from pipeline.outputs.writer import Writer
from pipeline.reuse.matching import EARLIER_FIELD, EarlierAnswers
from pipeline.reuse.opening import open_earlier
from pipeline.reuse.resuming import change_of_reuse
from pipeline.running import settings
from pipeline.running.outcome import RunResult
from pipeline.running.progress import log
from pipeline.running.request import Request
from pipeline.running.solving import Solving
from pipeline.terminal import tell
from workflows.background import Value, in_background
from workflows.errors import ClusterError, WindowClosedError
from workflows.records.rows import output_schema
from workflows.run_clock import RunClock
from workflows.version import product_version


class Job:
    """One run. Making it checks the options."""

    def __init__(self, request: Request, clock: RunClock) -> None:
        self._request = request
        self._clock = clock
        self._options = settings.solver_options(request)
        self._placement = settings.placement(request.cluster)
        if request.max_runtime is not None:
            clock.set_window(settings.seconds_of("--max-runtime", request.max_runtime))
        refuse_unfit_store(request.output or "")
        self._writer: Writer | None = None

    def run(self) -> RunResult:
        """Return a complete output, or raise what kept the run from completing it."""
        request = self._request
        with self._early_ends(), ExitStack() as stack:
            opening = partial(
                open_input,
                request.input,
                request.columns,
                request.deadline,
                request.sheet,
                request.machines,
                rules=request.rules,
                caps=request.caps,
                keep=request.keep,
            )
            is_remote = isinstance(request.input, str) and "://" in request.input
            source = self._patiently(lambda: retried(opening) if is_remote else opening())
            if not request.quiet:
                log(source.description)
            source.tell_notes()
            stack.callback(source.tell_notes)  # Some arise only as the rows are read.
            output = request.output or default_output(source.stem)
            folder, fingerprint = Folder(output), Fingerprint(source)
            reused = self._patiently(partial(open_earlier, request.reuse, folder)) if request.reuse else None
            with folder.reporting("write to", UsageError):
                self._writer = writer = self._claim(folder, source, fingerprint, stack)
            if writer.was_complete:
                tell(f"{folder.location} is already complete for this input and these options; nothing to do")
            else:
                earlier = self._earlier_answers(reused, source, writer, stack)
                solving = Solving(request, self._options, self._placement, self._clock)
                solving.complete(source, fingerprint, writer, earlier)
        if not request.quiet:
            with suppress(OSError):  # The output is complete, whether or not that can be said.
                print(overview(writer.summary, writer.manifest, folder.location))
        return RunResult(output, dict(writer.summary.counts), self._exit_code(writer.summary.counts))

    def _claim(self, folder: Folder, source: Source, fingerprint: Fingerprint, stack: ExitStack) -> Writer:
        request = self._request
        folder.create()
        workspace = stack.enter_context(locked(folder, self._clock))
        manifest = Manifest(
            format_version=FORMAT,
            product_version=product_version(),
            input=source.name,
            input_fingerprint="",
            instances=source.count,
            options=request.solving_options,
            started=time_of_day(self._clock.elapsed()),
            labels=source.labels,
            reused_from=[without_password(request.reuse)] if request.reuse else [],
        )
        has_same_input = partial(fingerprint.matches, trusts_version=True)
        held = self._patiently(lambda: inspect(folder, manifest, request.overwrite, has_same_input))
        if held.resumed:
            manifest.carry_on(held.resumed)
        else:
            self._patiently(fingerprint.start)
        if held.conflict:
            # The old rows go only when the new input has been read to its end.
            self._patiently(source.read_through)
        for name in held.strangers:
            tell(f"note: no run wrote {name} in {folder.location}; readers will mistake it for a part")
        reuses = request.reuse or manifest.has_reuse
        batches = source.schema.append(EARLIER_FIELD) if reuses else source.schema
        schema = output_schema(batches, self._options.certify)
        return self._patiently(
            lambda: Writer(workspace, held, manifest, fingerprint.stamp, schema, self._clock)
        )

    def _earlier_answers(
        self, reused: Dataset | None, source: Source, writer: Writer, stack: ExitStack
    ) -> EarlierAnswers | None:
        """Index the earlier output. An output that began with one needs its column even without it."""

        def note(text: str) -> None:
            source.tell_notes([text])

        if change := change_of_reuse(writer.manifest, reused.folder.location if reused else None):
            note(change)
        if reused is None and not writer.manifest.has_reuse:
            return None
        answers = EarlierAnswers()
        if reused is not None:
            self._patiently(partial(answers.read, reused, self._options.certify, note, self._clock.check))
        stack.callback(answers.close)  # Not before now: a reading that was abandoned may still be using it.
        return answers

    @contextmanager
    def _early_ends(self) -> Iterator[None]:
        """Say what is kept when the run cannot finish."""
        try:
            yield
        except WindowClosedError:
            raise RunError(self._window_too_short()) from None
        except TakenOverError as error:
            raise RunError(
                f"another run took over the output, or its hidden files were deleted ({error}); "
                "repeat the command once no other is running"
            ) from None
        except InputChangedError as error:
            raise RunError(str(error)) from None
        except (ClusterError, RunError) as error:
            raise RunError(f"{error}{self.kept()}") from error
        except UsageError as error:
            if self.kept():
                raise RunError(str(error)) from error
            raise

    def _window_too_short(self) -> str:
        """Say how far the run got in its window."""
        ended = f"--max-runtime {self._request.max_runtime} ended before"
        if self._writer is None:
            return f"{ended} every instance had a schedule, while the files were still read; allow more time"
        ledger = self._writer.ledger
        if not ledger.untouched:
            return f"{ended} every row was written{self.kept() or '; allow more time'}"
        if scheduled := ledger.finals + ledger.drafts:
            outlook = f"{scheduled:,} of {ledger.count:,} rows are kept, and the same command resumes"
        else:
            outlook = "allow more time"
        return f"{ended} every instance had a schedule; {outlook}"

    def kept(self) -> str:
        """Return the end of a message that says how many rows are stored, if any are."""
        if self._writer is None or not (rows := self._writer.summary.rows):
            return ""
        return (
            f"; {rows:,} of {self._writer.manifest.instances:,} rows are kept, and the same command resumes"
        )

    def _exit_code(self, counts: dict[str, int]) -> int:
        unwanted = ("invalid", "failed", "limit") if self._request.strict else ("invalid", "failed")
        found = ", ".join(f"{counts[status]:,} {status}" for status in unwanted if counts[status])
        if found and self._request.quiet:
            tell(f"done, but some rows need attention: {found}")
        return FAULTS_FOUND if found else 0

    def _patiently(self, call: Callable[[], Value]) -> Value:
        """Make a long call that changes no output, and abandon it if the run must end."""
        return self._clock.wait_for(in_background(call))
