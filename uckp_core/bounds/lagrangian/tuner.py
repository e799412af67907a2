"""What branch and bound asks of a tuner."""

from typing import NamedTuple, Protocol

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.limits import Limits
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget


class Proposal(NamedTuple):
    """Multipliers for one case, how the relaxation then spreads each group, and the work that it took.

    Attributes:
        stakes: the weight that rides on the end of a job of each group.
        means, squares: of the level at which each group's jobs end.
    """

    multipliers: Multipliers
    stakes: Floats
    means: Floats
    squares: Floats
    work: float


class Tuner(Protocol):
    """Proposes multipliers on one outline. It may also offer schedules that they suggest."""

    outline: Outline
    limits: Limits

    def propose(
        self,
        groups: Groups,
        group_of: Ints,
        parent: Multipliers | None,
        ceiling: float,
        best: Incumbent,
        budget: Budget,
    ) -> Proposal:
        """Tune for a case, given each job's group, and the multipliers and bound of a wider case."""
