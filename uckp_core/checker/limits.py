"""The earliest tick by which so many jobs, or so much weight, can be done."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.effort import Effort
from uckp_core.checker.ticks import ULP


def earliest_ends(lengths: Floats, machines: int) -> Floats:
    """Return a tick before which the first job to end cannot do so, one for the second, and so on."""
    work = np.append(0, np.sort(lengths).cumsum())
    count = np.arange(1, len(lengths) + 1)
    # However `count` jobs are shared out, this many of the fullest machines hold that many between them.
    fullest = (count - 1) % machines + 1
    held = fullest * ((count - 1) // machines + 1)
    least_end = np.maximum(work[count] / machines, work[held] / fullest)
    return np.ceil(least_end * (1 - 2 * ULP))


def earliest_weights(
    weights: Floats, lengths: Floats, machines: int, last: int, width: int, effort: Effort
) -> tuple[Floats, Floats]:
    """Return rising ticks up to `last`, and how much more weight can be done from each of them on.

    This is the table of a 0/1 knapsack that holds all the machines' time, in entries of `width` ticks.
    """
    size = machines * last // width + 1
    effort.spend(len(weights) * (size / 8 + 256), size)
    heaviest = np.zeros(size)
    for weight, entries in zip(weights, (lengths // width).astype(np.int64), strict=True):
        if entries < size:
            heaviest[entries:] = np.maximum(heaviest[entries:], heaviest[: size - entries] + weight)
    heaviest *= 1 + len(weights) * ULP
    ticks = -(-np.arange(size) * width // machines)
    gains = np.diff(heaviest, prepend=0)
    return ticks[gains > 0].astype(np.float64), gains[gains > 0]
