"""The report is one small, self-contained page in which ids stay text."""

import sys
from collections import Counter
from html.parser import HTMLParser

import numpy as np
import pyarrow.parquet as pq
import pytest

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.summary import Summary
from pipeline.report.timelines import timeline
from pipeline.show.schedules import Schedule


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
    svg = timeline(Schedule(0, "a", "optimal", None, 1, 1, 0, 1, list(range(jobs)), None, ends, chances), 8)
    assert "chance on time" in Page(svg).texts
    assert len(svg) < 100_000


def test_without_its_extra_the_remedy_is_one_line(command, solved, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, _, err = command("report", solved)
    assert (code, err.count("\n")) == (2, 1)
    assert 'pip install ".[report]"' in err
