"""Narrowing the block graph of a fine run with the values of a coarser run on the same jobs.

The coarse table bounds what a schedule has earned by the time it passes through (r, s). One backward
sweep bounds what it can still earn. Where the sum cannot beat the threshold, the fine run needs no vertex.
"""

from collections.abc import Callable

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.scheme.thesis.block_graph import BlockGraph
from uckp_core.scheme.thesis.edges import ANY, Vertices
from uckp_core.scheme.thesis.objectives import cheap_worth
from uckp_core.scheme.thesis.prefix_sets import Windows

_ROWS_PER_SLICE = 1 << 17


def narrowed(graph: BlockGraph, windows: Windows, threshold: float, expired: Callable[[], bool]) -> Windows:
    """Return windows that keep every schedule worth over `threshold`, given a solved graph's."""
    narrow = Windows(windows.opens.copy(), windows.closes.copy())
    futures = np.full(graph.size, -np.inf)
    order = graph.vertices.order
    starts = graph.vertices.starts
    stop = len(order)
    while stop and not expired():
        start = min(int(starts.searchsorted(starts[stop] - _ROWS_PER_SLICE)), stop - 1)
        _sweep_back(graph.vertices, graph.table, futures, order[start:stop], threshold, narrow)
        stop = start
    return narrow


@kernel
def _sweep_back(
    vertices: Vertices, table: Floats, futures: Floats, sets: Ints, threshold: float, windows: Windows
) -> None:
    """Finish the futures of sets whose supersets are finished, from the last set to the first.

    From a time t in region r, after x ticks of cheap work, a schedule that beats the threshold can still
    earn at most `futures[(r, s)] - f̂(t) * cheap_worth(x)`.
    """
    ends, levels = vertices.regions
    for place in range(len(sets) - 1, -1, -1):
        done = sets[place]
        first = vertices.last[done] + 1
        last = -1
        later = -np.inf
        for region in range(vertices.last[done], vertices.first[done] - 1, -1):
            row = vertices.rows[done] + region
            worth = cheap_worth(vertices.cheap, ends[region] - vertices.sets.times[done])
            beyond = later - levels[region + 1] * worth if later > -np.inf else 0.0
            later = max(futures[row], levels[region] * worth + max(beyond, 0.0))
            if table[row, ANY] + later > threshold:
                first = region
                last = max(last, region)
            else:
                later = -np.inf
            futures[row] = later
        windows.closes[done] = min(windows.closes[done], ends[last] if last >= 0 else -1)
        if last >= 0:
            windows.opens[done] = max(windows.opens[done], ends[first - 1] + 1 if first else 0)
            for link in range(vertices.sets.first_link[done], vertices.sets.first_link[done + 1]):
                _pass_back(vertices, futures, link, done, first, last)


@helper
def _pass_back(vertices: Vertices, futures: Floats, link: int, done: int, first: int, last: int) -> None:
    """Let a link's job start anywhere in a region and end in any region from `first` to `last` in reach."""
    sets = vertices.sets
    (ends, levels) = vertices.regions
    before = sets.parents[link]
    weight = vertices.weights[sets.added[link]]
    time = sets.times[done] - sets.times[before]
    start = vertices.first[before]
    end = first
    while start <= vertices.last[before] and end <= last:
        latest = min(ends[start] + time, ends[end])
        future = futures[vertices.rows[done] + end]
        overlap = (start == 0 or ends[start - 1] + time < latest) and (end == 0 or ends[end - 1] < latest)
        if overlap and future > -np.inf:
            worth = cheap_worth(vertices.cheap, latest - sets.times[done])
            future += weight * levels[end] + (levels[start] - levels[end]) * worth
            futures[vertices.rows[before] + start] = max(futures[vertices.rows[before] + start], future)
        if latest == ends[end]:
            end += 1
        else:
            start += 1
