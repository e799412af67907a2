"""What the solver returns."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from uckp_core.arrays import Floats, Ints

Status = Literal["optimal", "within_epsilon", "limit"]
Reuse = Literal["reused", "kept", "changed", "new"]
"""What became of an earlier answer: it stood as it was, its order did, it was replaced, or there was none."""


@dataclass(frozen=True, eq=False)
class Result:
    """A schedule and the proof of how good it is.

    Attributes:
        order: the jobs that run, as indices from 0, by start time. Only a choice or a cap leaves any out.
        value: the expected weight that `order` finishes on time.
        upper_bound: no order is worth more.
        gap: `1 - value / upper_bound`, or 0 when the bound is 0.
        status: `optimal` if the gap is at most 1e-12, `within_epsilon` if it is at most epsilon,
            and otherwise `limit`: the time, the memory or the method ran out first.
        greedy_value: the value of the order by `weight / processing time`, made to keep the rules.
        baseline_value: the same, passing over each job that can no longer end on time. No method but
            `greedy` answers with less.
        completion_times, on_time_probability: of each job, in schedule order.
        found_by, proved_by: the steps that gave the schedule and the bound.
        guesses, edges: the scheme's runs, and the edges whose expensive subproblem they solved.
        seconds: the solving time.
        message: why the status is `limit`, or which false bound the solver caught and dropped; else None.
        certificate: with `certify=True`, the bytes from which `proved_bound` proves `upper_bound` again.
    """

    order: Ints
    value: float
    upper_bound: float
    gap: float
    status: Status
    greedy_value: float
    completion_times: Floats
    on_time_probability: Floats
    found_by: str
    proved_by: str
    guesses: int
    edges: int
    seconds: float
    message: str | None
    _machine: Ints | None = field(default=None, repr=False)
    certificate: bytes | None = field(default=None, repr=False)
    baseline_value: float = math.nan
    _reuse: Reuse = field(default="new", repr=False)

    @property
    def machine(self) -> Ints:
        """The machine of each job, from 0, in schedule order."""
        return np.zeros(len(self.order), np.int64) if self._machine is None else self._machine
