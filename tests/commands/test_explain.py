import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.explain.stored import spread_of, stored_row
from pipeline.outputs.dataset import Dataset
from uckp_core import evaluate

ROOT = Path(__file__).parents[2]
PLANS = ("explain", "--input", "plans.parquet")
MONDAY = (*PLANS, "--instance", "monday")


def _figures(outcome):
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def _change_input(change):
    rows = pq.read_table("plans.parquet").to_pylist()
    change(rows)
    pq.write_table(pa.Table.from_pylist(rows), "plans.parquet")


def _solve(text, **options):
    Path("jobs.csv").write_text(text, "utf-8")
    pipeline.run("jobs.csv", workers=0, quiet=True, **options)


def test_it_explains_the_stored_schedule_and_not_a_better_one(command, rewrite):
    def take_the_table_first(rows):
        rows[0] |= {"order": [0, 2, 1], "job_ids": ["table", "bench", "shelves"]}
        rows[0]["value"] = evaluate([330, 230, 240], [300, 220, 230], "normal(480, 15)", [0, 2, 1])

    rewrite(take_the_table_first)
    figures = _figures(command(*MONDAY, "--job", "table", "--job", "#1", "--target", 331, "--json"))
    assert figures["quantiles"] == {"0.05": 330, "0.5": 330, "0.95": 330}
    assert figures["target_chance"] == pytest.approx(0.000429, rel=0.001)
    assert list(figures["jobs"]) == ["table", "#1"]
    assert figures["jobs"]["table"]["dropped"] == pytest.approx([464.767, 464.767], rel=1e-5)


def test_the_spread_needs_no_input(command, solved):
    dataset = Dataset(solved)
    assert spread_of(stored_row(dataset, 0)).quantiles() == _figures(command(*MONDAY, "--json"))["quantiles"]
    assert spread_of(stored_row(dataset, 3)) is None


def test_rows_and_jobs_may_move_and_other_instances_may_change(command, solved):
    before = command(*MONDAY, "--job", "table")

    def shuffle(rows):
        rows[0] |= {name: rows[0][name][::-1] for name in ("weights", "processing_times", "job_ids")}
        rows[1]["weights"] = [9, 9]
        rows.reverse()

    _change_input(shuffle)
    assert command(*MONDAY, "--job", "table") == before
    assert "number 3 of 3" in before.out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [330, 230, 241]}, "has changed in plans.parquet"),
        ({"weights": [330, 230, -1]}, "has changed in plans.parquet"),
        ({"deadline": "normal(480, 16)"}, "has changed in plans.parquet"),
        ({"job_ids": ["bench", "shelves", "table"]}, "has changed in plans.parquet"),
        ({"instance_id": "sunday"}, "is not in plans.parquet"),
    ],
)
def test_a_changed_instance_is_refused(command, solved, change, message):
    _change_input(lambda rows: rows[0].update(change))
    outcome = command(*MONDAY, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_false_stored_value_is_refused(command, rewrite):
    rewrite(lambda rows: rows[0].update(value=400.0))
    assert "`pipeline verify` says why" in command(*MONDAY).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "holds 6 instances; choose one with --instance ID or --row N"),
        (("--instance", "mondy"), "did you mean 'monday'?"),
        (("--instance", "007"), "rows 1, 4; choose one with --row N"),
        (("--instance", "bad"), "as it is invalid: weights: "),
        (("--instance", "monday", "--row", 0), "give one of them"),
        (("--row", 0, "--job", "Tabel"), "has no job 'Tabel'; did you mean 'table'?"),
        (("--row", 0, "--job", 1), "its ids include 'table'"),
        (("--row", 1, "--job", 2), "give an index from 0 to 1"),
        (("--row", 0, "--target", "nan"), "--target is nan"),
        (("--row", 0, "--time-limit", 0), "--time-limit is 0"),
        (("--row", 0, "--output", "elsewhere"), "elsewhere holds no _manifest.json"),
    ],
)
def test_mistakes_name_a_remedy(command, solved, arguments, message):
    outcome = command(*PLANS, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_without_an_output_it_says_how_to_make_one(command, solved):
    solved.rename("moved")
    assert "make it with `pipeline run --input plans.parquet`" in command(*MONDAY).err


def test_odd_rows(command, solved):
    assert "\\x1b[2J" in command(*PLANS, "--row", 2).out
    assert _figures(command(*PLANS, "--instance", "idle", "--json"))["one_more_machine"] == [0, 0]


def test_it_reads_as_the_run_did_and_speaks_in_the_input_s_words(command, solved):
    text = "job_id,Revenue,Cost\na\x1b,€30,€20\nb,€25,€20\nb,€5,€20\n"
    _solve(text, columns={"weight": "Revenue", "processing_time": "Cost"}, deadline="20", machines=2)
    said = command("explain", "--input", "jobs.csv", "--job", "a\x1b").out
    assert "The expected Revenue finished within budget is 55 €." in said
    assert "With one more machine, the best plan has 60 €: 5 € more than this plan." in said
    assert "What about job a\\x1b?" in said
    assert "as '#1' or '#2'" in command("explain", "--input", "jobs.csv", "--job", "b").err


def test_rules_say_why(command, solved):
    text = (
        "job_id,weight,processing_time,requires,choice,mandatory,people\n"
        "base,0,1,,x,,1\npatch,1,1,base,,yes,0\nrival,9,1,,x,,0\ncrowd,9,1,,,,5\nextra,9,1,crowd,,,0\n"
    )
    _solve(text, deadline="9", rules=True, caps={"people": 3})
    jobs = [word for job in ("base", "patch", "rival", "crowd", "extra") for word in ("--job", job)]
    said = command("explain", "--input", "jobs.csv", *jobs).out
    for sentence in (
        "It cannot be dropped, since a mandatory job requires it: 'patch'.",
        "It cannot start before job 'base' has ended.",
        "Without it, the best plan has 9: 8 more than this plan.",
        "Its choice went to job 'base'.",
        "'base', 'rival' share a choice.",
        "The cap on people is full: it needs 5, with 2 of 3 left.",
        "Without it and the job that needs it, the best plan has 1: the same as this plan.",
        "It requires job 'crowd', which is left out.",
    ):
        assert sentence in said


@pytest.mark.parametrize(
    ("version", "source"),
    [(1, "format_1/week.parquet"), (2, "format_1/week.parquet"), (4, "format_4/plans.csv")],
)
def test_older_outputs_need_the_very_input(command, solved, version, source):
    output = ROOT / f"tests/run/format_{version}/finished"
    stored = stored_row(Dataset(output), 1)
    arguments = "explain", "--output", output, "--row", 1, "--json", "--input"
    assert _figures(command(*arguments, ROOT / "tests/run" / source))["order"] == stored["order"]
    assert spread_of(stored) is None
    other = Path(f"other{Path(source).suffix}")
    if version == 4:
        other.write_bytes((ROOT / "tests/run" / source).read_bytes() + b"\n")
    else:
        pq.write_table(pq.read_table(ROOT / "tests/run" / source)[:-1], other)
    assert "has changed since the run" in command(*arguments, other).err
