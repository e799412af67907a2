"""An expanding core with its buffers, run in slices."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.exact.knapsack.fixed.expanding_core import FINISHED, NEEDS_STATES, PAUSED, expand_core
from uckp_core.exact.knapsack.fixed.model import Goal, bound_so_far, start_search, worth
from uckp_core.exact.knapsack.fixed.states import STATE, best_order
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

WORK_PER_STATE = 8
_FIRST_SIZE = 1 << 10
_LONGEST_LIST = 1 << 25
_LONGEST_ARCHIVE = 1 << 31


class CoreSearch:
    """A search for the best set of some jobs, which are densest first."""

    def __init__(self, weights: Floats, times: Floats, goal: Goal, longest_first: bool = False) -> None:
        self._jobs, self._searches, self._queue = start_search(weights, times, goal)
        if longest_first:
            self._queue = (-times).argsort(kind="stable")
        self._search = self._searches[0]
        self._states = np.zeros((2, _FIRST_SIZE), STATE)
        self._archive = np.empty(_FIRST_SIZE, np.int64)

    def run(self, states: int, ceiling: float, budget: Budget) -> Outlook:
        """Go on until about so many states have been merged in all, or the bound `ceiling` is near enough."""
        while True:
            pause_at = min(states, int(self._search["spent"]) + SLICE_WORK // WORK_PER_STATE)
            buffers = (self._queue, self._states, self._archive)
            stop = expand_core(self._jobs, self._searches, *buffers, ceiling, pause_at)
            if stop == FINISHED:
                return Outlook.EXHAUSTED
            if (stop == PAUSED and pause_at == states) or budget.expired():
                return Outlook.MORE_WORK_MAY_HELP
            if stop != PAUSED and not self._grow(stop, budget.memory):
                return Outlook.OUT_OF_MEMORY

    @property
    def order(self) -> Ints | None:
        """The jobs of the best set and then the others, if it beats the goal's value."""
        found = self._search["best_stages"] >= 0
        return best_order(self._searches, self._queue, self._archive) if found else None

    @property
    def bound(self) -> float:
        """What no set is worth more than."""
        return bound_so_far(self._search)

    @property
    def knapsack(self) -> tuple[Floats, Floats, float]:
        """The weights, the times and the capacity, in the search's own units."""
        weights = self._jobs["weight"].copy()
        times = self._jobs["time"].copy()
        return weights, times, self._search["room"] + math.fsum(times[: self._search["split"]].tolist())

    @property
    def unit(self) -> float:
        """What one of the search's units of weight is worth."""
        return float(self._search["unit"])

    def worth(self, bound: float) -> float:
        """Return a bound in the search's units as one in the goal's."""
        return worth(self._search, bound)

    def _grow(self, need: int, memory: int) -> bool:
        """Double the buffer that is full, unless the old and the new one would not fit side by side."""
        full = self._states if need == NEEDS_STATES else self._archive
        length = 2 * full.shape[-1]
        if length > (_LONGEST_LIST if need == NEEDS_STATES else _LONGEST_ARCHIVE):
            return False
        if self._states.nbytes + self._archive.nbytes + 2 * full.nbytes > memory:
            return False
        if need == NEEDS_STATES:
            row = self._search["stages"] % 2
            count = self._search["states"]
            self._states = np.empty((2, length), STATE)
            self._states[row, :count].view(np.int64)[:] = full[row, :count].view(np.int64)
        else:
            self._archive = np.empty(length, np.int64)
            self._archive[: len(full)] = full
        return True
