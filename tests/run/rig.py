"""A Dask preload that makes marked instances misbehave, so that no test needs one to stay hard.

An instance's mark is its number of jobs.
"""

import os
import pickle
import signal
import time
from pathlib import Path

import pyarrow.compute as pc

from uckp_core.solver import flow
from uckp_core.solver.report import report
from uckp_core.steps.incumbent import Proved
from uckp_core.steps.step import Outlook, Step
from workflows.records.instances import rows
from workflows.records.results import failure, ids_of, result_rows
from workflows.tasks import screen

PLAIN = 8
GATED = 9  # waits for the gate to open, and is then solved as usual
DEADLY = 10  # kills its worker while it is screened
DEADLY_LATER = 11  # kills its worker while it is refined
STUBBORN = 12  # uses all the time that it gets and stays open
SLOW = 13  # closes, but only when it is refined
HUNGRY = 14  # runs out of memory
BROKEN = 15  # raises an error
PACED, PACE = 16, 0.1  # takes this long to screen
LONG, LONG_SECONDS = 17, 2.0  # closes when it has been refined for this long in one go

_screen_batch = screen.screen_batch


def dask_setup(worker):
    screen.screen_batch = screen_batch


def screen_batch(batch, terms):
    """Screen the plain instances at the front as usual, or else the first one as its mark says."""
    marks = pc.list_value_length(batch["weights"]).fill_null(0).to_pylist()
    rigged = (GATED, DEADLY, DEADLY_LATER, STUBBORN, SLOW, HUNGRY, BROKEN, PACED, LONG)
    if plain := next((at for at, mark in enumerate(marks) if mark in rigged), len(marks)):
        return _screen_batch(batch.slice(0, plain), terms)
    mark, batch = marks[0], batch.slice(0, 1)
    if mark == GATED:
        wait_at_gate(Path(os.environ["RIG_GATE"]), terms.memory)
    elif mark == DEADLY:
        die()
    elif mark == PACED:
        time.sleep(PACE)
    screened, ids = _screen_batch(batch, terms), ids_of(batch).take([0])
    if mark == BROKEN:
        fault = failure(ZeroDivisionError("rigged"))
        return screened._replace(finished=result_rows(ids, [fault], terms.options.certify))
    if step := {DEADLY_LATER: die, STUBBORN: idle, SLOW: close, HUNGRY: allocate, LONG: linger}.get(mark):
        row = next(rows(batch, terms.options))
        progress = flow.start(row.instance, row.options, terms.memory)
        progress.steps, progress.later_aims = [Step(step)], []
        progress.best.proved = Proved(2 * progress.best.bound, "rig")
        screened = screened._replace(finished=screened.finished.slice(0, 0), still_open=[])
        if terms.refines:
            return screened._replace(still_open=[screen.OpenInstance(ids, pickle.dumps(progress))])
        return screened._replace(
            drafts=result_rows(ids, [report(progress)], terms.options.certify, [progress.problem.instance])
        )
    return screened._replace(seconds=PACE) if mark == PACED else screened


def wait_at_gate(gate, memory):
    (gate / "memory").write_text(str(memory))
    (gate / f"waiting-{os.getpid()}").touch()
    while not (gate / "open").exists():
        time.sleep(0.02)


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def idle(problem, best, budget):
    time.sleep(max(0, min(budget.work * 1e-9, budget.executor.left())))
    return Outlook.MORE_WORK_MAY_HELP


def close(problem, best, budget):
    best.adopt(Proved(best.value, "rig"))
    return Outlook.EXHAUSTED


def allocate(*_):
    raise MemoryError


def linger(problem, best, budget):
    if budget.executor.left() > 1:
        (Path(os.environ["RIG_GATE"]) / f"waiting-{os.getpid()}").touch()
    time.sleep(max(0, min(LONG_SECONDS, budget.executor.left())))
    return close(problem, best, budget) if budget.executor.left() > 0 else Outlook.MORE_WORK_MAY_HELP
