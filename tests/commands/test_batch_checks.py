"""`validate` and `verify` find in a batch exactly what they find row by row."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, draw_row
from pipeline.checks import sound_rows, validation
from pipeline.checks.pieces import check
from pipeline.checks.verification import Verification
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from workflows.records.kept import PREFIX

BAD_ROWS = {
    3: {"weights": [1, -1], "processing_times": [1, 1]},
    4: {"weights": [1, None], "processing_times": [1, 1]},
    5: {"weights": [1], "processing_times": [1, 1]},
    6: {"weights": [1e308, 1e308], "processing_times": [1, 1]},
    7: {"weights": [1, 1], "processing_times": [2**52, 2**52]},
    8: {"deadline": "normal(3, 0)"},
    9: {"deadline": "-1"},
    10: {"deadline_values": [1, 2], "deadline_probs": [0.5, 0.6]},
    11: {"epsilon": 1.0},
    12: {"time_limit": 0.0},
    13: {"machines": 0},
}
UNUSUAL_ROWS = {
    14: {"weights": [1e100, -0.0], "processing_times": [1, 1]},
    15: {"weights": [], "processing_times": []},
}
COLUMNS = (
    *("instance_id", "status", "value", "upper_bound", "gap", "greedy_value", "baseline_value", "digest"),
    *(
        "order",
        "machine",
        "job_ids",
        "completion_times",
        "on_time_probability",
        "input_weights",
        "input_times",
    ),
    *("input_row", PREFIX + "team"),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rng = np.random.default_rng(0)
    rows = [draw_row(jobs, due, 6, rng) for jobs in JOB_KINDS for due in DEADLINE_KINDS]
    for number, row in enumerate(rows):
        row["weights"][0] *= number % 5 > 0
        row["processing_times"][1] *= number % 7 > 0
        row.update(machines=1 + number % 3, team=number, job_ids=list("abcdef") if number > 35 else None)
    for number, change in (BAD_ROWS | UNUSUAL_ROWS).items():
        deadline = {} if "deadline_values" in change else {"deadline": "3"}
        rows[number] = {"weights": [1], "processing_times": [1], **deadline, **change}
    names = dict.fromkeys(name for row in rows for name in row)
    table = pa.table({name: [np.array(row.get(name)).tolist() for row in rows] for name in names})
    folder = tmp_path_factory.mktemp("batch")
    pq.write_table(table, folder / "in.parquet")
    columns = {"machines": "machines"}
    pipeline.run(folder / "in.parquet", folder / "out", columns=columns, keep=["team"], workers=0, quiet=True)
    return folder


def source_in(folder):
    return open_input(str(folder / "in.parquet"), {"machines": "machines"}, keep=["team"])


@pytest.fixture(scope="module")
def piece(folder):
    verification = Verification(source_in(folder), Dataset(str(folder / "out")))
    assert not list(verification.faults())
    (whole,) = verification._pieces()
    return whole


def damaged(cell, other, rng):
    """Return a cell that is lost, another row's, or changed by a little or a lot."""
    how = rng.integers(6)
    if how < 2 or not cell or isinstance(cell, str | bytes):
        return other if how else None
    if isinstance(cell, list):
        at = rng.integers(len(cell))
        changed = [*cell[:at], damaged(cell[at], cell[at - 1], rng), *cell[at + 1 :]]
        return [changed, changed, cell[::-1], cell[1:]][how - 2]
    if isinstance(cell, int):
        return cell + 1
    return cell * rng.choice([1 + 1e-13, 1 - 1e-8, 1 + 1e-8, 0.5, 2, -1, np.nan, np.inf])


def findings(piece):
    faults, tally = check(piece)
    return faults, tally.instances, tally.rows, tally.verdicts


def test_validate_names_the_same_faults(folder, monkeypatch):
    def validated():
        checked = validation.Validation(source_in(folder))
        return list(checked.faults()), checked.valid, checked.jobs

    together = validated()
    monkeypatch.setattr(validation, "FEWEST_ROWS", 1000)
    assert together == validated()
    assert {fault.input_row for fault in together[0]} == set(BAD_ROWS)


def test_true_rows_pass_together(piece):
    assert set(np.flatnonzero(~sound_rows.sound_rows(*piece))) == {*BAD_ROWS, *UNUSUAL_ROWS}


@pytest.mark.parametrize("column", COLUMNS)
def test_verify_names_the_same_faults(piece, monkeypatch, column):
    rng = np.random.default_rng(COLUMNS.index(column))
    place = piece.stored.schema.names.index(column)
    cells = piece.stored[place].to_pylist()
    if column == "input_row":
        cells = np.sort(rng.choice(cells, len(cells)))
    else:
        cells = [damaged(cell, rng.choice(np.array(cells, object)), rng) for cell in cells]
    field = piece.stored.schema.field(place)
    piece = piece._replace(stored=piece.stored.set_column(place, field, pa.array(cells, field.type)))
    together = findings(piece)
    monkeypatch.setattr(sound_rows, "FEWEST_ROWS", 1000)
    assert together == findings(piece)
    assert len(together[0]) > 5


@pytest.mark.parametrize("bound", [0.5, 1.005, 2])
def test_a_bound_that_agrees_with_its_gap_must_still_keep_the_promise(piece, monkeypatch, bound):
    values = piece.stored["value"].to_numpy(zero_copy_only=False)
    columns = dict(zip(piece.stored.schema.names, piece.stored.columns, strict=True))
    with np.errstate(invalid="ignore"):
        columns |= {"upper_bound": values * bound, "gap": 1 - values / (values * bound)}
    piece = piece._replace(stored=pa.record_batch(columns, piece.stored.schema))
    together = findings(piece)
    monkeypatch.setattr(sound_rows, "FEWEST_ROWS", 1000)
    assert together == findings(piece)
    assert len(together[0]) > 5
