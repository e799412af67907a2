"""A first turn of the scheme (§4.3): a few expensive jobs placed exactly, among the rest as a fluid.

Time is cut into cells. The giants' lengths and starts are rounded down to them, and each cell of the fluid
is paid as if it ran at its start, so the best special solution bounds every schedule.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.outlines.outline import Outline, cell_reaching, level_in
from uckp_core.compiling.decorators import helper, routine
from uckp_core.screen.incumbent import Jobs


@routine
def place_giants(jobs: Jobs, envelope: Outline, giants: Ints, width: float, cells: int, order: Ints) -> float:
    """Return the bound, and write the order that the best special solution suggests."""
    levels = np.empty(cells + 1)
    piece = 0
    for cell in range(cells + 1):
        piece = cell_reaching(envelope, piece, cell * width)
        levels[cell] = level_in(envelope, piece, cell * width)
    tail = levels[cells]
    for cell in range(cells + 1):
        levels[cell] -= tail
    is_giant = np.empty(len(order), np.bool_)
    total_weight = 0.0
    for job in range(len(order)):
        is_giant[job] = False
        total_weight = total_weight + jobs.weights[job]
    shrink = jobs.curve.shrink if width == 1 else 1 - 1e-12
    sets = 1 << len(giants)
    lengths = np.empty(sets, np.int64)
    totals = np.empty(sets)
    lengths[0] = 0
    totals[0] = 0.0
    for number in range(len(giants)):
        is_giant[giants[number]] = True
        for before in range(1 << number):
            totals[before | 1 << number] = total = totals[before] + jobs.times[giants[number]]
            lengths[before | 1 << number] = int(min(total / width * shrink, cells))
    worths = np.empty(cells)
    worths = worths[: _pour(jobs, is_giant, width, worths)]
    # best[set, k]: the most that a set of giants and the first k + 1 cells of the fluid earn.
    best = np.empty(sets * len(worths))
    most = 0.0
    last_set = 0
    last_cell = 0
    for chosen in range(sets):
        reach = min(len(worths), cells - lengths[chosen])
        if reach > 0:
            value = _fill(best, chosen, jobs.weights, giants, worths, levels[lengths[chosen] :][:reach])
            if value > most:
                most = value
                last_set = chosen
                last_cell = reach - 1
    starts = np.empty(len(giants))
    placed = _trace(best, last_set, last_cell, jobs.weights, giants, worths, levels, lengths, starts, order)
    _merge(jobs, is_giant, giants, starts[:placed], width, last_set, order)
    return (most + tail * total_weight) * (1 + 1e-9)


@helper
def _pour(jobs: Jobs, is_giant: np.ndarray, width: float, worths: Floats) -> int:
    """Write the weight in each cell of the other jobs, densest first, and return how many cells they use."""
    cell = 0
    room = width
    worths[0] = 0.0
    for job in range(len(is_giant)):
        if is_giant[job]:
            continue
        left = jobs.times[job]
        density = jobs.weights[job] / jobs.times[job]
        while left >= room:
            worths[cell] += density * room
            cell = cell + 1
            left = left - room
            room = width
            if cell == len(worths):
                return cell
            worths[cell] = 0.0
        worths[cell] += density * left
        room -= left
    return cell + 1


@helper
def _fill(best: Floats, chosen: int, weights: Floats, giants: Ints, worths: Floats, levels: Floats) -> float:
    """What came last in a cell is one of the giants or, if none starts in it, the fluid."""
    own = best[chosen * len(worths) :]
    for cell in range(len(levels)):
        own[cell] = -np.inf
    for number in range(len(giants)):
        if chosen >> number & 1:
            before = best[(chosen ^ 1 << number) * len(worths) :]
            weight = weights[giants[number]]
            for cell in range(len(levels)):
                value = before[cell] + weight * levels[cell]
                own[cell] = value if value > own[cell] else own[cell]
    value = -np.inf if chosen else 0.0
    for cell in range(len(levels)):
        value += worths[cell] * levels[cell]
        own[cell] = value = value if value > own[cell] else own[cell]
    return value


@helper
def _trace(
    best: Floats,
    chosen: int,
    cell: int,
    weights: Floats,
    giants: Ints,
    worths: Floats,
    levels: Floats,
    lengths: Ints,
    starts: Floats,
    order: Ints,
) -> int:
    """List the best solution's giants from the last to the first at the back of `order`, with their cells."""
    placed = 0
    size = len(worths)
    while chosen:
        level = levels[lengths[chosen] + cell]
        found = -1
        for number in range(len(giants)):
            if chosen >> number & 1:
                value = best[(chosen ^ 1 << number) * size + cell] + weights[giants[number]] * level
                found = number if value == best[chosen * size + cell] else found
        if found < 0:
            cell -= 1
        else:
            order[len(order) - 1 - placed] = giants[found]
            starts[placed] = cell
            chosen = chosen ^ 1 << found
            placed = placed + 1
    return placed


@helper
def _merge(
    jobs: Jobs, is_giant: np.ndarray, giants: Ints, starts: Floats, width: float, chosen: int, order: Ints
) -> None:
    """Start each chosen giant before the first other job that would delay it, and the rest last."""
    waiting = len(starts)
    position = 0
    poured = 0.0
    for job in range(len(order) + 1):
        if job < len(order) and is_giant[job]:
            continue
        poured = poured + jobs.times[job] if job < len(order) else np.inf
        while waiting and (starts[waiting - 1] + 1) * width <= poured:
            order[position] = order[len(order) - waiting]
            position = position + 1
            waiting = waiting - 1
        if job < len(order):
            order[position] = job
            position = position + 1
    for number in range(len(giants)):
        if not chosen >> number & 1:
            order[position] = giants[number]
            position = position + 1
