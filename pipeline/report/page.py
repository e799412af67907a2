"""Choosing the report's page, for one plan or for a batch, and filling its template."""

from itertools import islice

import jinja2

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import amount, baseline_name, baseline_notes, duration, machine_counts, percent
from pipeline.outputs.summary import Summary
from pipeline.report import charts, timelines
from pipeline.report.changes import answers_for
from pipeline.report.outlook import OUT_BELOW, SAFE_FROM, outlook_of, quantiles_of, standing
from pipeline.show.schedules import Choice, Schedule, chance, chosen_schedules
from pipeline.show.words import Words
from pipeline.terminal import counted, printable, tell
from workflows.records.rows import STATUSES

_MOST_SCHEDULES = 12
_MOST_LISTED_IN_BATCH = 50
_MOST_LISTED_IN_PLAN = 500
_STATUS_COLOURS = ("#2f855a", charts.BLUE, "#c98a12", "#c0392b", "#7b1f16")


def render(dataset: Dataset, choice: Choice, input_location: str | None = None) -> str:
    """Return the page. Its size does not grow with the number of rows or jobs."""
    summary = Summary.of(dataset)
    if not any(choice) and dataset.manifest.instances == summary.rows == 1:
        choice = Choice([], [0])
    chosen = chosen_schedules(dataset, *choice) if any(choice) else []
    environment = _environment(dataset, summary)
    if len(chosen) == 1:
        return _plan_page(environment, dataset, chosen[0], input_location)
    if input_location:
        tell("note: --input is read only for the page of one plan; choose one with --instance ID or --row N")
    return _batch_page(environment, dataset, summary, chosen)


def _plan_page(
    environment: jinja2.Environment, dataset: Dataset, schedule: Schedule, input_location: str | None
) -> str:
    template = environment.get_template("plan.html")
    if schedule.order is None:
        return template.render(schedule=schedule)
    outlook = outlook_of(schedule)
    answers = answers_for(dataset, input_location, schedule, outlook)
    return template.render(
        schedule=schedule,
        outlook=outlook,
        answers=answers,
        quantiles=quantiles_of(schedule) or answers.quantiles,
        safe_from=SAFE_FROM,
        out_below=OUT_BELOW,
        most_listed=_MOST_LISTED_IN_PLAN,
    )


def _batch_page(
    environment: jinja2.Environment, dataset: Dataset, summary: Summary, chosen: list[Schedule]
) -> str:
    schedules = chosen or chosen_schedules(dataset, [], summary.featured_rows())
    return environment.get_template("batch.html").render(
        statuses={status: summary.counts[status] for status in STATUSES},
        status_colours=_STATUS_COLOURS,
        baseline_name=baseline_name(summary),
        baseline_notes=list(baseline_notes(summary)),
        schedules=schedules[:_MOST_SCHEDULES],
        undrawn=len(schedules[_MOST_SCHEDULES:]),
        by_choice=bool(chosen),
        most_listed=_MOST_LISTED_IN_BATCH,
    )


def _environment(dataset: Dataset, summary: Summary) -> jinja2.Environment:
    """Return what both pages and their shared pieces may use."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (amount, chance, counted, duration, percent, printable, standing)
    environment.filters |= {function.__name__: function for function in filters}
    environment.globals |= {
        "bar_chart": charts.bar_chart,
        "timeline": timelines.timeline,
        "first": lambda items, most: list(islice(items, most)),
        "location": dataset.folder.location,
        "manifest": dataset.manifest,
        "machine_counts": machine_counts(dataset.manifest),
        "most_lanes": timelines.MOST_LANES,
        "summary": summary,
        "words": Words.of(dataset.manifest),
    }
    return environment
