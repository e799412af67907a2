"""The report is one small, self-contained page in which ids stay text."""

import shutil
import sys
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import pipeline
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.summary import Summary
from pipeline.report.timelines import timeline
from pipeline.show.schedules import Schedule
from pipeline.show.words import Words

# The pool and the park fit a budget of 100. With the library, they fit only the larger one.
PROJECTS = "Project,Votes,<i>Cost\npool,60,50\npark,55,50\nlibrary,20,40\n<b>tower,30,500\n"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = Counter(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags[tag] += 1
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


def _report(command, output, *options):
    assert command("report", output, *options)[::2] == (0, "")
    return (output / "_report.html").read_text("utf-8")


def _words(html):
    return " ".join(" ".join(Page(html.partition("</style>")[2]).texts).split())


@pytest.fixture
def funded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("projects.csv").write_text(PROJECTS)
    columns = {"job_id": "Project", "weight": "Votes", "processing_time": "<i>Cost"}
    budget = "discrete(100: 0.5, 140: 0.5)"
    pipeline.run("projects.csv", "out", columns=columns, deadline=budget, epsilon=0, workers=0, quiet=True)
    return Path("out")


def test_one_plan_leads_with_its_value_and_money_is_not_time(command, funded):
    html = _report(command, funded)
    text = _words(html)
    in_order = [
        "125 expected Votes within budget",
        "115 to 135 with a chance of 90% or more",
        "Safe: 2 jobs",
        "At risk: 1 job",
        "library 50.0%",
        "Out: 1 job",
        "<i>Cost so far",
        "A budget 10% smaller 87.5 −37.5",
        "Knowing the budget beforehand 125 no change",
        "Forcing in “<b>tower” 0 −125",
    ]
    places = list(map(text.index, in_order))
    assert places == sorted(places)
    assert not {"time", "deadline"} & set(text.partition("From out")[0].split())
    assert Page(html).tags["svg"] == 2
    assert not Page(html).tags.keys() & {"b", "i"}


def test_without_its_input_a_plan_keeps_its_range_and_says_how_to_get_the_rest(command, funded):
    Path("projects.csv").rename("moved.csv")
    code, _, err = command("report", funded)
    text = _words((funded / "_report.html").read_text("utf-8"))
    assert (code, err.count("\n")) == (0, 1)
    assert "115 to 135" in text
    assert "add --input PATH" in text
    assert "A budget 10% larger" in _words(_report(command, funded, "--input", "moved.csv"))


def test_a_changed_input_gives_no_answers(command, funded):
    Path("projects.csv").write_text(PROJECTS.replace("60", "61"))
    assert "has changed" in command("report", funded).err
    assert "10% larger" not in (funded / "_report.html").read_text("utf-8")
    assert command("report", funded, "--input", "projects.csv").code == 2


@pytest.mark.parametrize(
    ("row", "said"), [(3, "There is no plan: weights"), (5, "Safe: none"), (1, "Plan for 007")]
)
def test_one_chosen_row_gets_the_page_of_a_plan(command, solved, row, said):
    assert said in _words(_report(command, solved, "--row", row))


def test_a_plan_of_an_older_output_gets_its_range_from_the_input(command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "run/format_4", tmp_path / "old"))
    text = _words(_report(command, Path("finished"), "--row", 0))
    assert "with a chance of 90% or more" in text
    assert "gain over the density order" in text
    Path("plans.csv").unlink()
    assert command("report", "finished", "--row", 0).code == 0
    assert "the range needs the input" in Path("finished/_report.html").read_text("utf-8")


def test_a_batch_leads_with_what_needs_attention(command, solved):
    text = _words(_report(command, solved))
    assert text.index("1 row needs attention") < text.index("mean gain over the baseline")


@pytest.mark.parametrize(
    ("words", "heading", "limit"),
    [
        (Words(time="Dauer", time_unit="h"), "Dauer (h)", "deadline"),
        (Words(time="run_minutes"), "run_minutes", "deadline"),
        (Words(time="Cost (EUR)", time_unit="EUR"), "Cost (EUR)", "budget"),
        (Words(time="Price", time_unit="$"), "Price ($)", "budget"),
    ],
)
def test_names_and_units_decide_the_words(words, heading, limit):
    assert (words.time_heading, words.deadline) == (heading, limit)


def test_the_page_is_self_contained_and_ids_stay_text(command, solved):
    page = Page(_report(command, solved, "--row", 2, "--row", 3, "--row", 5))
    assert page.tags["svg"] == 4 + 2
    assert not page.tags.keys() & {"script", "b", "link", "img", "image"}
    assert all(link.startswith("#") for link in page.links)
    assert "<script>$x$ [bold]\\x1b[2J</script>" in page.texts
    assert page.texts.count("<b>$é$") == 3  # in the wide picture, the narrow one and the table
    assert any(text.startswith("weights: the value at position 0") for text in page.texts)


def test_each_solved_row_is_counted_in_its_band(solved, rewrite):
    rewrite(lambda rows: rows[1].update(status="limit", gap=0.01, baseline_value=0.0, seconds=11.0))
    summary = Summary.of(Dataset(solved))
    assert list(summary.gaps.bands.values()) == [4, 0, 0, 1, 0, 0]
    assert list(summary.gains.bands.values()) == [3, 0, 0, 0, 0, 2]
    assert summary.seconds.bands["over 10 s"] >= 1
    assert [row["status"] for row in summary.attention] == ["invalid", "limit"]
    assert summary.featured_rows()[:2] == [1, 0]


def test_the_page_stays_small_for_many_rows(command, solved):
    count = 200_000
    table = pq.read_table(solved).sort_by("input_row").take(np.resize([1, 3], count))
    pq.write_table(table.set_column(0, "input_row", [6 + np.arange(count)]), solved / "more.parquet")
    html = _report(command, solved)
    assert len(html) < 200_000
    assert "And 99,951 more rows" in html


def test_an_output_without_rows_is_called_incomplete(command, solved, rewrite):
    rewrite(list.clear)
    assert "This output is incomplete" in _report(command, solved)


@pytest.mark.parametrize(("jobs", "total"), [(100_000, 1e15), (3, 1e-310), (3, 1e308), (3, 0)])
def test_a_timeline_of_any_length_and_scale_is_small(jobs, total):
    ends, chances = (np.arange(1, jobs + 1) / jobs * total).tolist(), np.linspace(1, 0, jobs).tolist()
    schedule = Schedule(0, "a", "optimal", None, 1, 1, 0, 1, list(range(jobs)), None, ends, chances)
    svg = timeline(schedule, 8, Words())
    assert "chance on time" in Page(svg).texts
    assert len(svg) < 100_000


def test_without_its_extra_the_remedy_is_one_line(command, solved, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, _, err = command("report", solved)
    assert (code, err.count("\n")) == (2, 1)
    assert 'pip install ".[report]"' in err
