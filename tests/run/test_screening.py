"""Screening in turns, and under a window that leaves it little time."""

import math

import pyarrow as pa
import pytest

from pipeline.generator import write_instances
from pipeline.inputs.source import open_input
from tests.run.support import ended, rows_of
from uckp_core.screen.batch import UNFIT
from uckp_core.solver import flow
from uckp_core.solver.options import Options
from uckp_core.steps.executor import InlineExecutor
from workflows.tasks import screen, slices
from workflows.tasks.orders import Terms

MEMORY = 1 << 28


def batch_of(path, **shape):
    write_instances(str(path), **shape)
    (batch,) = open_input(str(path), machines=shape.get("machines", 1)).batches()
    return batch


def screened_rows(batch, terms):
    """Return the final rows and the drafts of a whole batch, by their `input_row` and less their timing."""
    unscreened = screen.Unscreened(iter([batch]), terms, MEMORY)
    turns = []
    while unscreened.has_more():
        turns.append(unscreened.take_turn())
    assert sum(turn.count for turn in turns) == len(batch)
    tables = (pa.concat_tables(getattr(turn, kind) for turn in turns) for kind in ("finished", "drafts"))
    return [{row["input_row"]: row for row in each.drop_columns("seconds").to_pylist()} for each in tables]


def test_a_turn_that_runs_out_of_time_screens_nothing_twice(tmp_path, monkeypatch):
    batch = batch_of(tmp_path / "in.parquet", count=40, jobs=40)
    terms = Terms(Options(1e-3), MEMORY, math.inf, refines=False)
    expected = screened_rows(batch, terms)
    passed = []

    def counted_screen(compiled, options):
        passed.append(len(compiled.rows))
        flow.screen(compiled, options)

    monkeypatch.setattr(slices, "screen", counted_screen)
    monkeypatch.setattr(screen, "_TURN_SECONDS", 0)
    assert screened_rows(batch, terms) == expected
    assert passed == [32, 8]


def test_what_is_given_back_is_exactly_what_has_no_outcome(tmp_path, monkeypatch):
    batch = batch_of(tmp_path / "in.parquet", count=40, jobs=40)
    monkeypatch.setattr(screen, "_TURN_SECONDS", 0)
    terms = Terms(Options(1e-3), MEMORY, math.inf, refines=False)
    unscreened = screen.Unscreened(iter([batch[:36], batch[36:]]), terms, MEMORY)
    assert unscreened.has_more()
    turn = unscreened.take_turn()
    assert turn.unfinished
    pieces = [turn.finished, turn.drafts, *unscreened.rest()]
    assert sorted(number for each in pieces for number in each["input_row"].to_pylist()) == list(range(40))


@pytest.mark.parametrize("epsilon", [0, 1e-3])
def test_a_hurried_pass_states_each_status_by_the_epsilon_asked_for(tmp_path, epsilon):
    batch = batch_of(tmp_path / "in.parquet", count=70, jobs=100)
    outcomes = slices.Outcomes()
    terms = Terms(Options(epsilon), MEMORY, math.inf, refines=False, hurries=True)
    slices.Slice(batch, terms).add_closed(outcomes)
    assert set(pa.concat_tables(outcomes.finished)["status"].to_pylist()) == {"optimal"}
    drafts = pa.concat_tables(outcomes.drafts).to_pylist()
    assert any(row["status"] == "limit" for row in drafts)
    assert all(row["status"] == ("limit" if row["gap"] > epsilon else "within_epsilon") for row in drafts)


class Impatient(InlineExecutor):
    """Counts a second for each look at the clock, so that an allowance runs out alike on any machine."""

    looks = 0

    def elapsed(self):
        self.looks += 1
        return float(self.looks)


@pytest.mark.parametrize(("machines", "epsilon"), [(1, 1e-3), (4, 0.01)])
def test_no_row_is_final_that_a_longer_allowance_would_improve(tmp_path, monkeypatch, machines, epsilon):
    batch = batch_of(tmp_path / "in.parquet", count=21, jobs=200, machines=machines)
    if machines > 1:  # The screen would close these rows before any step could be stopped.
        monkeypatch.setattr(flow, "run_passes", lambda batch, _: batch.rows["state"].fill(UNFIT))
    terms = Terms(Options(epsilon, math.inf), MEMORY, math.inf, refines=False)
    unhurried, _ = screened_rows(batch, terms)
    monkeypatch.setattr(flow, "InlineExecutor", Impatient)
    closed_drafts = 0
    for allowance in (1, 3, 10, 30):
        finished, drafts = screened_rows(batch, terms._replace(allowance=allowance))
        for number, row in finished.items():
            assert row == unhurried.get(number) or row["status"] == "optimal"
        closed_drafts += sum(row["status"] == "within_epsilon" for row in drafts.values())
    assert closed_drafts or machines == 1


HURRY_THE_FIRST_PASS = """
import pipeline.cli, workflows.dispatch.passes

workflows.dispatch.passes._FIRST_PASS_SHARE = 1e-9
pipeline.cli.main()
"""


def test_a_generous_window_gives_the_rows_of_a_run_without_one(tmp_path, output, processes, undisturbed):
    write_instances(str(source := tmp_path / "in.parquet"), count=21, jobs=200, machines=4)
    arguments = ("--input", source, "--output", output, "--machines", 4, "--workers", 1)
    run = processes.start("-c", HURRY_THE_FIRST_PASS, "run", *arguments, "--max-runtime", "1h", piped=True)
    assert ended(run).returncode == 0
    assert rows_of(output) == undisturbed(source, machines=4)
