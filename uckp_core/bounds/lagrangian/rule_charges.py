"""What each job pays and receives under the multipliers on rules."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.lagrangian.multipliers import RuleMultipliers
from uckp_core.compiling.decorators import helper, routine
from uckp_core.problem.rules.rules import Rules

_CAP_MARGIN = 1 + 1e-12
"""A cap's uses may add up to a little less than they are."""


class RuleCharges(NamedTuple):
    """Multipliers that are not above 0 count as 0.

    Attributes:
        paid, received: for each job, the sum of its arcs' multipliers in each band.
        costs: what each job pays for its uses of the caps, and `for_caps` the most that all pay together.
    """

    paid: Floats
    received: Floats
    costs: Floats
    for_caps: float


@routine
def rule_charges(rules: Rules, multipliers: RuleMultipliers) -> RuleCharges:
    """Add the multipliers up by job."""
    jobs = len(rules.choice)
    arcs, bands = multipliers.arcs.shape
    paid = np.zeros((jobs, bands))
    received = np.zeros((jobs, bands))
    costs = np.zeros(jobs)
    caps = np.zeros(len(rules.caps))
    for_caps = 0.0
    for cap in range(min(len(caps), len(multipliers.caps))):
        if multipliers.caps[cap] > 0:
            caps[cap] = multipliers.caps[cap]
            for_caps += caps[cap] * rules.caps[cap] * _CAP_MARGIN
    for job in range(jobs):
        for arc in range(rules.firsts[job], min(rules.firsts[job + 1], arcs)):
            for band in range(bands):
                if multipliers.arcs[arc, band] > 0:
                    paid[job, band] += multipliers.arcs[arc, band]
                    received[rules.required[arc], band] += multipliers.arcs[arc, band]
        for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
            costs[job] += caps[rules.used_caps[use]] * rules.uses[use]
    return RuleCharges(paid, received, costs, for_caps)


@helper
def add_bands(by_band: Floats, multipliers: RuleMultipliers, base: Floats, sums: Floats) -> float:
    """Write `base` plus a job's multipliers after each knot, and return the sum of them all."""
    total = 0.0
    for cell in range(min(len(multipliers.bands), len(multipliers.shares), len(sums)) - 1, -1, -1):
        band = multipliers.bands[cell]
        if 0 <= band < len(by_band) and multipliers.shares[cell] > 0:
            total += by_band[band] * multipliers.shares[cell]
        sums[cell] = base[cell] + total
    return total
