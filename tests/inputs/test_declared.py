"""A column needs nothing but its declaration to reach a worker, from either layout."""

import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from pipeline.errors import UsageError
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.columns.column import Column, Declared, Scope
from pipeline.inputs.columns.parsers import ID, NUMBER, Parsed, Parser
from pipeline.inputs.columns.table import COLUMNS
from pipeline.inputs.shards import plan
from pipeline.inputs.source import open_input
from tests.inputs.reading import read, saved
from uckp_core.solver.options import Options
from workflows.records.instances import rows
from workflows.records.shards import Findings, Parcel, staged


def _read_tags(cells, notation, kind):
    return Parsed(lists(cells, of_ids=True).cast(kind), {})


def _accepts_any(kind):
    return True


TAGS = Parser(pa.list_(pa.string()), _read_tags, _accepts_any, "list", "lists of text", is_text=True)
CREW = Column("crew", "crew", Scope.INSTANCE, NUMBER, only_if_asked=True)
DECLARED = Declared(
    *COLUMNS,
    Column("risks", "risk", Scope.JOB, NUMBER),
    Column("tags", "tags", Scope.JOB, TAGS),
    Column("site", "site", Scope.INSTANCE, ID._replace(type=pa.string())),
    CREW,
)
EXPECTED = [
    {"risks": [0.5, 2.0], "tags": [["oak", "big"], ["ash"]], "site": "007", "crew": 4.0},
    {"risks": [1.0], "tags": [["elm"]], "site": None, "crew": None},
]
WIDE = {"weights": [[1, 2], [3]], "processing_times": [[1, 1], [1]]} | {
    name: [row[name] for row in EXPECTED] for name in EXPECTED[0]
}
LONG = """instance_id,weight,processing_time,Risk,tags,site,crew
a,1,1,0.5,oak;big,007,
b,3,1,1,elm,,
a,2,1,2,ash,007,4
"""
NESTED = [
    {
        "site": "007",
        "crew": 4,
        "jobs": [
            {"weight": 1, "processing_time": 1, "risk": 0.5, "tags": ["oak", "big"]},
            {"weight": 2, "processing_time": 1, "risk": 2, "tags": ["ash"]},
        ],
    },
    {"jobs": [{"weight": 3, "processing_time": 1, "risk": 1, "tags": ["elm"]}]},
]


def _new_cells(shard):
    """Read and decode a shard as a task does."""
    decoded = [row for batch in shard.batches(Findings()) for row in rows(batch, Options())]
    assert [row.errors for row in decoded] == [[]] * shard.count
    return [
        {name: row.cells[name] for name in EXPECTED[0]} | {"risks": row.cells["risks"].tolist()}
        for row in decoded
    ]


class _NoFiles:
    """A store that leaves its bytes in the parcels."""

    def put(self, data):
        return None


@pytest.fixture(scope="module")
def worker():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize(
    ("name", "content"), [("wide.parquet", WIDE), ("long.csv", LONG), ("nested.json", json.dumps(NESTED))]
)
def test_new_columns_arrive_at_a_worker(tmp_path, worker, name, content):
    source = open_input(str(saved(tmp_path, content, name)), {"crew": "crew"}, "45", declared=DECLARED)
    (shard,) = plan(source, lambda start, stop: np.ones(stop - start, bool))
    if not shard.travels:
        (batch,) = shard.batches(Findings())
        (shard,) = staged(batch, len(batch), _NoFiles())
    assert isinstance(shard, Parcel) == (name != "wide.parquet")
    assert worker.submit(_new_cells, shard).result(timeout=120) == EXPECTED


def test_a_column_that_no_option_asks_for_is_ignored(tmp_path):
    source = open_input(str(saved(tmp_path, LONG)), None, "45", declared=DECLARED)
    assert source.schema.field("crew").type == pa.null()
    assert "processing_time, instance_id, risk, tags, site; deadline 45; ignored 'crew'" in source.description


def test_a_default_serves_the_instances_that_state_nothing(tmp_path):
    declared = DECLARED.with_default(CREW, 9)
    found = read(saved(tmp_path, LONG), {"crew": "crew"}, "45", declared=declared)
    assert [instance["crew"] for instance in found] == [4, 9]


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("a.csv", LONG.replace("0.5", "high"), "risk: in row 2, 'high' is not a number"),
        ("a.csv", LONG.replace("ash,007", "ash,8"), "site: is '007' in row 2 but '8' in row 4; give it on"),
        ("a.parquet", WIDE | {"risks": [[1], [1]]}, "risks: is not as long as weights; give one number for"),
        ("a.parquet", WIDE | {"risks": ["1;high", "1"]}, "risks: at position 1, 'high' is not a number"),
    ],
)
def test_a_fault_names_the_new_column(tmp_path, name, content, fault):
    faulty, sound = read(saved(tmp_path, content, name), deadline="45", declared=DECLARED)
    assert faulty["faults"][0].startswith(fault)
    assert "faults" not in sound


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"riks": "site"}, "did you mean risk"),
        ({"zzz": "site"}, "mandatory, risks, tags, site, crew, weight"),
        ({"crew": "tags"}, "give crew as numbers"),
    ],
)
def test_the_remedies_know_the_new_columns(tmp_path, columns, message):
    with pytest.raises(UsageError, match=message):
        read(saved(tmp_path, WIDE, "a.parquet"), columns, "45", declared=DECLARED)


def test_the_manual_has_every_role():
    manual = (Path(__file__).parents[2] / "docs/input.md").read_text("utf-8")
    first_cells = " ".join(re.findall(r"^\| (.+?) \|", manual, re.MULTILINE))
    assert [role for role in COLUMNS.by_role if f"`{role}`" not in first_cells] == []
