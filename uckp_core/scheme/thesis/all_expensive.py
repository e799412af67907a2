"""§4.2: with no cheap jobs, the best order is a longest path through the prefix sets.

Every job then ends at the time p(s) of its set, so f is read there and needs no regions.
"""

from collections.abc import Callable

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import kernel
from uckp_core.scheme.thesis.prefix_sets import PrefixSets
from uckp_core.scheme.thesis.special import Special
from uckp_core.scheme.thesis.split import Split
from uckp_core.scheme.thesis.ticks import levels_at

_SETS_PER_SLICE = 1 << 17


def best_order(sets: PrefixSets, split: Split, expired: Callable[[], bool]) -> Special | None:
    """Return the longest path from the empty set, or None if the time ran out."""
    lengths = np.zeros(len(sets.times))
    last_links = np.zeros(len(sets.times), np.int64)
    for start in range(1, len(lengths), _SETS_PER_SLICE):
        if expired():
            return None
        levels = levels_at(split.f, sets.times[start : start + _SETS_PER_SLICE])
        _extend_paths(sets, split.expensive.weights, start, levels, lengths, last_links)
    prefix_set = best = int(lengths.argmax())
    placed = []
    while prefix_set:
        placed.append((sets.added[last_links[prefix_set]], 0))
        prefix_set = sets.parents[last_links[prefix_set]]
    return Special.of(lengths[best], placed[::-1])


@kernel
def _extend_paths(
    sets: PrefixSets, weights: Floats, start: int, levels: Floats, lengths: Floats, last_links: Ints
) -> None:
    for prefix_set in range(start, start + len(levels)):
        longest = -1.0
        last_link = 0
        for link in range(sets.first_link[prefix_set], sets.first_link[prefix_set + 1]):
            length = lengths[sets.parents[link]] + weights[sets.added[link]] * levels[prefix_set - start]
            if length > longest:
                longest = length
                last_link = link
        lengths[prefix_set] = longest
        last_links[prefix_set] = last_link
