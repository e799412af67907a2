"""Runs with rules: their rows, their manifest, and resuming them."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.checks.verification import Verification
from pipeline.generator import write_instances
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from tests.inputs.reading import saved
from tests.run.support import manifest_of, parts_of, rows_of
from uckp_core import solve
from uckp_core.screen.batch import NO_CURVE
from uckp_core.solver.options import Options
from workflows.records.batches import as_batch
from workflows.records.rows import RULE_COLUMNS

STORED = Path(__file__).parent / "format_4"
RULES = {"rules": True, "caps": {"people": "people_cap"}}
HERE = {"workers": 0, "quiet": True}
MIXED = {
    "weights": [[1, 5, 4]] * 6,
    "processing_times": [[1, 1, 1]] * 6,
    "deadline": [2] * 6,
    "requires": [[[], [], []], [[], [0], [0]], None, None, None, [[1], [0], []]],
    "choice": [[None] * 3, None, [None, "a", "a"], None, None, None],
    "mandatory": [[False] * 3, None, None, [True, False, False], None, None],
    "people": [None, None, None, None, [0, 2, 2], None],
    "people_cap": [None, None, None, None, 3, None],
}


def _faults(source, output):
    return list(Verification(open_input(str(source), **RULES), Dataset(output)).faults())


@pytest.fixture
def mixed(tmp_path):
    return saved(tmp_path, MIXED, "mixed.parquet")


def test_each_rule_is_kept_and_a_row_without_any_is_still_screened(mixed, output):
    found = pipeline.run(mixed, output, epsilon=0, **RULES, **HERE).to_arrow()
    assert found["value"].to_pylist() == [9, 6, 6, 6, 6, None]
    assert found["status"][5].as_py() == "invalid"
    assert found["start_times"][0].as_py() == [0, 1, 2]
    assert _faults(mixed, output) == []
    (batch,) = open_input(str(mixed), **RULES).batches()
    assert (as_batch(batch, Options()).rows["kind"] != NO_CURVE).tolist() == [True] + [False] * 5


def test_without_the_options_the_same_file_has_no_rules(mixed, output):
    found = pipeline.run(mixed, output, **HERE).to_arrow()
    assert found["value"].to_pylist() == [9] * 6
    assert not RULE_COLUMNS.keys() & set(found.schema.names)
    assert manifest_of(output)["format_version"] == 5
    assert not {"rules", "caps"} & manifest_of(output)["options"].keys()


def test_workers_find_what_solve_does(tmp_path, output):
    source = tmp_path / "generated.parquet"
    write_instances(str(source), 6, 9, rules=True)
    pipeline.run(source, output, epsilon=0, certify=True, workers=1, quiet=True, **RULES)
    assert _faults(source, output) == []
    for given, row in zip(pq.read_table(source).to_pylist(), rows_of(output), strict=True):
        alone = solve(
            given["weights"],
            given["processing_times"],
            given["deadline"],
            epsilon=0,
            requires=[[job_id - 1 for job_id in ids] for ids in given["requires"]],
            choice=given["choice"],
            mandatory=given["mandatory"],
            caps={"people": (given["people"], given["people_cap"])},
        )
        assert row["value"] == pytest.approx(alone.value, rel=1e-9)


@pytest.mark.parametrize(
    ("first", "then", "words"),
    [
        ({"rules": True}, {}, "--rules was given and is now not given"),
        ({}, {"rules": True}, "--rules was not given and is now given"),
        ({"caps": {"people": 3}}, {"caps": {"people": 2}}, "--cap was people=3 and is now people=2"),
        ({"caps": {"people": 3}}, {}, "--cap was people=3 and is now not given"),
        ({"columns": {"Choice": "choice"}}, {}, "--column was Choice=choice and is now not given"),
    ],
)
def test_resuming_with_other_rules_is_refused(mixed, output, first, then, words):
    pipeline.run(mixed, output, **first, **HERE)
    with pytest.raises(pipeline.UsageError, match=words):
        pipeline.run(mixed, output, **then, **HERE)


@pytest.mark.parametrize("name", ["finished", "unfinished"])
def test_stored_outputs_of_format_4_open_or_resume(output, name):
    """Never regenerate them: they stand for the outputs that users keep."""
    source = STORED / "plans.csv"
    kept = parts_of(shutil.copytree(STORED / name, output))
    pipeline.run(source, output, **RULES, **HERE)
    assert kept.items() <= parts_of(output).items()
    assert (kept == parts_of(output)) == (name == "finished")
    assert len(rows_of(output)) == 6
    assert _faults(source, output) == []
