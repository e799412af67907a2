"""Filling the report's template."""

from collections.abc import Collection
from itertools import islice

import jinja2

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import amount, duration, machine_counts, percent
from pipeline.outputs.summary import Summary
from pipeline.report import charts, timelines
from pipeline.show.schedules import Schedule, chance, chosen_schedules
from pipeline.show.words import Words
from pipeline.terminal import counted, printable
from workflows.records.rows import STATUSES

_MOST_SCHEDULES = 12
_MOST_JOBS_LISTED = 50
_STATUS_COLOURS = ("#2f855a", charts.BLUE, "#c98a12", "#c0392b", "#7b1f16")


def render(dataset: Dataset, ids: Collection[str], input_rows: Collection[int]) -> str:
    """Return the page. Its size does not grow with the number of rows or jobs."""
    summary = Summary.of(dataset)
    by_choice = bool(ids or input_rows)
    schedules = chosen_schedules(dataset, ids, input_rows if by_choice else summary.featured_rows())
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        function.__name__: function for function in (amount, chance, counted, duration, percent, printable)
    }
    environment.globals |= {
        "bar_chart": charts.bar_chart,
        "timeline": timelines.timeline,
        "listed": _listed,
        "left_out": _left_out,
    }
    return environment.get_template("page.html").render(
        location=dataset.folder.location,
        manifest=dataset.manifest,
        words=Words.of(dataset.manifest),
        machine_counts=machine_counts(dataset.manifest),
        most_lanes=timelines.MOST_LANES,
        most_listed=_MOST_JOBS_LISTED,
        summary=summary,
        statuses={status: summary.counts[status] for status in STATUSES},
        status_colours=_STATUS_COLOURS,
        schedules=schedules[:_MOST_SCHEDULES],
        undrawn=len(schedules[_MOST_SCHEDULES:]),
        by_choice=by_choice,
    )


def _listed(schedule: Schedule) -> list:
    return list(islice(schedule.jobs(), _MOST_JOBS_LISTED))


def _left_out(schedule: Schedule) -> list:
    return list(islice(schedule.jobs_left_out(), _MOST_JOBS_LISTED))
