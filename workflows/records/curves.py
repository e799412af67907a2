"""The deadlines of a batch as the screen's curves. Those of one shape are built together."""

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.amounts import is_amount
from uckp_core.problem.curve import STEPS
from uckp_core.problem.deadlines import are_scenarios, scenarios_of_rows
from uckp_core.problem.errors import InputError
from uckp_core.problem.specs import formulas_among
from uckp_core.screen.batch import NO_CURVE, curve_as_given
from workflows.records.cells import lengths_of
from workflows.records.instances import spec_deadline

CURVE_FIELDS = ("kind", "first_knot", "knots", "first_level", "levels")


class Curves:
    """The valid deadlines of the `wanted` rows. `places` holds each row's `CURVE_FIELDS`."""

    def __init__(self, instances: pa.RecordBatch, wanted: Flags) -> None:
        self.places = _no_places(len(wanted))
        self.knots: list[Floats] = []
        self.levels: list[Floats] = []
        self._knot_count = 0
        self._level_count = 0
        numbers = instances["deadline"].to_numpy(zero_copy_only=False)
        fixed = np.flatnonzero(wanted & is_amount(numbers))
        self.places[fixed] = self._add_alike(STEPS, numbers[fixed, np.newaxis] + 0.0, np.array([1.0, 0.0]))
        if len(chosen := _stated(instances["deadline_spec"], wanted)):
            specs = instances["deadline_spec"].take(chosen).dictionary_encode()
            self.places[chosen] = self._add_specs(specs.dictionary.to_pylist())[specs.indices.to_numpy()]
        if len(chosen := _stated(instances["deadline_values"], wanted)):
            self._add_lists(instances["deadline_values"], instances["deadline_probs"], chosen)

    def _add_specs(self, specs: list[str]) -> Ints:
        places = _no_places(len(specs))
        for formulas in formulas_among(specs):
            places[formulas.positions] = self._add_alike(formulas.kind, formulas.knots, formulas.levels)
        for position in np.flatnonzero(places[:, 0] == NO_CURVE).tolist():
            try:
                kind, knots, levels = curve_as_given(spec_deadline(specs[position]))
            except InputError:
                continue
            first_knot, first_level = self._store(knots, levels)
            places[position] = kind, first_knot, len(knots), first_level, len(levels)
        return places

    def _add_lists(self, values: pa.ListArray, probabilities: pa.ListArray, chosen: Ints) -> None:
        counts = lengths_of(values)
        has_masses = probabilities.is_valid().to_numpy(zero_copy_only=False)
        fits = (counts > 0) & (~has_masses | (lengths_of(probabilities) == counts))
        chosen = chosen[fits[chosen]]
        shapes = 2 * counts[chosen] + has_masses[chosen]
        all_times = _Lists(values)
        all_masses = _Lists(probabilities)
        for shape in set(shapes.tolist()):
            rows = chosen[shapes == shape]
            times = all_times.table(rows, counts[rows[0]])
            masses = all_masses.table(rows, counts[rows[0]]) if has_masses[rows[0]] else None
            self._add_scenarios(rows, times, masses)

    def _add_scenarios(self, rows: Ints, times: Floats, masses: Floats | None) -> None:
        # Instances often share one long history, which is then sorted once.
        is_new = np.ones(len(rows), np.bool_)
        is_new[1:] = (times[1:] != times[:-1]).any(axis=1)
        if masses is not None:
            is_new[1:] |= (masses[1:] != masses[:-1]).any(axis=1)
        is_accepted = are_scenarios(times, masses)
        is_new &= is_accepted
        knots, levels, counts = scenarios_of_rows(times[is_new], None if masses is None else masses[is_new])
        first_knot, first_level = self._store(knots, levels)
        starts = counts.cumsum() - counts
        places = np.empty((len(counts), len(CURVE_FIELDS)), np.int64)
        places[:, 0] = STEPS
        places[:, 1] = first_knot + starts
        places[:, 2] = counts
        places[:, 3] = first_level + starts + np.arange(len(counts))
        places[:, 4] = counts + 1
        self.places[rows[is_accepted]] = places[is_new.cumsum()[is_accepted] - 1]

    def _add_alike(self, kind: int, knots: Floats, levels: Floats) -> Ints:
        """Add curves that share their levels, with a row of knots for each, and return their places."""
        count, width = knots.shape
        first_knot, first_level = self._store(knots.reshape(-1), levels)
        places = np.empty((count, len(CURVE_FIELDS)), np.int64)
        places[:] = kind, first_knot, width, first_level, len(levels)
        places[:, 1] += width * np.arange(count)
        return places

    def _store(self, knots: Floats, levels: Floats) -> tuple[int, int]:
        """Append knots and levels, and return where they start."""
        firsts = self._knot_count, self._level_count
        self.knots.append(knots)
        self.levels.append(levels)
        self._knot_count += len(knots)
        self._level_count += len(levels)
        return firsts


class _Lists:
    """A column of lists of numbers, with NaN for a missing one."""

    def __init__(self, lists: pa.ListArray) -> None:
        self._starts = lists.offsets.to_numpy()
        self._items = lists.values[self._starts[0] : self._starts[-1]].to_numpy(zero_copy_only=False)

    def table(self, rows: Ints, count: int) -> Floats:
        """Return some lists that each have `count` items."""
        return sliding_window_view(self._items, count)[self._starts[rows] - self._starts[0]]


def _no_places(count: int) -> Ints:
    places = np.zeros((count, len(CURVE_FIELDS)), np.int64)
    places[:, 0] = NO_CURVE
    return places


def _stated(column: pa.Array, wanted: Flags) -> Ints:
    if column.null_count == len(column):
        return np.empty(0, np.int64)
    return np.flatnonzero(wanted & column.is_valid().to_numpy(zero_copy_only=False))
