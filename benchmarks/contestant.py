"""Timing a solver in a process of its own, which is ended if it overruns."""

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, Self

import psutil

from benchmarks.instances import Case
from uckp_core import evaluate, solve
from uckp_core.arrays import Ints

OURS = "uckp-pipeline"
_REPEATED_BELOW_SECONDS = 0.05
_REPEATS = 5
_TOLERANCE = 1e-6
"""The peers work to a feasibility tolerance, so their bounds are no more exact than this."""


class Answer(NamedTuple):
    """A schedule, a bound on every schedule, whether the gap asked for was proved, and the time taken."""

    order: Ints
    bound: float
    proved: bool
    seconds: float


def our_answer(case: Case, epsilon: float, time_limit: float) -> Answer:
    """Time the whole of `solve`, from checking the input to the finished result."""
    start = time.perf_counter()
    result = solve(
        case.weights, case.times, case.deadline, epsilon, time_limit, machines=case.machines, **case.rules
    )
    return Answer(result.order, result.upper_bound, result.status != "limit", time.perf_counter() - start)


def contradictions(case: Case, answers: dict[str, Answer]) -> list[str]:
    """Return a line for each schedule, or published optimum, that beats a bound."""
    values = {
        name: evaluate(
            case.weights, case.times, case.deadline, answer.order, machines=case.machines, **case.rules
        )
        for name, answer in answers.items()
    }
    if case.optimum is not None:
        values["the published optimum"] = case.optimum
    return [
        f"{case.name}: {finder} reaches {value!r}, above the bound {answer.bound!r} of {prover}"
        for finder, value in values.items()
        for prover, answer in answers.items()
        if value > answer.bound * (1 + (1e-12 if prover == OURS else _TOLERANCE))
    ]


class Contestant:
    """A function that returns an `Answer`, served by one process that may grow by `memory` bytes."""

    def __init__(self, function: Callable[..., Answer], warm_up: Callable[[], object], memory: int) -> None:
        self._setting = (function, warm_up, memory)
        self._process: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def ask(self, patience: float, *arguments: Any) -> Answer | None:
        """Return the answer, or None if the process fails or is silent for `patience` seconds."""
        if self._process is None:
            self._start()
        self._pipe.send(arguments)
        try:
            answer = self._pipe.recv() if self._pipe.poll(patience) else None
        except EOFError:
            answer = None
        if answer is None:
            self._stop()
        return answer

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, *self._setting), daemon=True)
        self._process.start()
        far_end.close()
        try:
            self._pipe.recv()
        except EOFError:
            raise SystemExit("A solver did not start. Install the peers: pip install '.[peers]'") from None

    def _stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _serve(
    pipe: Connection, function: Callable[..., Answer], warm_up: Callable[[], object], memory: int
) -> None:
    warm_up()
    cap = psutil.Process().memory_info().vms + memory
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    pipe.send("ready")
    while True:
        arguments = pipe.recv()
        try:
            answer = function(*arguments)
        except MemoryError:
            return
        # One run of a short solve is mostly noise.
        if answer.seconds < _REPEATED_BELOW_SECONDS:
            seconds = statistics.median(function(*arguments).seconds for _ in range(_REPEATS))
            answer = answer._replace(seconds=seconds)
        pipe.send(answer)
