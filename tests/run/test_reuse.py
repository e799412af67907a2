"""A second night that starts from the first, through real files."""

import json
import random
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.checks.verification import Verification
from pipeline.generator import write_instances
from pipeline.inputs.source import open_input
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.names import draft_name
from pipeline.outputs.parts import encoded
from pipeline.reuse import matching
from tests.damage.harm import flip_in_page_data
from tests.run.support import ended, manifest_of, parts_of, rows_of, write_input

STORED = Path(__file__).parent
HERE = {"workers": 0, "quiet": True}
RULES = {"rules": True, "caps": {"people": "people_cap"}}
ANSWER = ("order", "job_ids", "value", "upper_bound", "status", "found_by", "proved_by")


@pytest.fixture
def first(plain, tmp_path):
    """The output of a first night on `plain`."""
    pipeline.run(plain, tmp_path / "first", **HERE)
    return tmp_path / "first"


def _saved(path, rows):
    pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=5)
    return path


def _shuffled(source):
    table = pq.read_table(source)
    path = source.with_name("shuffled.parquet")
    pq.write_table(table.take(random.Random(1).sample(range(len(table)), len(table))), path, row_group_size=5)
    return path


def _answers(output, columns=ANSWER):
    return {str(row["instance_id"]): [row.get(name) for name in columns] for row in rows_of(output)}


def _reuses(output):
    return [row["reuse"] for row in rows_of(output)]


def _faults(source, output, **options):
    return list(Verification(open_input(str(source), **options), Dataset(output)).faults())


def _keep_rows(output, count):
    """Leave an output as a run does that was killed after so many rows."""
    rows = pq.read_table(output).sort_by("input_row")
    parts = sorted(output.glob("*.parquet"))
    for part in parts:
        part.unlink()
    parts[0].write_bytes(encoded(rows[:count]))
    (output / "_manifest.json").write_text(json.dumps(manifest_of(output) | {"complete": False}))
    return rows


def test_workers_reuse_shuffled_instances_and_the_earlier_output_is_only_read(
    plain, first, output, processes
):
    before = {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in first.iterdir()}
    source = _shuffled(plain)
    arguments = (
        "--input",
        source,
        "--output",
        output,
        "--reuse",
        first,
        "--keep",
        "deadline",
        "--workers",
        1,
    )
    done = ended(processes.start_on_workers(*arguments))
    assert (done.returncode, "note" in done.stderr) == (0, False)
    assert "12 reused" in done.stdout
    assert _answers(output) == _answers(first)
    assert _faults(source, output, keep=["deadline"]) == []
    assert manifest_of(output)["options"]["reuse"] == str(first)
    assert {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in first.iterdir()} == before


def test_shuffled_rows_of_the_long_layout_keep_their_plans(tmp_path, output):
    rng = random.Random(0)
    jobs = [
        {
            "instance_id": plan,
            "job_id": job,
            "weight": rng.randint(1, 99),
            "processing_time": rng.randint(1, 29),
        }
        for plan in range(5)
        for job in range(12)
    ]
    options = {"deadline": "normal(mean=90, sd=20)", **HERE}
    pipeline.run(_saved(tmp_path / "a.parquet", jobs), tmp_path / "first", **options)
    rng.shuffle(jobs)
    as_text = [job | {name: str(job[name]) for name in ("instance_id", "job_id")} for job in jobs]
    pipeline.run(_saved(tmp_path / "b.parquet", as_text), output, reuse=tmp_path / "first", **options)
    assert _reuses(output) == ["reused"] * 5
    today = _answers(output, ("job_ids", "value", "upper_bound"))
    for name, (ids, value, bound) in _answers(
        tmp_path / "first", ("job_ids", "value", "upper_bound")
    ).items():
        assert today[name] == [list(map(str, ids)), value, bound]


def test_jobs_without_ids_are_found_again_in_an_unchanged_instance(plain, first, output):
    plans = pq.read_table(plain).to_pylist()
    backwards = [
        plan | {name: plan[name][::-1] for name in ("weights", "processing_times")} for plan in plans
    ]
    pipeline.run(_saved(plain, backwards), output, reuse=first, **HERE)
    assert _reuses(output) == ["reused"] * 12
    columns = ("completion_times", "value", "upper_bound")
    assert _answers(output, columns) == _answers(first, columns)
    assert _faults(plain, output) == []


def test_an_input_or_an_earlier_output_may_be_empty(plain, first, tmp_path, output, capsys):
    pipeline.run(write_input(tmp_path / "none.parquet", []), tmp_path / "empty", reuse=first, **HERE)
    assert "reuse" in pq.read_table(tmp_path / "empty").schema.names
    pipeline.run(plain, output, reuse=tmp_path / "empty", **HERE)
    assert "holds no schedule" in capsys.readouterr().err
    assert _reuses(output) == ["new"] * 12


@pytest.mark.parametrize(
    "options",
    [{"machines": 2}, RULES, {"certify": True}, {"certify": True, "machines": 2, **RULES}],
    ids=["machines", "rules", "certify", "all"],
)
def test_machines_rules_and_certificates_are_reused(tmp_path, output, options, monkeypatch):
    monkeypatch.setattr(matching, "_ANSWER_BYTES_OF_A_BATCH", 300)
    source = tmp_path / "in.parquet"
    write_instances(str(source), 6, 8, rules=True)
    pipeline.run(source, tmp_path / "first", epsilon=0.2, **options, **HERE)
    source = _shuffled(source)
    pipeline.run(source, output, epsilon=0.2, reuse=tmp_path / "first", **options, **HERE)
    assert _reuses(output) == ["reused"] * 6
    columns = (*ANSWER, "machine", "certificate", "left_out")
    assert _answers(output, columns) == _answers(tmp_path / "first", columns)
    assert _faults(source, output, **{name: options[name] for name in options.keys() - {"certify"}}) == []


def test_other_options_make_another_instance(plain, first, tmp_path, capsys):
    pipeline.run(plain, tmp_path / "two", machines=2, reuse=first, **HERE)
    assert "reused" not in _reuses(tmp_path / "two")
    assert _faults(plain, tmp_path / "two", machines=2) == []
    pipeline.run(plain, tmp_path / "certified", certify=True, reuse=first, **HERE)
    assert "has no certificates" in capsys.readouterr().err
    assert _faults(plain, tmp_path / "certified") == []


def test_an_open_instance_never_gets_worse(tmp_path, output):
    source = write_input(tmp_path / "in.parquet", [40] * 4)
    pipeline.run(source, tmp_path / "first", machines=3, epsilon=0, time_limit=0.05, **HERE)
    before = rows_of(tmp_path / "first")
    assert "limit" in {row["status"] for row in before}
    pipeline.run(source, output, machines=3, epsilon=0, time_limit=1e-6, reuse=tmp_path / "first", **HERE)
    for old, new in zip(before, rows_of(output), strict=True):
        assert new["value"] >= old["value"]
        assert new["upper_bound"] <= old["upper_bound"]


def test_new_and_removed_jobs_and_instances(tmp_path, output):
    def plan(name, **jobs):
        return {
            "instance_id": name,
            "job_ids": list(jobs),
            "weights": [weight for weight, _ in jobs.values()],
            "processing_times": [time for _, time in jobs.values()],
            "deadline": 10,
        }

    monday = [
        plan("grows", a=(9, 3), b=(6, 3), c=(3, 3)),
        plan("turns", a=(9, 10), b=(1, 10)),
        plan("breaks", a=(1, 1)),
        plan("mended", a=(-1, 1)),
        plan("idle", a=(1, 1)),
    ]
    tuesday = [
        plan("joins", a=(1, 1)),
        plan("grows", d=(1, 4), c=(30, 3), a=(9, 3)),
        plan("turns", a=(1, 10), b=(9, 10)),
        plan("breaks", a=(-1, 1)),
        plan("mended", a=(1, 1)),
        plan("idle"),
    ]
    pipeline.run(_saved(tmp_path / "monday.parquet", monday), tmp_path / "first", **HERE)
    source = _saved(tmp_path / "tuesday.parquet", tuesday)
    pipeline.run(source, output, reuse=tmp_path / "first", **HERE)
    assert _reuses(output) == ["new", "kept", "changed", None, "new", "new"]
    assert [row["job_ids"] for row in rows_of(output)[1:3]] == [["a", "c", "d"], ["b", "a"]]
    assert _faults(source, output) == []


def test_instances_that_share_an_id_each_find_their_own(tmp_path, output, capsys):
    source = write_input(tmp_path / "in.parquet", [8] * 12, instance_id=["a", "a", "b"] * 3 + ["c", "d", "a"])
    pipeline.run(source, tmp_path / "first", **HERE)
    rows = pq.read_table(_shuffled(source)).to_pylist()
    rows += [rows[0] | {"instance_id": "a", "weights": weights} for weights in ([1] * 8, [-1] * 8)]
    pipeline.run(_saved(source, rows), output, reuse=tmp_path / "first", **HERE)
    assert "share an id (2 ids)" in capsys.readouterr().err
    assert _reuses(output)[:12] == ["reused"] * 12
    assert _reuses(output)[12:] in (["kept", None], ["changed", None])
    assert _faults(source, output) == []


@pytest.mark.parametrize("stored", ["1/finished", "1/unfinished", "2/finished", "2/unfinished", "3/finished"])
def test_an_older_format_gives_orders_but_no_bounds(stored, output, capsys):
    source, earlier = STORED / "format_1/week.parquet", STORED / f"format_{stored}"
    pipeline.run(source, output, reuse=earlier, **HERE)
    said = capsys.readouterr().err
    assert f"has format {stored[0]}" in said
    assert ("is incomplete" in said) == ("unfinished" in stored)
    assert "reused" not in _reuses(output)
    today = rows_of(output)
    solved = [row for row in rows_of(earlier) if row["order"]]
    assert all(today[row["input_row"]]["value"] >= row["value"] * (1 - 1e-12) for row in solved)
    assert {today[row["input_row"]]["reuse"] for row in solved} <= {"kept", "changed"}
    assert "kept" in _reuses(output)
    assert _faults(source, output) == []


def test_the_drafts_of_an_unfinished_night_serve_too(plain, first, output, capsys):
    expected = _answers(first)
    rows = _keep_rows(first, 4)
    worse = rows.set_column(5, "gap", pa.repeat(0.5, 12)).set_column(4, "upper_bound", pa.repeat(1e6, 12))
    for number, drafts in enumerate((worse[:8], rows[4:10], worse[8:10])):
        (first / draft_name(number)).write_bytes(encoded(drafts))
    pipeline.run(plain, output, reuse=first, max_runtime="1h", **HERE)
    assert "final rows for 4 of 12 instances" in capsys.readouterr().err
    assert _reuses(output) == ["reused"] * 10 + ["new"] * 2
    assert _answers(output) == expected


def test_a_damaged_part_is_solved_afresh(plain, first, output, capsys):
    (part,) = first.glob("*.parquet")
    expected = _answers(first)
    rows = _keep_rows(first, 4)
    (first / "part-000001-uckp-00000000.parquet").write_bytes(encoded(rows[4:]))
    flip_in_page_data(part, 0, "upper_bound")
    pipeline.run(plain, output, reuse=first, **HERE)
    assert f"note: {part.name} in {first} is damaged" in capsys.readouterr().err
    assert _reuses(output) == ["new"] * 4 + ["reused"] * 8
    assert _answers(output) == expected


def test_the_bounds_of_a_part_that_another_program_wrote_are_not_used(plain, first, output, capsys):
    (part,) = first.glob("*.parquet")
    rows = pq.read_table(part).replace_schema_metadata()
    pq.write_table(rows.set_column(4, "upper_bound", pc.multiply(rows["value"], 1.0)), part)
    pipeline.run(plain, output, reuse=first, **HERE)
    assert "has no checksum" in capsys.readouterr().err
    assert set(_reuses(output)) == {"kept"}


def test_a_note_says_when_no_id_matches(first, tmp_path, output, capsys):
    source = write_input(tmp_path / "renamed.parquet", [8] * 2, instance_id=["x", "y"])
    pipeline.run(source, output, reuse=first, **HERE)
    assert "the first is 'x' here and 'plan-0' there" in capsys.readouterr().err
    assert _reuses(output) == ["new"] * 2


def test_what_cannot_be_reused_is_refused_before_anything_is_written(plain, first, tmp_path, output):
    before = parts_of(first)
    (tmp_path / "link").symlink_to(first)
    for options, words in [
        ({"reuse": tmp_path / "none"}, "leave the option out on the first night"),
        ({"reuse": tmp_path}, "--reuse: .* holds no _manifest.json"),
        ({"reuse": plain}, "--reuse"),
        ({"reuse": ""}, "--reuse is empty"),
        ({"reuse": first, "method": "greedy"}, "--method greedy clash"),
        ({"reuse": output}, "both name"),
        ({"reuse": tmp_path / "link", "output": first, "epsilon": 0, "overwrite": True}, "both name"),
    ]:
        with pytest.raises(pipeline.UsageError, match=words):
            pipeline.run(plain, **{"output": output} | options, **HERE)
    assert not output.exists()
    assert parts_of(first) == before


@pytest.mark.parametrize(
    ("begun", "resumed", "rest", "words"),
    [
        ("first", "first", "reused", ""),
        ("first", "copy", "reused", "the rest starts from"),
        ("first", None, "new", "the rest is solved afresh"),
        (None, "first", None, "began without --reuse"),
    ],
)
def test_resuming_keeps_one_schema_whatever_is_reused(
    plain, first, tmp_path, output, capsys, begun, resumed, rest, words
):
    shutil.copytree(first, tmp_path / "copy")
    pipeline.run(plain, output, reuse=begun and tmp_path / begun, **HERE)
    schema = _keep_rows(output, 4).schema
    pipeline.run(plain, output, reuse=resumed and tmp_path / resumed, **HERE)
    said = capsys.readouterr().err
    assert words in said if words else not said
    assert [pq.read_schema(part) for part in output.glob("*.parquet")] == [schema] * 2
    assert [row.get("reuse") for row in rows_of(output)[4:]] == [rest] * 8
    used = dict.fromkeys(str(tmp_path / name) for name in (begun, resumed) if name)
    assert manifest_of(output)["reused_from"] == list(used)
    assert _faults(plain, output) == []
