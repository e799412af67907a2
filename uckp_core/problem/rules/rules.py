"""The rules of one instance, in the arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints

NO_CHOICE = -1


class Rules(NamedTuple):
    """Job j requires the jobs `required[firsts[j]:firsts[j + 1]]`. Each such pair is an arc.

    Attributes:
        in_order: every job, after all those that it requires.
        choice: each job's choice, from 0 to below `choices`, or NO_CHOICE. Every choice has two jobs or more.
        mandatory: the jobs that must run first, with their prerequisites.
        first_uses, used_caps, uses: as for the arcs, which caps each job uses, and how much of each.
        caps: the most that counts as within each cap. Fractional amounts get a tolerance, as deadlines do.
        safe_caps: a little less, if need be: a sum that is within these in one order is within `caps` in any.
    """

    firsts: Ints
    required: Ints
    in_order: Ints
    choice: Ints
    choices: int
    mandatory: Flags
    first_uses: Ints
    used_caps: Ints
    uses: Floats
    caps: Floats
    safe_caps: Floats

    @property
    def requiring(self) -> Ints:
        """For each arc, the job that requires `required[arc]`."""
        return np.arange(len(self.choice)).repeat(np.diff(self.firsts))

    @property
    def users(self) -> Ints:
        """For each entry of `uses`, its job."""
        return np.arange(len(self.choice)).repeat(np.diff(self.first_uses))

    def used_by(self, runs: Flags) -> Floats:
        """Return how much of each cap the marked jobs use."""
        uses = self.uses * runs[self.users]
        by_cap = np.argsort(self.used_caps, kind="stable")
        borders = self.used_caps[by_cap].searchsorted(np.arange(1, len(self.caps)))
        return np.array([part.sum() for part in np.split(uses[by_cap], borders)])[: len(self.caps)]
