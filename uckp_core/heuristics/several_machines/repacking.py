"""Under a deadline with steps, fill a few machines afresh, so that their jobs end just in time.

Given a sequence of jobs, a knapsack table finds the subsequence that earns most on one machine. Each job is
charged about its net under the Lagrange multipliers, which is what it would earn elsewhere. The last machine
to be filled takes the best of what is left, free of charge.
"""

from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.blocks import WIDTH, empty_rows, larger, largest, load, repeated, store
from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.compiling.vectors import bits
from uckp_core.heuristics.random_numbers import below, uniform
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.schedule import play_out
from uckp_core.problem.sorting import sort_by_key

_MOST_WHOLE_CELLS, _CELLS = 1536, 1024
_MARGIN_IN_CELLS = 1.5
"""Times are rounded to the nearest cell, so a sum of them may be this much too short."""
_MOST_CANDIDATES, _MOST_WAITING = 128, 24
_MOST_FILLED_AT_FIRST = 4
_LEAST_CHARGE, _MOST_CHARGE = 0.85, 1.07
_DENSITY_NOISE, _TIME_NOISE = 0.35, 2.5
"""How much a job's place in the sequence varies: as a share of its density, and in mean jobs."""
_WAITING = -1
_single: Any = np.float32


class Pieces(NamedTuple):
    """Jobs by falling density, with their `nets`. After `horizon`, nothing is earned."""

    weights: Floats
    times: Floats
    nets: Floats
    curve: Curve
    horizon: float
    whole: bool


class _Packing(NamedTuple):
    """Each job's machine or `_WAITING`, when it starts, and what it earns."""

    machine: Ints
    starts: Floats
    earnings: Floats


class _Table(NamedTuple):
    """`best[k, t]` is the most that some of the first k candidates earn if they end in cell t.

    The rows go on past the `cells`, to make whole blocks.
    """

    best: np.ndarray
    levels: np.ndarray
    lengths: Ints
    unit: float
    cells: int


@kernel
def repack(pieces: Pieces, machines: int, order: Ints, state: Ints, tries: int, enough: float) -> None:
    """Improve an order in place. Stop after so many tries, or once it is worth `enough`."""
    pieces = borrowed(pieces)
    count = len(order)
    packing, value = _packing_of(pieces, machines, order)
    trial = _Packing(np.empty(count, np.int64), np.empty(count), np.empty(count))
    table = _table_for(pieces, value / count)
    chosen = np.empty(max(machines, 2), np.int64)
    for attempt in range(tries):
        if value >= enough:
            break
        size = _choose_machines(machines, attempt == 0, chosen, state)
        candidates = _candidates(pieces, packing, chosen[:size], attempt & 1, state)
        gain = 0.0
        for job in candidates:
            gain -= packing.earnings[job]
            trial.machine[job] = _WAITING
            trial.earnings[job] = 0.0
        share = _LEAST_CHARGE + (_MOST_CHARGE - _LEAST_CHARGE) * (uniform(state) if attempt else 0.55)
        for turn in range(size):
            gain += _fill_machine(pieces, table, candidates, trial, chosen[turn], share * (turn < size - 1))
        if gain >= 0:
            value += gain
            for job in candidates:
                packing.machine[job] = trial.machine[job]
                packing.starts[job] = trial.starts[job]
                packing.earnings[job] = trial.earnings[job]
    keys = trial.machine
    for job in range(count):
        order[job] = job
        keys[job] = bits(np.inf if packing.machine[job] == _WAITING else packing.starts[job])
    sort_by_key(keys, order)


@routine
def _packing_of(pieces: Pieces, machines: int, order: Ints) -> tuple[_Packing, float]:
    count = len(order)
    packing = _Packing(np.empty(count, np.int64), np.empty(count), np.empty(count))
    times = np.empty(count)
    machine = np.empty(count, np.int64)
    for position in range(count):
        times[position] = pieces.times[order[position]]
    ends = play_out(times, True, machines, machine, None)
    value = 0.0
    for position in range(count):
        job = order[position]
        earned = pieces.weights[job] * discount(pieces.curve, ends[position])
        packing.machine[job] = machine[position] if earned else _WAITING
        packing.starts[job] = max(ends[position] - times[position], 0.0)
        packing.earnings[job] = earned
        value += earned
    return packing, value


@routine
def _table_for(pieces: Pieces, unit: float) -> _Table:
    is_exact = pieces.whole and pieces.horizon <= _MOST_WHOLE_CELLS
    width = 1.0 if is_exact else pieces.horizon / _CELLS
    cells = int(pieces.horizon / width) + 1
    rows = empty_rows(min(len(pieces.times), _MOST_CANDIDATES) + 2, cells // WIDTH + 2)
    levels = rows[0]
    lengths = np.empty(len(pieces.times), np.int64)
    for cell in range(len(levels)):
        rows[1, cell] = -np.inf if cell else 0.0
        levels[cell] = discount(pieces.curve, (cell + (0.0 if is_exact else _MARGIN_IN_CELLS)) * width)
    for job in range(len(lengths)):
        lengths[job] = max(int(min(pieces.times[job] / width + 0.5, cells)), 1)
    return _Table(rows[1:], levels, lengths, unit, cells)


@helper
def _choose_machines(machines: int, is_first: bool, chosen: Ints, state: Ints) -> int:
    """Write all the machines if they are few and this is the first try, and otherwise two."""
    if is_first and machines <= _MOST_FILLED_AT_FIRST:
        for machine in range(machines):
            chosen[machine] = machine
        return machines
    chosen[0] = below(machines, state)
    chosen[1] = (chosen[0] + 1 + below(machines - 1, state)) % machines
    return 2


@routine
def _candidates(pieces: Pieces, packing: _Packing, machines: Ints, by_time: int, state: Ints) -> Ints:
    """Return the jobs of some machines and the densest that wait, roughly by density or by when they run.

    If they are too many for the table, return none.
    """
    jobs = np.empty(_MOST_CANDIDATES, np.int64)
    keys = np.empty(_MOST_CANDIDATES, np.int64)
    running = 0
    for job in range(len(pieces.times)):
        for machine in machines:
            running += packing.machine[job] == machine
    room = min(_MOST_CANDIDATES - running, _MOST_WAITING)
    mean_time = pieces.horizon * len(machines) / max(running, 1)
    count = 0
    for job in range(len(pieces.times) if room >= 0 else 0):
        waits = packing.machine[job] == _WAITING
        is_candidate = waits and room > 0
        room -= is_candidate
        for machine in machines:
            is_candidate |= packing.machine[job] == machine
        if not is_candidate:
            continue
        luck = uniform(state)
        if not by_time:
            place = pieces.times[job] / pieces.weights[job] * (1 + _DENSITY_NOISE * luck)
        elif waits:
            place = pieces.horizon * np.sqrt(luck) + mean_time * _TIME_NOISE / 2
        else:
            place = packing.starts[job] + pieces.times[job] / 2 + mean_time * _TIME_NOISE * luck
        jobs[count] = job
        keys[count] = bits(place)
        count += 1
    sort_by_key(keys[:count], jobs[:count])
    return jobs[:count]


@routine
def _fill_machine(
    pieces: Pieces, table: _Table, candidates: Ints, trial: _Packing, machine: int, share: float
) -> float:
    """Give a machine the best subsequence of the candidates that still wait, and return what it earns."""
    jobs = np.empty(len(candidates), np.int64)
    count = 0
    for job in candidates:
        jobs[count] = job
        count += trial.machine[job] == _WAITING
    best = table.best
    for row in range(count):
        job = jobs[row]
        weight = _single(pieces.weights[job] / table.unit)
        charge = _single(share * pieces.nets[job] / table.unit)
        _add_job(best[row], best[row + 1], table.levels, table.lengths[job], weight, charge)
    last_cell = _best_cell(best[count], table.cells)
    for row in range(count - 1, -1, -1):
        if best[row + 1, last_cell] != best[row, last_cell]:
            trial.machine[jobs[row]] = machine
            last_cell -= table.lengths[jobs[row]]
    end = earned = 0.0
    for job in jobs[:count]:
        if trial.machine[job] == machine:
            trial.starts[job] = end
            end += pieces.times[job]
            trial.earnings[job] = pieces.weights[job] * discount(pieces.curve, end)
            earned += trial.earnings[job]
    return earned


@helper
def _add_job(
    before: np.ndarray, after: np.ndarray, levels: np.ndarray, length: int, weight: float, charge: float
) -> None:
    weights = repeated(weight)
    charges = repeated(charge)
    for cell in range(0, length, WIDTH):
        store(after, cell, load(before, cell))
    # The second block overlaps the first, so that it and all later ones start a cache line.
    cell = length
    while cell + WIDTH <= len(levels):
        taken = load(before, cell - length) + (weights * load(levels, cell) - charges)
        store(after, cell, larger(taken, load(before, cell)))
        cell = (cell | WIDTH - 1) + 1


@helper
def _best_cell(row: np.ndarray, cells: int) -> int:
    """Return the first cell that earns most."""
    for cell in range(cells, len(row)):
        row[cell] = -np.inf
    peaks = load(row, 0)
    for first in range(0, cells, WIDTH):
        peaks = larger(load(row, first), peaks)
    most = largest(peaks)
    cell = 0
    while row[cell] < most:
        cell += 1
    return cell
