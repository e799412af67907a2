"""§4.1: the step function f̂. Here it lies above f, so that what is best under f̂ bounds OPT."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.curve import STEPS
from uckp_core.scheme.thesis.ticks import TickCurve, level_at, levels_at

_MOST_REGIONS = 1 << 18


class Regions(NamedTuple):
    """f̂ is `levels[r]` on `(ends[r - 1], ends[r]]`, from time 0, and is 0 after the last end."""

    ends: Ints
    levels: Floats


@kernel
def cut_off(f: TickCurve, total_time: int, negligible_level: float) -> int:
    """Return t*: the last time, from 0 to `total_time`, at which f is above a negligible level."""
    above = 0
    below = total_time + 1
    while below - above > 1:
        middle = (above + below) >> 1
        if level_at(f, middle) > negligible_level:
            above = middle
        else:
            below = middle
    return above


def make_regions(f: TickCurve, horizon: int, tolerance: float, typical_level: float) -> Regions:
    """Return regions up to the horizon on which `f <= f̂ <= f + tolerance * (f + typical_level)`.

    Any order then gains at most `tolerance * (its value + typical_level * total weight)` from f̂.
    """
    most = min(int(3 * (2 - math.log(min(typical_level, 1))) / math.log1p(tolerance)) + 2, _MOST_REGIONS)
    ends = np.empty(most, np.int64)
    levels = np.empty(most)
    count = _fill_regions(f, horizon, tolerance, typical_level, Regions(ends, levels))
    return Regions(ends[:count].copy(), levels[:count].copy())


def are_exact(regions: Regions, f: TickCurve) -> bool:
    """Return whether f̂ is f, so that finer regions would change nothing."""
    return bool((levels_at(f, regions.ends) >= regions.levels).all())


@helper
def region_length(regions: Regions, region: int) -> int:
    """Return the ticks that a region spans."""
    return regions.ends[region] - (regions.ends[region - 1] if region else 0)


@kernel
def _fill_regions(
    f: TickCurve, horizon: int, tolerance: float, typical_level: float, regions: Regions
) -> int:
    count = start = 0
    while start <= horizon:
        level = level_at(f, start)
        inside = start if count + 1 < len(regions.ends) else horizon
        outside = horizon + 1
        # A step must be found to the tick; on a smooth curve it hardly matters where a region ends.
        while outside - inside > (1 if f.curve.kind == STEPS else 1 + ((inside - start) >> 4)):
            middle = (inside + outside) >> 1
            lower = level_at(f, middle)
            fall = (level - lower) / (lower + typical_level)
            # A long region holds much weight, so it may fall less.
            if fall <= tolerance and fall * ((middle - start) / horizon) <= 2 * tolerance * tolerance:
                inside = middle
            else:
                outside = middle
        if outside > horizon:
            inside = horizon if level_at(f, horizon) >= level else inside
        regions.ends[count] = inside
        regions.levels[count] = level
        count = count + 1
        start = inside + 1
    return count
