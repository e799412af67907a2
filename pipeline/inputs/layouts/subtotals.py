"""Rows that hold the sums of the rows right below or above them, under a name of their own such as `Phase 1`.

Nothing but the sums marks them, and small numbers often add up by chance. So the number of such rows is held
against the number that the other rows give in a random order.
"""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints

# An input that has subtotals has some near its start.
FILES_EXAMINED, ROWS_EXAMINED = 20, 2000
_EXACT, _ROUNDED = 1e-9, 1e-3
_MOST_SHUFFLES, _MOST_ROWS_SHUFFLED = 200, 8000
# A long table gets few shuffles, so its estimate is rougher.
_SIGNIFICANCE, _SIGNIFICANCE_IF_LONG = 0.01, 0.0001
_LONG_TABLE = 400
_LEAST_LARGE_AMOUNT = 50
_SIMPLE_DENOMINATORS = 12
# A table that is nearly all groups needs no test, and may be too short for one.
_LEAST_SHARE_IN_GROUPS = 0.85


class _Sums(NamedTuple):
    """The positions of the rows that hold sums, and how many rows each of them sums up."""

    positions: Ints
    lengths: Ints


@np.errstate(all="ignore")
def likely_subtotals(weights: Floats, times: Floats, runs: Ints) -> list[int]:
    """Return their positions. Consecutive rows of one instance have the same number in `runs`."""
    amounts = np.stack([weights, times])
    is_sound = (np.isfinite(amounts) & (amounts >= 0)).all(axis=0)
    positions = np.flatnonzero(is_sound)
    amounts = amounts[:, is_sound]
    runs = runs[is_sound]
    if len(runs) < 3 or not amounts.any(axis=1).all():
        return []
    tolerance = _EXACT if np.array_equal(amounts, np.rint(amounts)) else _ROUNDED
    for order in (slice(None), slice(None, None, -1)):
        found = _sums_of_next_rows(amounts[:, order], runs[order], tolerance)
        if len(found.positions) and _is_no_chance(found, amounts[:, order], runs[order], tolerance):
            return sorted(positions[order][found.positions].tolist())
    return []


def _sums_of_next_rows(amounts: Floats, runs: Ints, tolerance: float) -> _Sums:
    """Find the rows whose weight and time are both the sums of two or more rows that follow."""
    # Both amounts must fit, so their mixture must too, and that rises from row to row even where one is 0.
    sizes = (amounts / amounts.max(axis=1, keepdims=True)).sum(axis=0)
    reached = sizes.cumsum()
    lasts = np.minimum(reached.searchsorted(reached + sizes * (1 - tolerance)), len(runs) - 1)
    fits = (reached[lasts] - reached <= sizes * (1 + tolerance)) & (runs[lasts] == runs)
    positions = np.flatnonzero(fits & (lasts - np.arange(len(runs)) > 1))
    lasts = lasts[positions]
    totals = amounts.cumsum(axis=1)
    stated = amounts[:, positions]
    errors = abs(totals[:, lasts] - totals[:, positions] - stated)
    # A row followed by an empty job and its own twin sums up nothing.
    are_sums = (errors <= tolerance * stated).all(axis=0) & (
        sizes[lasts] < sizes[positions] * (1 - tolerance)
    )
    return _Sums(positions[are_sums], (lasts - positions)[are_sums])


def _is_no_chance(found: _Sums, amounts: Floats, runs: Ints, tolerance: float) -> bool:
    count = len(found.positions)
    if _are_trivial(found, amounts):
        return False
    if count > 1 and _share_in_groups(found, len(runs)) >= _LEAST_SHARE_IN_GROUPS:
        return True
    others = np.delete(amounts, found.positions, axis=1)
    expected = _expected_by_chance(others, np.delete(runs, found.positions), tolerance)
    # Poisson's tail is at most expected^count / count!
    log_chance = count * math.log(expected) - math.lgamma(count + 1)
    is_long = len(runs) > _LONG_TABLE
    return log_chance <= math.log(_SIGNIFICANCE_IF_LONG if is_long else _SIGNIFICANCE)


def _are_trivial(found: _Sums, amounts: Floats) -> bool:
    """Return whether the sums are all of one small pair, such as 3 = 1 + 2 or 90 = 30 + 60."""
    sums = amounts[:, found.positions]
    if (sums != sums[:, :1]).any() or found.lengths.max() > 2 or sums.min() >= _LEAST_LARGE_AMOUNT:
        return False
    position = found.positions[0]
    # The ratio of two round numbers is a simple fraction.
    ratios = np.nan_to_num(amounts[:, position + 1] / amounts[:, position])
    multiples = np.outer(ratios, np.arange(1, _SIMPLE_DENOMINATORS + 1))
    return bool(np.isclose(multiples, np.rint(multiples)).any(axis=1).all())


def _share_in_groups(found: _Sums, rows: int) -> float:
    """Return the share of the rows that hold sums or are summed up."""
    in_group = np.zeros(rows, np.bool_)
    for position, length in zip(found.positions.tolist(), found.lengths.tolist(), strict=True):
        in_group[position : position + length + 1] = True
    return float(in_group.mean())


def _expected_by_chance(amounts: Floats, runs: Ints, tolerance: float) -> float:
    """Return how many rows hold sums, on average, when the rows of each instance are shuffled."""
    shuffles = min(_MOST_SHUFFLES, max(1, _MOST_ROWS_SHUFFLED // len(runs)))
    all_runs = (runs + (runs.max() + 1) * np.arange(shuffles)[:, None]).ravel()
    order = np.argsort(all_runs + np.random.default_rng(0).random(len(all_runs)))
    found = _sums_of_next_rows(amounts[:, order % len(runs)], all_runs[order], tolerance)
    return (len(found.positions) + 0.5) / shuffles
