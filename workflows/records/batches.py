"""From Arrow's buffers to the screen's batch, with no Python object for an instance."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.curve import STEPS
from uckp_core.problem.deadlines import scenarios
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import MOST_JOBS
from uckp_core.problem.machines import MOST_MACHINES
from uckp_core.screen.batch import NO_CURVE, ROW, Batch, curve_as_given, new_batch
from uckp_core.solver.options import Options
from workflows.records.cells import cells_of
from workflows.records.instances import spec_deadline
from workflows.records.rules import reads_rules, rows_with_rules

_CURVE_FIELDS = ("kind", "first_knot", "knots", "first_level", "levels")
_NO_CURVE = (NO_CURVE, 0, 0, 0, 0)


def as_batch(instances: pa.RecordBatch, defaults: Options) -> Batch:
    """Return a batch with a row for each instance. A doubtful one has no curve, and is left to `rows`."""
    rows = np.zeros(instances.num_rows, ROW)
    sizes = _lengths(instances["weights"])
    rows["epsilon"] = _numbers(instances["epsilon"], defaults.epsilon)
    plain = (sizes == _lengths(instances["processing_times"])) & (sizes <= MOST_JOBS)
    plain &= (rows["epsilon"] >= 0) & (rows["epsilon"] < 1) & (_numbers(instances["time_limit"], 1) > 0)
    plain &= _lengths(instances["faults"]) == 0
    rows["machines"] = 1
    if instances["machines"].null_count < instances.num_rows:
        machines = _numbers(instances["machines"], 1)
        plain &= (machines >= 1) & (machines <= MOST_MACHINES) & (machines == np.floor(machines))
        rows["machines"][plain] = machines[plain]
    if reads_rules(instances.schema):
        plain &= ~rows_with_rules(instances)
    sizes = sizes * plain
    rows["stop"] = sizes.cumsum()
    rows["first"] = rows["stop"] - sizes
    curves = _Curves(instances, plain)
    for field, column in zip(_CURVE_FIELDS, curves.places.T, strict=True):
        rows[field] = column
    weights, times = (_items(instances[name], plain) for name in ("weights", "processing_times"))
    return new_batch(rows, weights, times, np.concatenate(curves.knots), np.concatenate(curves.levels))


class _Curves:
    """The deadlines of a batch, each distinct one parsed once. `places` holds each row's `_CURVE_FIELDS`."""

    def __init__(self, instances: pa.RecordBatch, wanted: Flags) -> None:
        self.places = np.tile(_NO_CURVE, (len(wanted), 1))
        numbers = _numbers(instances["deadline"], np.nan)
        fixed = np.flatnonzero(wanted & (numbers >= 0) & (numbers < np.inf))
        self.knots, self.levels = [numbers[fixed] + 0.0], [np.array([1.0, 0.0])]
        self._knot_count, self._level_count = len(fixed), 2
        self.places[fixed] = (STEPS, 0, 1, 0, 2)
        self.places[fixed, 1] = np.arange(len(fixed))
        if len(chosen := _stated(instances["deadline_spec"], wanted)):
            specs = instances["deadline_spec"].take(chosen).dictionary_encode()
            distinct = np.array([self._add(spec_deadline, spec) for spec in specs.dictionary.to_pylist()])
            self.places[chosen] = distinct[specs.indices.to_numpy()]
        if len(chosen := _stated(instances["deadline_values"], wanted)):
            values, masses = (
                cells_of(instances[name].take(chosen)) for name in ("deadline_values", "deadline_probs")
            )
            self.places[chosen] = list(self._add_scenarios(zip(values, masses, strict=True)))

    def _add_scenarios(self, given: Iterable[tuple[Floats, Floats | None]]) -> Iterable[tuple[int, ...]]:
        known: dict[tuple[bytes, bytes | None], tuple[int, ...]] = {}
        for values, masses in given:
            key = values.tobytes(), None if masses is None else masses.tobytes()
            if key not in known:
                known[key] = self._add(scenarios, values, masses)
            yield known[key]

    def _add(self, parse: Callable[..., Any], *given: object) -> tuple[int, ...]:
        try:
            kind, knots, levels = curve_as_given(parse(*given))
        except InputError:
            return _NO_CURVE
        place = kind, self._knot_count, len(knots), self._level_count, len(levels)
        self.knots.append(knots)
        self.levels.append(levels)
        self._knot_count += len(knots)
        self._level_count += len(levels)
        return place


def _stated(column: pa.Array, wanted: Flags) -> Ints:
    if column.null_count == len(column):
        return np.empty(0, np.int64)
    return np.flatnonzero(wanted & column.is_valid().to_numpy(zero_copy_only=False))


def _lengths(lists: pa.ListArray) -> Ints:
    return pc.list_value_length(lists).fill_null(0).to_numpy().astype(np.int64)


def _numbers(column: pa.Array, default: float) -> Floats:
    return column.fill_null(float(default)).to_numpy()


def _items(lists: pa.ListArray, wanted: Flags) -> Floats:
    """Return a copy, because numba would compile every kernel again for read-only arrays."""
    return np.array(
        (lists if wanted.all() else lists.filter(wanted)).flatten().to_numpy(zero_copy_only=False)
    )
