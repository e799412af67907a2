"""Which files of a folder are read, and what they are taken for."""

import pandas as pd
import pytest

from pipeline.errors import UsageError
from tests.inputs.reading import HEADER, INSTANCE, JOBS, ROWS, noted, read, saved


def _weights(location, columns=None):
    return {each["instance_id"]: each["weights"] for each in read(location, columns, "45")}


@pytest.mark.parametrize("name", ["part-{}.csv", "{}.part"])
def test_the_parts_of_one_table(tmp_path, name):
    for number, rows in enumerate([None, *ROWS.splitlines(keepends=True), ""]):
        saved(tmp_path, "" if rows is None else HEADER + rows, name.format(number))
    saved(tmp_path, "", "_SUCCESS")
    assert read(tmp_path, deadline="45") == [INSTANCE]
    assert not noted(tmp_path, deadline="45")


def test_a_file_for_each_day(tmp_path):
    saved(tmp_path, HEADER + "a,1,2\n", "mon.csv")
    saved(tmp_path, HEADER + "b,3,4\n", "tue.csv")
    assert _weights(tmp_path) == {0: [1, 3]}
    assert "--column instance_id=filename" in noted(tmp_path, deadline="45")
    assert _weights(tmp_path, {"instance_id": "filename"}) == {"mon.csv": [1], "tue.csv": [3]}


@pytest.mark.parametrize("more", [{}, {"instance_id": "lathe"}])
def test_a_folder_for_each_day(tmp_path, more):
    pd.DataFrame(JOBS).assign(day=[1, 1, 2], **more).to_parquet(tmp_path, partition_cols=["day"])
    assert list(_weights(tmp_path).values()) == [[40, 25, 70]]
    assert "--column instance_id=day" in noted(tmp_path, deadline="45")
    assert _weights(tmp_path, {"instance_id": "day"}) == {"1": [40, 25], "2": [70]}


def test_parts_that_were_written_twice(tmp_path):
    for name in ("part-0.parquet", "part-1.parquet"):
        saved(tmp_path, JOBS | {"instance_id": [5, 5, 6]}, name)
    assert "'plane' is in row 0 of part-0.parquet and in row 0 of part-1" in noted(tmp_path, deadline="45")


def test_files_that_are_left_out_are_named(tmp_path):
    saved(tmp_path, JOBS | {"instance_id": ["a"] * 3}, "a.parquet")
    for name in ("b.csv", "_c.csv", "README.md"):
        saved(tmp_path, "instance_id,weight,processing_time\nb,1,2\n", name)
    assert list(_weights(tmp_path)) == ["a"]
    assert [note.split(":")[0] for note in noted(tmp_path, deadline="45").splitlines()] == [
        "left out b.csv",
        "left out _c.csv",
    ]
    assert list(_weights(tmp_path / "[ab].*")) == ["a", "b"]


@pytest.mark.parametrize("pattern", ["", "**/*.csv"])
def test_links_are_followed_once(tmp_path, pattern):
    for name in ("in/a", "far/b"):
        saved(tmp_path, f"instance_id,weight,processing_time\n{name[-1]},1,2\n", f"{name}.csv")
    for link, target in {"in/far": "far", "in/loop": "in", "in/latest.csv": "in/a.csv"}.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    assert _weights(tmp_path / "in" / pattern) == {"a": [1], "b": [1]}
    assert "left out latest.csv" in noted(tmp_path / "in" / pattern, deadline="45")


@pytest.mark.parametrize(
    ("data", "log", "kind"),
    [
        ("t/day=1/a.parquet", "t/_delta_log/00.json", "a Delta table"),
        ("t/x7/a.parquet", "t/_delta_log/00.json", "a Delta table"),
        ("data/t/data/0110/1011/a.parquet", "data/t/metadata/v1.metadata.json", "an Iceberg table"),
        ("t/a.parquet", "t/.hoodie/hoodie.properties", "a Hudi table"),
    ],
)
def test_a_table_with_a_log_is_refused(tmp_path, data, log, kind):
    saved(tmp_path, "{}", log)
    for location in (saved(tmp_path, JOBS, data).parent, tmp_path, tmp_path / "**/*.parquet"):
        with pytest.raises(UsageError, match=f"/t is {kind}"):
            read(location, deadline="45")


def test_a_column_that_one_file_lacks(tmp_path):
    saved(tmp_path, "weights,processing_times,deadline\n[1],[2],3\n", "a.csv")
    saved(tmp_path, "weights,processing_times,due\n[1],[2],3\n", "b.csv")
    assert "a.csv has a column for deadline, but b.csv has none" in noted(tmp_path, deadline="45")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("20310105_0930_{}_kq2x", pd.DataFrame.to_parquet),
        ("day=1/export.{}.snappy", pd.DataFrame.to_parquet),
        ("batch{}", pd.DataFrame.to_feather),
        ("part-0000{}", pd.DataFrame.to_csv),
        ("00000{}_0.gz", pd.DataFrame.to_csv),
    ],
)
@pytest.mark.parametrize("beside", ["README", "query-manifest.csv"])
def test_parts_whose_names_show_no_format(tmp_path, name, write, beside):
    frame = pd.DataFrame(JOBS)
    for number, rows in enumerate([frame[:2], frame[2:]]):
        write(rows, saved(tmp_path, "", name.format(number)))
    write(frame, tmp_path / (name.format(2) + ".tmp"))
    saved(tmp_path, "about the export", beside)
    assert read(tmp_path, deadline="45") == [INSTANCE]
    assert ".tmp" in noted(tmp_path, deadline="45")


def test_files_that_show_their_format_come_first(tmp_path):
    saved(tmp_path, HEADER + "a,1,2\n")
    saved(tmp_path, JOBS, "export")
    assert _weights(tmp_path) == {0: [1]}
    assert "left out export" in noted(tmp_path, deadline="45")
