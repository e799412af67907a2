"""Parquet as other tools write it, in any size."""

import json
from datetime import date, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow.parquet import encryption

from pipeline.errors import UsageError
from pipeline.inputs.source import open_input
from tests.inputs.reading import read, saved
from uckp_core.problem.deadlines import MOST_SCENARIOS
from uckp_core.problem.instance import MOST_JOBS

INSTANCE = {"instance_id": "007", "weights": [0.1, 3], "processing_times": [90, 1.5], "deadline": 60}
TIMES = [timedelta(seconds=90), timedelta(seconds=1.5)]
MINUTE = timedelta(minutes=1)


def _pandas_wide(path):
    columns = {"weights": [np.array([0.1, 3])], "processing_times": [TIMES], "deadline": [MINUTE]}
    pd.DataFrame({"instance_id": pd.Categorical(["007"]), **columns}, index=[41]).to_parquet(path)


def _pandas_long(path):
    columns = {"weight": [0.1, 3], "processing_time": TIMES, "deadline": pd.array([None, 60], "Int16")}
    pd.DataFrame({"instance_id": "007", **columns}).set_index("instance_id").to_parquet(path)


def _polars_wide(path):
    pl.DataFrame(
        {
            "instance_id": pl.Series(["007"], dtype=pl.Categorical),
            "weights": pl.Series([[0.1, 3.0]], dtype=pl.Array(pl.Float64, 2)),
            "processing_times": [TIMES],
            "deadline": pl.Series([60], dtype=pl.UInt8),
            "deadline_values": [None],
        }
    ).write_parquet(path)


def _polars_long(path):
    ids = pl.Series(["007", "007"], dtype=pl.Enum(["007"]))
    columns = {"weight": [Decimal("0.1"), Decimal("3.0")], "processing_time": TIMES, "deadline": MINUTE}
    pl.DataFrame({"instance_id": ids, **columns}).write_parquet(path)


def _duckdb_wide(path):
    duckdb.sql(
        "SELECT '007' AS instance_id, [0.1, 3] AS weights, 60::HUGEINT AS deadline, NULL AS job_ids,"
        "[INTERVAL 90 SECOND, INTERVAL 1500 MILLISECOND] AS processing_times"
    ).write_parquet(str(path))


def _duckdb_long(path):
    duckdb.sql(
        "SELECT '007' AS instance_id, *, INTERVAL 1 MINUTE AS deadline "
        "FROM (VALUES (0.1, 90), (3, 1.5)) jobs(weight, processing_time)"
    ).write_parquet(str(path))


def _as_spark_does(path):
    interval = {"type": "array", "elementType": "interval day to second"}
    described = json.dumps({"type": "struct", "fields": [{"name": "processing_times", "type": interval}]})
    weights = pa.array([[Decimal("0.1"), Decimal(3)]], pa.list_(pa.decimal128(9, 2)))
    columns = {"weights": weights, "processing_times": [[90_000_000, 1_500_000]], "deadline": [60]}
    table = pa.table({"instance_id": ["007"], **columns})
    with pq.ParquetWriter(path, table.schema, store_schema=False, store_decimal_as_integer=True) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"org.apache.spark.sql.parquet.row.metadata": described})


@pytest.mark.parametrize(
    "write",
    [_pandas_wide, _pandas_long, _polars_wide, _polars_long, _duckdb_wide, _duckdb_long, _as_spark_does],
)
def test_writers(tmp_path, write):
    write(tmp_path / "jobs.parquet")
    assert read(tmp_path / "jobs.parquet") == [INSTANCE]


@pytest.mark.parametrize(
    "container", [pa.list_, pa.large_list, pa.list_view, pa.large_list_view, lambda item: pa.list_(item, 2)]
)
@pytest.mark.parametrize(
    "item",
    [
        *(pa.int8(), pa.uint64(), pa.float16(), pa.float32(), pa.decimal256(40, 3), pa.duration("s")),
        *(pa.string(), pa.dictionary(pa.int32(), pa.string())),
    ],
    ids=str,
)
def test_every_list_of_every_number(tmp_path, container, item):
    items = pa.array([1, 2, 3, 4])
    items = items.cast(pa.string()).dictionary_encode() if pa.types.is_dictionary(item) else items.cast(item)
    lists = pa.array([items[:2], items[2:]], container(item))
    rows = read(saved(tmp_path, {"weights": lists, "processing_times": lists}, "a.parquet"), deadline="5")
    assert [row["weights"] for row in rows] == [[1, 2], [3, 4]]


@pytest.mark.parametrize("ids", [[2**63 + 1, 5], [-(2**62) - 1, 5], ["007", "007"]])
def test_ids_stay_as_given(tmp_path, ids):
    column = pa.array(ids, pa.uint64() if ids[0] == 2**63 + 1 else None)
    columns = {"instance_id": column, "weights": [[1]] * 2, "processing_times": [[1]] * 2}
    assert [row["instance_id"] for row in read(saved(tmp_path, columns, "a.pq"), deadline="5")] == ids


def test_a_bad_row_costs_no_other(tmp_path):
    columns = {
        "weights": [None, [], [1], [1], [1], [1]],
        "processing_times": [[1], [], [1], [1], [1], [1]],
        "job_ids": [None, None, ["a", "b"], None, None, None],
        "deadline": [5, 5, 5, None, 5, None],
        "deadline_values": [None, None, None, None, [1], [1, 2]],
    }
    rows = read(saved(tmp_path, columns, "a.parquet"))
    fields = [[fault.split(":")[0] for fault in row.get("faults", [])] for row in rows]
    assert fields == [["weights"], [], ["job_ids"], ["deadline"], ["deadline"], []]


@pytest.mark.parametrize("weights", [[[date(2020, 1, 1)]], [[[1]]], [[{"a": 1}]]])
def test_a_column_of_the_wrong_type_is_named(tmp_path, weights):
    with pytest.raises(UsageError, match=r"'weights' .* give weights as lists of numbers"):
        read(saved(tmp_path, {"weights": weights, "processing_times": [[1]]}, "a.parquet"), deadline="5")


def test_a_truncated_file_is_unusable(tmp_path):
    path = saved(tmp_path, {"weights": [[1]], "processing_times": [[1]]}, "a.parquet")
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(UsageError, match=r"cannot read .*a\.parquet"):
        read(path, deadline="5")


def _lists(*lengths):
    return pa.ListArray.from_arrays(np.cumsum([0, *lengths]), np.ones(sum(lengths), np.int8))


@pytest.mark.parametrize("rows_per_group", [1, 3])
@pytest.mark.parametrize(("role", "limit"), [("weights", MOST_JOBS), ("deadline_values", MOST_SCENARIOS)])
def test_a_list_past_the_limit_costs_only_its_row(tmp_path, rows_per_group, role, limit):
    columns = dict.fromkeys(("weights", "processing_times", "deadline_values"), _lists(1, 1, 1))
    table = pa.table({**columns, role: _lists(1, limit + 1, 1)})
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=rows_per_group)
    first, past, last = read(tmp_path / "a.parquet")
    assert first[role] == last[role] == [1]
    assert past["faults"] == [
        f"{role}: holds more than the limit of {limit:,} values in one instance; give fewer"
    ]


def test_one_huge_row_group_is_never_held_whole(tmp_path):
    rows, jobs = 40_000, 100
    numbers = pa.FixedSizeListArray.from_arrays(np.random.default_rng(0).random(rows * jobs), jobs)
    table = pa.table({"weights": numbers, "processing_times": numbers})
    pq.write_table(
        table, tmp_path / "a.parquet", row_group_size=rows, compression="none", use_dictionary=False
    )
    before = pa.total_allocated_bytes()
    batches = open_input(str(tmp_path / "a.parquet"), None, "5").batches(500)
    held = [pa.total_allocated_bytes() - before for _ in batches]
    assert len(held) == rows / 500
    assert max(held) < table.nbytes / 3


def test_batches_are_as_full_as_their_limits_allow(tmp_path):
    lists = _lists(1, 1, 1, 1, 30, 6, 4, 1)
    source = open_input(
        str(saved(tmp_path, {"weights": lists, "processing_times": lists}, "a.pq")), None, "5"
    )
    cut = [batch["input_row"].to_pylist() for batch in source.batches(most_instances=3, most_jobs=10)]
    assert cut == [[0, 1, 2], [3], [4], [5, 6], [7]]


@pytest.mark.parametrize("rows_per_group", [90, 1000])
@pytest.mark.parametrize("ordered", [False, True])
def test_categories_that_were_written_in_chunks(tmp_path, rows_per_group, ordered):
    kind = pa.dictionary(pa.int8(), pa.string(), ordered)
    names = [f"plan {number}" for number in range(270)]
    chunks = []
    for start in range(0, 270, 90):
        ids = pa.array(names[start : start + 90]).dictionary_encode().cast(kind)
        jobs = pa.ListArray.from_arrays(range(91), ids)
        ones = [[1]] * 90
        chunks.append(
            pa.table({"instance_id": ids, "job_ids": jobs, "weights": ones, "processing_times": ones})
        )
    pq.write_table(pa.concat_tables(chunks), tmp_path / "a.parquet", row_group_size=rows_per_group)
    found = read(tmp_path / "a.parquet", deadline="5")
    assert [(each["instance_id"], *each["job_ids"]) for each in found] == [(name, name) for name in names]


class _KeysInTheOpen(encryption.KmsClient):
    def wrap_key(self, key, _):
        return key.hex()


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_an_encrypted_file_is_called_so(tmp_path, plaintext_footer):
    settings = encryption.EncryptionConfiguration(
        "footer", column_keys={"column": ["weight"]}, plaintext_footer=plaintext_footer
    )
    factory = encryption.CryptoFactory(lambda _: _KeysInTheOpen())
    properties = factory.file_encryption_properties(encryption.KmsConnectionConfig(), settings)
    table = pa.table({"weight": [1], "processing_time": [2]})
    pq.write_table(table, tmp_path / "a.parquet", encryption_properties=properties)
    with pytest.raises(UsageError, match="write it again without encryption"):
        read(tmp_path / "a.parquet", deadline="5")
