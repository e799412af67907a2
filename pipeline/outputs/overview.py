"""A run's summary as a few lines of text."""

from collections.abc import Iterator

from pipeline.outputs.manifest import Manifest
from pipeline.outputs.summary import Summary
from pipeline.terminal import counted, printable

_MOST_FAULTS_SHOWN = 5
_ROUNDING = 1e-12
# A gain has no upper limit, since the baseline can be worth next to nothing.
_LARGEST_SHARE_SHOWN = 10_000


def overview(summary: Summary, manifest: Manifest, location: str) -> str:
    """Return the statuses, the value, the gaps, the gain over the baseline, the time and the first faults."""
    instances = counted(manifest.instances, "instance")
    if not summary.is_all_of(manifest):
        instances = f"Incomplete: {counted(summary.rows, 'row')} for {instances}"
    lines = (f"  {label:<9}{text}" for label, text in _entries(summary, manifest))
    return "\n".join([f"{instances} in {printable(location)}", *lines])


def _entries(summary: Summary, manifest: Manifest) -> Iterator[tuple[str, str]]:
    gaps, gains, seconds = summary.gaps, summary.gains, summary.seconds
    if manifest.has_machines:
        yield "machines", machine_counts(manifest)
    if summary.rows:
        yield "status", _listed({name: count for name, count in summary.counts.items() if count})
    if any(summary.reuses.values()):
        yield "reuse", _listed(summary.reuses)
    if gaps.count:
        yield "value", f"{amount(summary.total_value)} in all"
        yield "gap", f"mean {percent(gaps.mean)}, worst {percent(gaps.largest)}"
    if manifest.is_certified:
        yield "bounds", "certified; `pipeline verify` proves them again"
    if gains.count:
        spread = f"mean {percent(gains.mean)}, best {percent(gains.largest)}"
        improved = f"{counted(summary.improved, 'schedule')} improved"
        yield "gain", f"{spread} over {baseline_name(summary)}; {improved}"
    yield from (("", note) for note in baseline_notes(summary))
    each = f"; for an instance, mean {duration(seconds.mean)}, longest {duration(seconds.largest)}"
    yield "time", f"{duration(manifest.seconds)} in all{each if seconds.count else ''}"
    shown = summary.faults[:_MOST_FAULTS_SHOWN]
    for row in shown:
        place = f"row {row['input_row']} ({printable(row['instance_id'], 40)})"
        yield printable(row["status"]), f"{place}: {printable(row['message'], 300)}"
    if (unshown := summary.counts["invalid"] + summary.counts["failed"] - len(shown)) > 0:
        yield "", f"and {unshown:,} more; the column `message` gives each reason"


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {printable(name)}" for name, count in counts.items())


def baseline_name(summary: Summary) -> str:
    """Return what the gains are stated against."""
    return "the density order" if summary.without_baseline else "the baseline"


def baseline_notes(summary: Summary) -> Iterator[str]:
    """Yield what a reader must know to judge the gains."""
    if summary.without_baseline:
        yield "this older output has no baseline, so gains may look larger; a run with --overwrite stores it"
    if summary.below_baseline:
        below = counted(summary.below_baseline, "schedule")
        yield f"{below} below the baseline, counted as no gain; --method auto is never below it"


def machine_counts(manifest: Manifest) -> str:
    """Return how many machines the instances have, in words."""
    count, column = printable(manifest.options.get("machines") or 1), manifest.machines_column
    return count if column is None else f"from the column '{printable(column, 40)}', or else {count}"


def amount(number: float) -> str:
    """Return a time or a weight for reading: a whole number in full, a fraction to about six digits.

    >>> amount(1234567.0), amount(0.1 + 0.2), amount(1234567.89), amount(2e-200)
    ('1,234,567', '0.3', '1,234,568', '2e-200')
    """
    return f"{number:,.0f}" if 1e5 <= number < 1e16 else f"{number:,.6g}"


def percent(share: float) -> str:
    """Return a share to three significant digits.

    >>> percent(0.004217), percent(1e-13), percent(12.5), percent(1e-9), percent(1e60)
    ('0.422%', '0%', '1,250%', '<0.0001%', '>1,000,000%')
    """
    if abs(share) <= _ROUNDING:
        return "0%"
    if 0 < share < 1e-6:
        return "<0.0001%"
    if share > _LARGEST_SHARE_SHOWN:
        return f">{_LARGEST_SHARE_SHOWN:,.0%}"
    return f"{100 * share:.3g}%" if share < 1 else f"{share:,.0%}"


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it.

    >>> duration(0.00137), duration(4.26), duration(200), duration(7500)
    ('1.37 ms', '4.3 s', '3 min 20 s', '2 h 05 min')
    """
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
