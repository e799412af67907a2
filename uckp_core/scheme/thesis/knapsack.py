"""Chapter 3: the scheme for one region, which is a fixed deadline."""

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import kernel
from uckp_core.scheme.thesis.objectives import cheap_worths
from uckp_core.scheme.thesis.prefix_sets import PrefixSets, Windows, members
from uckp_core.scheme.thesis.special import Special
from uckp_core.scheme.thesis.stage import Stage


def packing_values(stage: Stage) -> Floats:
    """Return the value of each prefix set, completed with cheap work up to the deadline."""
    room = stage.split.horizon - stage.sets.times
    return stage.regions.levels[0] * (stage.sets.weights + cheap_worths(stage.split.cheap, room))


def best_packing(sets: PrefixSets, values: Floats) -> Special:
    """Return the special solution of the best prefix set."""
    best = int(values.argmax())
    return Special.of(values[best], [(job, 0) for job in members(sets, best)])


def narrowed_packings(stage: Stage, values: Floats, threshold: float) -> Windows:
    """Return windows that keep only the sets that are part of a packing worth over `threshold`."""
    values = values.copy()
    closes = stage.windows.closes.copy()
    _pass_to_subsets(stage.sets, values)
    closes[values <= threshold] = -1
    return Windows(stage.windows.opens, closes)


@kernel
def _pass_to_subsets(sets: PrefixSets, values: Floats) -> None:
    for prefix_set in range(len(values) - 1, 0, -1):
        for link in range(sets.first_link[prefix_set], sets.first_link[prefix_set + 1]):
            values[sets.parents[link]] = max(values[sets.parents[link]], values[prefix_set])
