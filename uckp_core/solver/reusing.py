"""Starting from an earlier answer. People act on a plan, so it stays while it is provably good enough."""

import math
from typing import NamedTuple

from uckp_core.arrays import Ints
from uckp_core.checker.checking import checked_bound
from uckp_core.heuristics.fitting_in import fitted_in
from uckp_core.problem.instance import Instance, Timeline
from uckp_core.solver.options import Options
from uckp_core.steps.incumbent import OPTIMAL_GAP, Proved

FOUND_BY = "earlier_order"
_LEAST_SHARE_OF_EPSILON = 0.1
"""To keep a plan, a gap as small as this share of epsilon is worth trying to prove."""


class Earlier(NamedTuple):
    """What an earlier run answered.

    Attributes:
        order: of those of its jobs that are still there, by their present indices.
        proved: its bound, only if the instance is unchanged. `found_by` is then its step, too.
    """

    order: Ints
    found_by: str = FOUND_BY
    proved: Proved | None = None


class Plan(NamedTuple):
    """An earlier order with the new jobs fitted in, and the bound that still holds, if any."""

    order: Ints
    timeline: Timeline
    found_by: str
    proved: Proved | None

    def is_kept(self, best_value: float, least_value: float, bound: float, epsilon: float) -> bool:
        """Return whether it stays the answer. It must never be worth less than `least_value`."""
        value = self.timeline.value
        is_close = not bound or 1 - value / bound <= max(epsilon, OPTIMAL_GAP)
        return value >= best_value or (is_close and value >= least_value)

    def gap_to_prove(self, best_value: float, epsilon: float) -> float | None:
        """Return the gap of a better schedule at which this one is within epsilon, if that is in reach."""
        value = self.timeline.value
        gap = 1 - best_value * (1 - epsilon) / value if value else -math.inf
        return gap if _LEAST_SHARE_OF_EPSILON * epsilon <= gap < epsilon else None


def plan_from(earlier: Earlier, instance: Instance, options: Options) -> Plan:
    """Return what an earlier answer is worth today."""
    order = fitted_in(instance, earlier.order)
    proved = earlier.proved
    if proved and options.certify:
        proved = _proved_again(instance, proved)
    elif proved:
        proved = proved._replace(certificate=None)
    return Plan(order, instance.timeline(order), earlier.found_by, proved)


def _proved_again(instance: Instance, proved: Proved) -> Proved | None:
    """A certificate numbers the jobs, so it may prove less once they come in another order."""
    if proved.certificate is None:
        return None
    try:
        bound = checked_bound(instance, proved.certificate)
    except ValueError:
        return None
    return proved if math.isclose(bound, proved.bound, rel_tol=1e-12) else proved._replace(bound=bound)
