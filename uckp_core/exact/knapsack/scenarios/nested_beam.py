"""Dynamic programming over nested knapsacks: give each job a class, keeping the most promising states.

A state is the room left in each knapsack. Its bound lets each knapsack choose among the remaining jobs
by itself, as if the deadline were known. The longest jobs go first, because short ones nest easily.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.exact.knapsack.scenarios.frontiers import Frontiers, most_weight
from uckp_core.exact.knapsack.scenarios.nest import Nest
from uckp_core.exact.knapsack.selection import clear_slots, find_twin, rank_moves


class Beam(NamedTuple):
    """Two layers of states that take turns, and the moves that made the states of every layer.

    A state's row holds its room in each knapsack and then its value. A move is
    `parent * classes + class`. No state that was dropped had a bound above `dropped[0]`.
    """

    states: Floats
    sizes: Ints
    trail: np.ndarray
    dropped: Floats


def bytes_per_state(nest: Nest) -> int:
    """Return the memory that a beam takes for each unit of its width."""
    return 4 * len(nest.times) + 48 * len(nest.levels) + 32


@routine
def start_beam(nest: Nest, width: int) -> Beam:
    """Return a beam that holds the state before any job."""
    jobs = len(nest.times)
    steps = len(nest.capacities)
    trail = np.empty((jobs, width), np.int32)
    beam = Beam(np.empty((2, width, steps + 1)), np.empty(jobs + 1, np.int64), trail, np.empty(1))
    for step in range(steps):
        beam.states[0, 0, step] = nest.capacities[step]
    beam.states[0, 0, steps] = 0.0
    beam.sizes[0] = 1
    beam.dropped[0] = 0.0
    return beam


@kernel
def best_classes(beam: Beam) -> Ints:
    """Return each job's class in the best state of the last layer, which must not be empty."""
    classes = np.empty(len(beam.trail), np.int64)
    state = _best_state(beam)
    for job in range(len(classes) - 1, -1, -1):
        state, classes[job] = divmod(beam.trail[job, state], beam.states.shape[2])
    return classes


@kernel
def bound_after(beam: Beam, floor: float, held_value: float) -> float:
    """Return what a finished beam proves, if other jobs earn `held_value` beside its own."""
    jobs = len(beam.trail)
    bound = max(floor, beam.dropped[0])
    if beam.sizes[jobs]:
        bound = max(bound, beam.states[jobs % 2, _best_state(beam), -1])
    return (held_value + bound) * (1 + (jobs + beam.states.shape[2] + 32) * ULP)


@helper
def _best_state(beam: Beam) -> int:
    jobs = len(beam.trail)
    best = 0
    for state in range(beam.sizes[jobs]):
        if beam.states[jobs % 2, state, -1] > beam.states[jobs % 2, best, -1]:
            best = state
    return best


@kernel
def advance_beam(nest: Nest, frontiers: Frontiers, beam: Beam, floor: float, first: int, stop: int) -> None:
    """Give classes to the jobs `range(first, stop)`, leaving out moves whose bound is at most `floor`."""
    classes = len(nest.levels)
    width = beam.trail.shape[1]
    bounds = np.empty(width * classes)
    skipped = np.empty((classes, 2))
    moves = np.empty(width * classes, np.int64)
    ranked = np.empty(width * classes, np.int64)
    slots = np.empty(width * max(classes, 4) + 64, np.int64)
    for job in range(first, stop):
        count = _list_moves(nest, frontiers, beam, job, floor, moves, bounds, skipped)
        rank_moves(bounds, count, count > width, ranked, slots)
        _make_moves(nest, beam, job, count, ranked, moves, bounds, slots)


@helper
def _list_moves(
    nest: Nest,
    frontiers: Frontiers,
    beam: Beam,
    job: int,
    floor: float,
    moves: Ints,
    bounds: Floats,
    skipped: Floats,
) -> int:
    """Write each move whose bound is above `floor`, and return how many there are."""
    weight = nest.weights[job]
    time = nest.times[job]
    levels = nest.levels
    steps = len(nest.capacities)
    row = len(nest.times) - job - 1
    count = 0
    states = beam.states[job % 2]
    for parent in range(beam.sizes[job]):
        # `skipped[k]` is what knapsack k can still gain without this job, and what those before it earn.
        total = states[parent, steps]
        for step in range(steps):
            skipped[step, 0] = most_weight(frontiers, row, states[parent, step])
            skipped[step, 1] = total
            total += (levels[step] - levels[step + 1]) * skipped[step, 0]
        moves[count] = parent * (steps + 1) + steps
        bounds[count] = total
        count += total > floor
        later = 0.0
        for step in range(steps - 1, -1, -1):
            if states[parent, step] < time:
                break
            rest = most_weight(frontiers, row, states[parent, step] - time)
            later += (levels[step] - levels[step + 1]) * rest
            # An earlier knapsack can hold no more of the remaining jobs than this one.
            capped = step
            while capped and skipped[capped - 1, 0] > rest:
                capped -= 1
            total = (
                skipped[capped, 1] + (levels[capped] - levels[step]) * rest + levels[step] * weight + later
            )
            moves[count] = parent * (steps + 1) + step
            bounds[count] = total
            count += total > floor
    return count


@helper
def _make_moves(
    nest: Nest, beam: Beam, job: int, count: int, ranked: Ints, moves: Ints, bounds: Floats, slots: Ints
) -> None:
    """Fill the next layer. Of states with the same room, the most valuable stands for all."""
    parents = beam.states[job % 2]
    children = beam.states[1 - job % 2]
    steps = len(nest.capacities)
    width = beam.trail.shape[1]
    size = 0
    slot_count = clear_slots(slots, min(count, width))
    for rank in range(count):
        if size == width:
            beam.dropped[0] = max(beam.dropped[0], bounds[ranked[rank]])
            continue
        parent, own = divmod(moves[ranked[rank]], steps + 1)
        room = np.inf
        for step in range(steps - 1, -1, -1):
            room = min(room, parents[parent, step] - (nest.times[job] if step >= own else 0.0))
            children[size, step] = room
        value = parents[parent, steps] + nest.levels[own] * nest.weights[job]
        state = find_twin(children, size, steps, slots, slot_count)
        if state == size or value > children[state, steps]:
            children[state, steps] = value
            beam.trail[job, state] = moves[ranked[rank]]
        size += state == size
    beam.sizes[job + 1] = size
