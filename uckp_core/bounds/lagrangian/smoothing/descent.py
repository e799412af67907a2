"""Minimising a smooth convex function of numbers >= 0, by L-BFGS with its steps cut off at 0.

The caller evaluates the function, so a descent can run inside a kernel and be paused between any two
evaluations. That, and sums that do not depend on the threads of a BLAS, are why scipy's is not used.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.compiling.blocks import WIDTH, load, repeated, store, total_of
from uckp_core.compiling.decorators import helper, routine

_MEMORY = 8
_VALUE, _STRIDE, _SCALE, _PAIRS = range(4)


class Descent(NamedTuple):
    """The best `point` so far with its `slopes`, and the `trial` to evaluate next.

    `moves` and `turns` are rings of the last changes in the point and in the slopes, and `products` holds
    their dot products and scratch space.
    """

    trial: Floats
    point: Floats
    slopes: Floats
    direction: Floats
    moves: Floats
    turns: Floats
    products: Floats
    numbers: Floats


@routine
def start_descent(point: Floats, scale: float) -> Descent:
    """Return a descent whose first step is `scale` times the slopes."""
    size = len(point)
    trial = np.empty(size)
    own_point = np.empty(size)
    slopes = np.empty(size)
    numbers = np.empty(4)
    for index in range(size):
        trial[index] = point[index]
        own_point[index] = point[index]
        slopes[index] = 0.0
    numbers[_VALUE] = np.inf
    numbers[_STRIDE] = 1
    numbers[_SCALE] = scale
    numbers[_PAIRS] = 0
    moves = np.empty((_MEMORY, size))
    turns = np.empty((_MEMORY, size))
    products = np.empty((2, _MEMORY))
    return Descent(trial, own_point, slopes, np.empty(size), moves, turns, products, numbers)


@helper
def advance(descent: Descent, value: float, slopes: Floats) -> None:
    """Take the function's value and slopes at the trial, and set the next trial."""
    numbers = descent.numbers
    if numbers[_VALUE] < np.inf:
        _remember(descent, slopes)
    if value < numbers[_VALUE]:
        for index in range(len(descent.point)):
            descent.point[index] = descent.trial[index]
            descent.slopes[index] = slopes[index]
        numbers[_VALUE], numbers[_STRIDE] = value, min(1.0, 4 * numbers[_STRIDE])
    else:
        numbers[_STRIDE] /= 2
    _aim(descent)
    for index in range(len(descent.point)):
        descent.trial[index] = max(descent.point[index] - numbers[_STRIDE] * descent.direction[index], 0.0)


@helper
def keep_if_lowest(descent: Descent, estimate: float, least: float, lowest: Floats) -> float:
    """Copy the trial to `lowest` if some estimate there is the `least` so far, and return the least."""
    if not estimate < least:
        return least
    for index in range(len(lowest)):
        lowest[index] = descent.trial[index]
    return estimate


@helper
def _remember(descent: Descent, slopes: Floats) -> None:
    """Learn the curvature between the point and the trial, whether or not the trial was better."""
    slot = int(descent.numbers[_PAIRS]) % _MEMORY
    move = descent.moves[slot]
    turn = descent.turns[slot]
    for index in range(len(move)):
        move[index] = descent.trial[index] - descent.point[index]
        turn[index] = slopes[index] - descent.slopes[index] if move[index] else 0.0
    product = _dot(move, turn)
    size = _dot(turn, turn)
    if product > 0 and size > 1e-12:
        descent.products[0, slot] = product
        descent.numbers[_SCALE] = product / size
        descent.numbers[_PAIRS] += 1
    else:
        descent.products[0, slot] = np.inf
        descent.numbers[_SCALE] *= 2


@helper
def _aim(descent: Descent) -> None:
    """The two-loop recursion, on the coordinates that 0 does not hold back."""
    direction = descent.direction
    pairs = int(descent.numbers[_PAIRS])
    products = descent.products[0]
    shares = descent.products[1]
    oldest = max(pairs - _MEMORY, 0)
    for index in range(len(direction)):
        direction[index] = 0.0 if _is_held(descent, index) else descent.slopes[index]
    for pair in range(pairs - 1, oldest - 1, -1):
        slot = pair % _MEMORY
        shares[slot] = _dot(descent.moves[slot], direction) / products[slot]
        _add(direction, -shares[slot], descent.turns[slot])
    for index in range(len(direction)):
        direction[index] *= descent.numbers[_SCALE]
    for pair in range(oldest, pairs):
        slot = pair % _MEMORY
        _add(
            direction,
            shares[slot] - _dot(descent.turns[slot], direction) / products[slot],
            descent.moves[slot],
        )
    for index in range(len(direction)):
        if _is_held(descent, index):
            direction[index] = 0.0


@helper
def _is_held(descent: Descent, index: int) -> bool:
    return descent.point[index] == 0 and descent.slopes[index] > 0


@helper
def _dot(one: Floats, other: Floats) -> float:
    in_blocks = len(one) // WIDTH * WIDTH
    sums = repeated(0.0)
    for first in range(0, in_blocks, WIDTH):
        sums = sums + load(one, first) * load(other, first)
    total = total_of(sums)
    for index in range(np.uint64(in_blocks), np.uint64(len(one))):
        total += one[index] * other[index]
    return total


@helper
def _add(target: Floats, factor: float, source: Floats) -> None:
    in_blocks = len(target) // WIDTH * WIDTH
    for first in range(0, in_blocks, WIDTH):
        store(target, first, load(target, first) + repeated(factor) * load(source, first))
    for index in range(np.uint64(in_blocks), np.uint64(len(target))):
        target[index] += factor * source[index]
