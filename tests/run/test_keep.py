"""`--keep` from the command to the output, and through resuming, reusing and `verify`."""

import math

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import pipeline
from pipeline.cli import app
from tests.run.support import manifest_of, rows_of

HERE = {"workers": 0, "quiet": True, "rules": True}
KEEP = ["key", "owner", "score"]
PLANS = {
    "instance_id": ["monday", "tuesday", "bad"],
    "Gain": [[1, 5, 4], [2, 1], [-1]],
    "processing_times": [[1, 1, 1], [1, 1], [1]],
    "deadline": [1, 1, 1],
    "choice": [[None, "a", "a"], None, None],
    "key": pa.array([1, None, 3], pa.timestamp("s")),
    "owner": [["Ann", "Bob", "Cy"], None, ["Di"]],
    "score": [[math.nan, 1.5, math.nan], [0.5, None], [1.0]],
}
COLUMNS = {"weights": "Gain"}


@pytest.fixture
def source(tmp_path):
    pq.write_table(pa.table(PLANS), tmp_path / "plans.parquet")
    return tmp_path / "plans.parquet"


@pytest.fixture
def kept(source, output):
    pipeline.run(source, output, keep=KEEP, columns=COLUMNS, **HERE)
    return output


def _verify(source, output, *options):
    return CliRunner().invoke(app, ["verify", "--input", str(source), "--output", str(output), *options])


def test_a_reused_plan_has_tonights_values(source, kept, tmp_path):
    pq.write_table(pa.table(PLANS | {"owner": [["Al", "Bo", "Cy"], None, None]}), source)
    second = tmp_path / "second"
    pipeline.run(source, second, keep=["owner", "key"], reuse=kept, columns=COLUMNS, **HERE)
    monday = rows_of(second)[0]
    assert (monday["reuse"], monday["owner"]) == ("reused", ["Bo", "Al"])
    assert manifest_of(second)["options"]["keep"] == ["owner", "key"]
    assert manifest_of(second)["labels"]["weight"] == "Gain"
    assert _verify(source, second).exit_code == 0


def test_resuming_needs_the_same_columns(source, kept):
    with pytest.raises(pipeline.UsageError, match="--keep was key, owner, score and is now owner"):
        pipeline.run(source, kept, keep="owner", columns=COLUMNS, **HERE)


def test_verify_takes_the_columns_of_the_run(source, kept):
    assert _verify(source, kept, "--keep", "owner").exit_code == 0
    assert "the run did not keep" in str(_verify(source, kept, "--keep", "Gain").exception)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"key": None}, "key"),
        ({"owner": ["Ann", "Bob"]}, "owner"),
        ({"owner": None}, "owner"),
        ({"score": [1.5, 0.0]}, "score"),
        ({"order": [1, 7]}, "order"),
        ({"left_out": [{"job": 2, "kept": {"owner": "Ann", "score": math.nan}}]}, "left_out"),
    ],
    ids=str,
)
def test_verify_finds_a_false_copy(source, kept, change, field):
    (part,) = kept.glob("*.parquet")
    rows = pq.read_table(part).sort_by("input_row")
    changed = rows.to_pylist()
    changed[0] |= change
    pq.write_table(pa.Table.from_pylist(changed, rows.schema.remove_metadata()), part)
    result = _verify(source, kept)
    assert result.exit_code == 3
    assert f"input row 0 (monday): {field}: " in result.stdout
    assert "input row 1" not in result.stdout
