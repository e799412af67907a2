"""A run's summary as strict JSON, for programs that watch it."""

import json
import math
from typing import Any

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.summary import Summary

_ATTENTION_KEYS = ("input_row", "instance_id", "status", "gap", "message")


def summary_json(dataset: Dataset) -> str:
    """Return one object. Every key is always there, and a figure that does not exist is null."""
    manifest = dataset.manifest
    summary = Summary.of(dataset)
    gaps = summary.gaps
    gains = summary.gains
    figures = {
        "output": dataset.folder.location,
        "input": manifest.input,
        "format_version": manifest.format_version,
        "complete": summary.is_all_of(manifest),
        "instances": manifest.instances,
        "rows": summary.rows,
        "counts": summary.counts,
        "reuse": summary.reuses if manifest.has_reuse else None,
        "total_value": summary.total_value,
        "total_baseline": summary.total_baseline,
        "baseline_column": "greedy_value" if summary.without_baseline else "baseline_value",
        "mean_gain": gains.mean if gains.count else None,
        "best_gain": gains.largest if gains.count else None,
        "improved": summary.improved,
        "epsilon": manifest.options.get("epsilon"),
        "mean_gap": gaps.mean if gaps.count else None,
        "worst_gap": gaps.largest if gaps.count else None,
        "certified": manifest.is_certified,
        "started": manifest.started,
        "ended": manifest.ended,
        "seconds": manifest.seconds,
        "attention": [{key: row[key] for key in _ATTENTION_KEYS} for row in summary.attention],
    }
    return json.dumps(finite(figures), indent=2, allow_nan=False)


def finite(value: Any) -> Any:
    """Return a value with None for each NaN and infinity in it, since JSON has neither."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite(each) for each in value]
    return value
