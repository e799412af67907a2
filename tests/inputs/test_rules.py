"""Rules as people keep them arrive at a worker as indices, labels, truth values and caps."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pytest
from openpyxl import Workbook

from pipeline.caps import checked_caps
from pipeline.errors import UsageError
from pipeline.inputs.rules import prerequisites
from pipeline.inputs.source import open_input
from tests.inputs.reading import noted, saved
from uckp_core.solver.options import Options
from workflows.records.instances import rows

JOBS = [
    {"job_id": "a", "weight": 1, "processing_time": 1, "requires": [], "choice": None, "mandatory": True},
    {"job_id": "b", "weight": 2, "processing_time": 1, "requires": ["a"], "choice": "k", "mandatory": False},
    {
        "job_id": "c",
        "weight": 3,
        "processing_time": 1,
        "requires": ["a", "b"],
        "choice": "k",
        "mandatory": None,
    },
]
JOBS = [job | {"people": people} for job, people in zip(JOBS, (1, 0, 2), strict=True)]
LONG = {name: [job[name] for job in JOBS] for name in JOBS[0]}
PLURALS = {"job_id": "job_ids", "weight": "weights", "processing_time": "processing_times"}
WIDE = {PLURALS.get(name, name): [cells] for name, cells in LONG.items()}
BY_INDEX = {name: cells for name, cells in WIDE.items() if name != "job_ids"} | {
    "requires": [[[], [0], [0, 1]]]
}
LONG_TEXT = """job_id,weight,processing_time,Requires,Choice,Mandatory,People
a,1,1,,,x,1
b,2,1,a,k,No,
c,3,1,"a, b",k,,2
"""
VOTE = """META
key;value
budget;100
categories;Parks,Roads
budget_per_category;30,50
neighborhoods;North,South
budget_per_neighborhood;40,60
PROJECTS
project_id;cost;votes;category;neighborhood
1;20;5;Parks;North
2;25;6;Parks,Roads;South
3;40;7;Roads;North
VOTES
"""


def _as_text(columns):
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _read(path, columns=None, caps=None):
    """Return each instance's cells with its `message`, and the notes."""
    source = open_input(str(path), columns, "45", rules=True, caps=caps)
    found = [
        cells | {"message": row.message}
        for batch in source.batches()
        for cells, row in zip(batch.to_pylist(), rows(batch, Options()), strict=True)
    ]
    return found, "\n".join(source.notes)


def _last_requires(folder, ids, cell):
    """Read jobs with these ids, and one more whose prerequisites are `cell`."""
    ones = [1] * (len(ids) + 1)
    cells = [*[""] * len(ids), cell]
    columns = {"job_id": [*ids, "last"], "weight": ones, "processing_time": ones, "Depends on": cells}
    (instance,), notes = _read(saved(folder, _as_text(columns)), {"requires": "depends on"})
    return instance, notes


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("long.csv", LONG_TEXT),
        ("long.parquet", LONG),
        ("long.json", json.dumps(JOBS)),
        ("nested.json", json.dumps([{"jobs": JOBS}])),
        ("wide.parquet", WIDE),
        ("indices.parquet", BY_INDEX),
        ("indices.json", json.dumps([{name: cells[0] for name, cells in BY_INDEX.items()}])),
        ("printed.csv", _as_text(WIDE)),
        ("printed_indices.csv", _as_text(BY_INDEX)),
        ("texts.parquet", WIDE | {"requires": [["", "a", "a; b"]], "mandatory": [["yes", "no", ""]]}),
        (
            "large.parquet",
            WIDE | {"requires": pa.array(WIDE["requires"], pa.large_list(pa.large_list(pa.large_string())))},
        ),
    ],
)
def test_every_layout_and_format_gives_the_same_rules(tmp_path, name, content):
    (instance,), _ = _read(saved(tmp_path, content, name), caps={"people": 2.0})
    assert instance["message"] == ""
    assert instance["requires"] == [[], [0], [0, 1]]
    assert instance["choice"] == [None, "k", "k"]
    assert instance["mandatory"] == [True, False, False]
    assert instance["caps"] == [{"name": "people", "amount": 2, "uses": [1, 0, 2]}]


@pytest.mark.parametrize(
    ("ids", "cell", "required", "note"),
    [
        ("abc", "a,b ;c", [0, 1, 2], ""),
        ("abc", "a\r\nc\n", [0, 2], ""),
        ("abc", "['a', 'c']", [0, 2], ""),
        ("abc", "None", [], ""),
        ("abc", "a c", [0, 2], "only spaces"),
        (["Oak table"], "oak  TABLE", [0], "in case or spacing"),
        (["none", "b"], "none", [0], ""),
        (["bench, long", "oak table"], "bench, long", [0], ""),
        (["bench, long", "oak table"], "oak table; bench, long", [1, 0], ""),
        (["test[1;2]", "Ann's (new) desk"], "test[1;2]; Ann's (new) desk", [0, 1], ""),
        (["(a) one", "(b) two"], "(a) one\n(b) two", [0, 1], ""),
        (["1", "2", "1,2"], '"1,2"', [2], ""),
        (["007", "8"], "7, 8.0", [0, 1], "as numbers"),
        (["7.0", "8.0"], "7", [0], "as numbers"),
        (["1", "2"], "1,2", [0, 1], ""),
        (["1", "2"], "1.2", [0, 1], "became a decimal"),
        (["3", "10"], "3.1", [0, 1], "became a decimal"),
        (["1", "2", "1.2"], "1.2", [2], ""),
    ],
)
def test_a_cell_of_prerequisites(tmp_path, ids, cell, required, note):
    instance, notes = _last_requires(tmp_path, ids, cell)
    assert (instance["message"], instance["requires"][-1]) == ("", required)
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("ids", "cell", "message"),
    [
        (
            ["login", "search"],
            "search, logn",
            "in row 4, no job of this instance has the id 'logn'; did you mean 'login'?",
        ),
        (["ab", "Ab"], "AB", "has the id 'AB'; did you mean 'ab'?"),
        (["a", "a"], "a", "several jobs have the id 'a'"),
        (["07", "007"], "7", "may be the job '07' or '007'"),
        (["1", "2", "1,2"], "1,2", "both an id and a list of ids"),
        (["1", "2", "20"], "1.2", "may have been 1,2 or 1,20"),
        (["1", "2", "1.1"], "1.2", "has the id '1.2'"),
        (["101", "102"], "101102", "if it was 101,102"),
        (["a"], "last", "cycle: 'last' requires 'last'"),
        (["a"], "[" * 5000, "no job of this instance"),
    ],
)
def test_an_unclear_prerequisite_is_never_guessed(tmp_path, ids, cell, message):
    assert message in _last_requires(tmp_path, ids, cell)[0]["message"]


def test_a_workbook_that_made_numbers_of_ids(tmp_path):
    book = Workbook()
    book.active.append(["job_id", "weight", "processing_time", "requires", "mandatory"])
    for row in (["001", 1, 1, None, True], ["002", 1, 1, 1, False], ["003", 1, 1, 1.2, None]):
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    (instance,), _ = _read(tmp_path / "plan.xlsx")
    assert (instance["requires"], instance["mandatory"]) == ([[], [0], [0, 1]], [True, False, False])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"requires": [[], [3], []]}, "requires: at position 1, '3' is no index of a job"),
        ({"requires": [[], [-1], []]}, "requires: at position 1, '-1' is no index of a job"),
        ({"requires": [[], [0]]}, "requires: is not as long as weights"),
        ({"requires": [[2], [0], [1]]}, "requires: the jobs form a cycle"),
        ({"mandatory": ["no", "maybe", ""]}, "mandatory: at position 1, 'maybe' is neither yes nor no"),
        ({"mandatory": ["", "", "x"]}, "1, 2 share a choice"),
        ({"people": [1, -1, 0]}, "use of people: at position 1, the value is -1"),
        ({"people": [3, 0, 0]}, "0 use 3 of 'people', whose cap is 2"),
    ],
)
def test_bad_rules_cost_no_other_row(tmp_path, change, message):
    sound = {name: cells[0] for name, cells in BY_INDEX.items()} | {"mandatory": ["x", "", ""]}
    table = pa.Table.from_pylist([sound, sound | change, sound]).to_pydict()
    found, _ = _read(saved(tmp_path, table, "a.parquet"), caps={"people": 2.0})
    assert message in found[1]["message"]
    assert [(each["message"], each["requires"]) for each in found[::2]] == [("", [[], [0], [0, 1]])] * 2


def test_ids_belong_to_their_instance_and_rows_may_be_mixed(tmp_path):
    text = "instance_id,job_id,weight,processing_time,requires\nx,a,1,1,b\ny,b,1,1,\nx,b,1,1,\ny,c,1,1,a\n"
    (first, second), _ = _read(saved(tmp_path, text))
    assert first["requires"] == [[1], []]
    assert second["message"].startswith("requires: in row 5, no job of this instance has the id 'a'")


def test_rows_of_jobs_need_ids_to_be_required(tmp_path):
    (instance,), _ = _read(saved(tmp_path, "weight,processing_time,requires\n1,1,\n1,1,0\n"))
    assert "in row 3, names jobs, but they have no ids" in instance["message"]


def test_prerequisites_past_the_limit_are_refused_before_any_is_looked_up(tmp_path):
    count = prerequisites.MOST_PREREQUISITES + 1
    columns = {
        "job_id": ["a", "b"],
        "weight": [1, 1],
        "processing_time": [1, 1],
        "requires": ["", "z," * count],
    }
    (instance,), _ = _read(saved(tmp_path, columns, "a.parquet"))
    assert "more than the limit of 10,000,000 prerequisites" in instance["message"]


def test_each_instance_may_have_its_own_cap_or_none(tmp_path):
    columns = {name: cells * 3 for name, cells in BY_INDEX.items()}
    columns |= {"people": [[1, 0, 2], [1, 0, 2], None], "crew": [5, None, 5]}
    found, notes = _read(saved(tmp_path, columns, "a.parquet"), caps={"people": "crew"})
    assert [[cap["amount"] for cap in each["caps"]] for each in found] == [[5], [], []]
    assert "have no such cap" in notes


def test_a_capped_column_keeps_its_role(tmp_path):
    (instance,), _ = _read(saved(tmp_path, LONG_TEXT), caps={"weight": 4.0})
    assert instance["caps"][0]["uses"] == instance["weights"] == [1, 2, 3]


@pytest.mark.parametrize("caps", [{"staff": 2.0}, {"people": "staff"}])
def test_a_cap_needs_its_columns(tmp_path, caps):
    with pytest.raises(UsageError, match=r"--cap: .*jobs\.csv has no column 'staff'"):
        _read(saved(tmp_path, LONG_TEXT), caps=caps)


@pytest.mark.parametrize("amount", [-1, np.inf, "nan", None, True, "", 10**400])
def test_an_amount_that_is_none_is_refused(amount):
    with pytest.raises(UsageError, match="give a finite number >= 0, or the name of a column"):
        checked_caps({"people": amount})


@pytest.mark.parametrize(
    ("header", "remedy"),
    [
        ("requires", "--column requires=requires, or --rules"),
        ("Depends on", "--column 'requires=Depends on'"),
        ("Must have", "--column 'mandatory=Must have'"),
        ("choice", "--rules"),
        ("weight_cap", "--cap weight=weight_cap"),
    ],
)
def test_a_column_that_looks_like_a_rule_is_pointed_out(tmp_path, header, remedy):
    assert remedy in noted(saved(tmp_path, f"weight,processing_time,{header}\n1,1,?\n"), deadline="45")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("weight,processing_time\n1,1\n", "--rules found no column"),
        ("weight,processing_time,choice\n1,1,Roof\n1,1,roof\n", "'Roof' and 'roof' are two choices"),
        ("weight,processing_time,choice\n1,1,NA\n1,1,NA\n", "'NA' was read as no choice"),
        ("weight,processing_time,choice\n1,1,no\n1,1,no\n", "'no' was read as a label"),
    ],
)
def test_a_rule_that_may_not_be_what_was_meant_gets_a_note(tmp_path, text, note):
    assert note in _read(saved(tmp_path, text))[1]


@pytest.mark.parametrize("columns", [None, {"choice": "category"}])
def test_the_budgets_of_a_vote_are_caps(tmp_path, columns):
    (instance,), notes = _read(saved(tmp_path, VOTE, "city.pb"), columns)
    assert [tuple(cap.values()) for cap in instance["caps"]] == [
        ("category Parks", 30, [20, 25, 0]),
        ("category Roads", 50, [0, 25, 40]),
        ("neighborhood North", 40, [20, 0, 40]),
        ("neighborhood South", 60, [0, 25, 0]),
    ]
    assert notes == "a project of more than one category counts in full against the budget of each"


def test_each_vote_has_its_own_budgets(tmp_path):
    saved(tmp_path, VOTE, "a.pb")
    saved(tmp_path, VOTE.replace("30,50", "30"), "b.pb")
    saved(tmp_path, VOTE.replace("votes;category", "votes;theme"), "c.pb")
    saved(tmp_path, VOTE.replace("budget_per_", "other_"), "d.pb")
    found, _ = _read(tmp_path)
    assert [len(each["caps"]) for each in found[::3]] == [4, 0]
    assert "has 1 amounts, and META names 2 groups" in found[1]["message"]
    assert "no project has a category" in found[2]["message"]


def test_a_vote_laid_out_as_amsterdam_s_are(tmp_path):
    """Only the neighbourhoods have budgets. Ballots have limits too, and titles hold quotes and commas."""
    text = """META
key;value
budget;100
max_sum_cost;100
categories;Trees & ponds,Art
neighborhoods;Old Harbour,Other
comment;#1: The budget_per_neighbourhood is a limit. #2: So is this.
leftover_budget;Goes to the next project
budget_per_neighborhood;40,60
max_length_per_category;1
max_sum_cost_per_category;10,10
PROJECTS
project_id;cost;votes;name;category;selected;neighborhood
1;20;5;'t Hofje, greener;Trees & ponds;1;Other
2;25;6;"A ""quiet"" day; all year";Art;2;Old Harbour
VOTES
voter_id;vote
7;1,2
"""
    (instance,), notes = _read(saved(tmp_path, text, "city.pb"))
    assert [tuple(cap.values()) for cap in instance["caps"]] == [
        ("neighborhood Old Harbour", 40, [0, 25]),
        ("neighborhood Other", 60, [20, 0]),
    ]
    assert not notes


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("categories;Parks,Roads", '"categories";"Parks,Roads"'),
        ("budget_per_category;30,50", '"budget_per_category";"30,50";;'),
        ("Parks,Roads", '"Parks,""Slow"" roads"'),
    ],
)
def test_meta_may_be_quoted(tmp_path, old, new):
    (instance,), _ = _read(saved(tmp_path, VOTE.replace(old, new), "city.pb"))
    assert [cap["uses"][:2] for cap in instance["caps"]] == [[20, 25], [0, 25], [20, 0], [0, 25]]


@pytest.mark.parametrize(
    ("cell", "note"),
    [("Raods", "the category 'Raods' has no budget"), ("", "some projects have no category")],
)
def test_a_project_outside_every_budget_gets_a_note(tmp_path, cell, note):
    assert note in _read(saved(tmp_path, VOTE.replace("7;Roads", f"7;{cell}"), "city.pb"))[1]


def test_a_comma_in_the_name_of_a_group_is_a_fault(tmp_path):
    (instance,), _ = _read(saved(tmp_path, VOTE.replace("Roads", "Roads, paths"), "city.pb"))
    assert "no comma in its name" in instance["message"]


@pytest.mark.parametrize("name", ["Cafe\u0301s", "Main\u00a0roads"])
def test_a_group_is_found_however_its_letters_are_stored(tmp_path, name):
    (instance,), _ = _read(saved(tmp_path, VOTE.replace("Roads", name), "city.pb"))
    assert instance["caps"][1]["uses"] == [0, 25, 40]


@pytest.mark.parametrize("labels", [["caf\u00e9", "cafe\u0301"], ["a b", "a\u00a0b"], ["a", "\uff41"]])
def test_choices_that_only_look_alike_get_a_note(tmp_path, labels):
    columns = {"weight": [1, 1], "processing_time": [1, 1], "choice": labels}
    assert "are two choices" in _read(saved(tmp_path, columns, "jobs.parquet"))[1]
