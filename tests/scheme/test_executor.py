import os
import threading
import time

import numpy as np
import pytest

from tests.scheme.support import executor_on
from workflows.errors import CutShortError


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def blocker(path):
    """A task that runs until `path` exists."""

    def block():
        path.with_suffix(f".{os.getpid()}").touch()
        while not path.exists():
            time.sleep(0.01)

    return block


@pytest.mark.parametrize("size", [3, 100_000])
def test_handles_become_values_that_kernels_can_take(client, size):
    executor, of_other_tests = executor_on(client, 600), set(client.who_has())
    shared = executor.share(np.ones(size))
    parts = [executor.submit("edges", np.multiply, shared, factor) for factor in (1, 2)]
    total = executor.submit(
        "guess", lambda a, rest: [(x.sum(), x.flags.writeable) for x in (a, *rest)], shared, parts
    )
    assert executor.wait([total])
    assert executor.result(total) == [(size, True), (size, True), (2 * size, True)]
    assert executor.counts == {"edges": 2, "guess": 1}
    executor.close()
    eventually(lambda: set(client.who_has()) <= of_other_tests)


def test_a_task_changes_only_its_own_copy(client):
    executor = executor_on(client, 600)
    notes = {"round": 1}
    task = executor.submit("guess", lambda notes: notes.update(round=2) or notes, notes)
    assert (executor.result(task), notes) == ({"round": 2}, {"round": 1})


def test_a_task_s_error_reaches_whoever_waits(client):
    executor = executor_on(client, 600)
    with pytest.raises(ZeroDivisionError):
        executor.wait([executor.submit("guess", divmod, 1, 0)])


def test_queueing_is_free_and_running_is_not(client, tmp_path):
    gate = tmp_path / "gate"
    others = [client.submit(blocker(gate), workers=[worker], pure=False) for worker in client.nthreads()]
    eventually(lambda: len(list(tmp_path.iterdir())) == len(others))
    threading.Timer(2, gate.touch).start()
    executor = executor_on(client, 1.5)
    assert executor.wait([executor.submit("guess", time.sleep, 0.2)])
    assert 0.2 <= executor.elapsed() < 1.5
    executor.result(executor.submit("guess", time.sleep, 1.3))
    assert not executor.wait([executor.submit("guess", blocker(tmp_path / "late"))])
    (tmp_path / "late").touch()


def test_a_stop_interrupts_the_wait(client, tmp_path):
    stop = threading.Event()
    executor = executor_on(client, 600, stop.is_set)
    task = executor.submit("guess", blocker(tmp_path / "gate"))
    threading.Timer(0.1, stop.set).start()
    with pytest.raises(CutShortError):
        executor.result(task)
    (tmp_path / "gate").touch()


def test_a_lost_worker_takes_neither_shared_values_nor_time_with_it(client, tmp_path):
    def die_once(values):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            time.sleep(1)
            os._exit(1)
        return values.sum()

    executor = executor_on(client, 600)
    task = executor.submit("guess", die_once, executor.share(np.ones(100_000)))
    assert executor.result(task) == 100_000
    assert (tmp_path / "died").exists()
    assert executor.elapsed() < 1
    client.wait_for_workers(2)
