"""The fluid bound: by any time, no more weight is done than the densest jobs hold, the last one in part."""

import math

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.rules import narrowed
from uckp_core.checker.ticks import ULP, Jobs


def fluid_bound(jobs: Jobs, weights: Floats, precision: int) -> float:
    """Return the fluid bound under some weights, or what the jobs earn on a machine each if that is less."""
    tick = jobs.finest_tick()
    lengths = jobs.times // tick
    earliest = lengths
    goes_later = np.zeros(len(lengths), np.bool_)
    if jobs.rules is not None:
        earliest, _ = narrowed(jobs.rules, lengths, lengths, np.full(len(lengths), np.inf))
        goes_later = ~jobs.rules.mandatory & (jobs.machines == 1)
    densest_first = np.lexsort((lengths / weights, goes_later))
    lengths = lengths[densest_first]
    weights = weights[densest_first]
    starts = np.append(0, lengths.cumsum())
    weight_before = np.append(0, weights.cumsum())

    ticks, levels = jobs.stairs(starts[[0, -1]], tick, precision)
    work_done = jobs.machines * (ticks[1:] - 1)  # By the last tick of each stair.
    running = (starts.searchsorted(work_done, "right") - 1).clip(max=len(lengths) - 1)
    share = ((work_done - starts[running]) / lengths[running].clip(min=1)).clip(max=1)
    weight_done = weight_before[running] + share * weights[running]

    # A job earns each fall of the stairs that comes after its end.
    fluid = math.fsum((-np.diff(levels) * weight_done).tolist()) + levels[-1] * weight_before[-1]
    own_machines = (jobs.weights * jobs.levels(earliest, tick, jobs.times)).sum()
    return float(min(fluid, own_machines)) * (1 + (len(lengths) + 8) * ULP)
