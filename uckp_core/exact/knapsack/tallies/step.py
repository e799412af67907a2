"""The step for jobs whose weight follows from their time, such as a flat sum plus a rate by the hour.

There the count and the load of a set all but settle its weight, and what is hard is to fill the gaps
between the steps. The scenario knapsacks cannot see those gaps, and tallies can.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.exact.knapsack.tallies.beam import (
    EARNED,
    ORIGIN,
    UNPAID,
    WEIGHT,
    Guide,
    columns_for,
    jobs_in,
    offer_jobs,
)
from uckp_core.exact.knapsack.tallies.bound import Ladder, build_ladder, fill_prospects
from uckp_core.exact.knapsack.widths import outlook_for, rising_widths
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import ROUNDING_MARGIN, Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

NAME = "tally_search"
_MOST_STEPS = 256
_MOST_MISFIT = 0.03
_MOST_TABLE_WORK = 1 << 26
_MOST_PROSPECTS = 1 << 25
_MOST_ITERATIONS = 400
_PATIENCE = 6
_WORK_PER_STEP = 1 << 15
_WORK_PER_STATE = 24
_WIDEST = 1 << 19


class TunedPenalties(NamedTuple):
    """Each job's penalty, from round to round."""

    penalties: Floats


def has_whole_steps(problem: Problem) -> bool:
    """Return whether the times are whole, and f has some steps but not very many."""
    return problem.whole and problem.steps is not None and 2 <= len(problem.steps[0]) <= _MOST_STEPS


def search_tallies(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Tune the penalties of the tally bound and search under it, given steps and small whole times."""
    assert problem.steps is not None
    ends, levels = problem.steps
    table_size = (problem.size + 1) * (ends[-1] // problem.time_unit + 1)
    if problem.size * table_size / 2 > _MOST_TABLE_WORK:
        return Outlook.EXHAUSTED
    if problem.size * table_size / 2 + _WORK_PER_STEP * len(ends) > budget.work:
        return Outlook.MORE_WORK_MAY_HELP
    if not _weights_follow_times(problem):
        return Outlook.EXHAUSTED
    if 32 * table_size > budget.memory:
        return Outlook.OUT_OF_MEMORY
    entries = min(budget.work // 2, _MOST_PROSPECTS, budget.memory // 16)
    search = _start(problem, best, budget, ends, levels, entries)
    if search is None:
        return outlook_for(entries, budget.work // 2, budget.memory // 16)
    search.tune(min(budget.work // search.prospects.size, _MOST_ITERATIONS))
    affordable = budget.work // (_WORK_PER_STATE * problem.size * len(ends))
    fitting = budget.memory // 2 // (8 * columns_for(problem.size) * (len(ends) + 2) + 72)
    widest = min(affordable, fitting, _WIDEST)
    for width in rising_widths(widest):
        if not best.closed and not budget.expired():
            search.run_beam(width)
    return outlook_for(widest, affordable, fitting)


def _weights_follow_times(problem: Problem) -> bool:
    """Return whether a straight line fits well. If not, the search is valid but closes nothing."""
    times = problem.times - problem.times.mean()
    weights = problem.weights / problem.weights.mean() - 1
    misfit = weights - times * (times @ weights) / (times @ times or 1)
    return bool(misfit @ misfit <= problem.size * _MOST_MISFIT**2)


def _start(
    problem: Problem, best: Incumbent, budget: Budget, ends: Floats, levels: Floats, entries: int
) -> "TallySearch | None":
    """Return a search whose prospects have at most `entries` entries, if there is one."""
    # Densest first guides the beam best, and equal jobs must be neighbours.
    jobs = np.lexsort((-problem.times, -problem.weights / problem.times))
    unit = problem.time_unit
    times = problem.times[jobs].astype(np.int64) // unit
    whole_ends = ends.astype(np.int64) // unit
    masses = -np.diff(levels, append=0)
    most_tallies = entries // (problem.size + 2)
    ladder = build_ladder(problem.weights[jobs], times, whole_ends, masses, best.value, most_tallies)
    return ladder and TallySearch(problem, best, budget, ladder, jobs)


class TallySearch:
    def __init__(self, problem: Problem, best: Incumbent, budget: Budget, ladder: Ladder, jobs: Ints) -> None:
        self.problem = problem
        self.best = best
        self.budget = budget
        self.ladder = ladder
        self.jobs = jobs
        tuned = best.notes.get(TunedPenalties)
        self.penalties = tuned.penalties if tuned else np.zeros(problem.size)
        self.prospects = np.empty((problem.size + 1, len(ladder.prizes)))

    def tune(self, iterations: int) -> None:
        """Move the penalties along a smoothed subgradient, towards a bound that meets the best schedule."""
        penalties = self.penalties
        direction = np.zeros(len(self.penalties))
        uses = np.empty(len(self.penalties))
        lowest = np.inf
        stride = 0.5
        failures = 0
        for _ in range(iterations):
            bound = fill_prospects(self.ladder, penalties, self.prospects, uses) + penalties.sum()
            if bound < lowest:
                lowest = bound
                failures = 0
                self.penalties = penalties
                self.best.notes.put(TunedPenalties(penalties))
                self._prove(bound)
            elif (failures := failures + 1) % (_PATIENCE + iterations // 40) == 0:
                stride *= 0.6
            direction = 0.8 * direction + 0.2 * (uses - 1)
            direction[(penalties == 0) & (direction < 0)] = 0
            if self.best.closed or self.budget.expired() or (norm := direction @ direction) < 1e-6:
                break
            penalties = np.maximum(
                penalties + stride * max(lowest - self.best.value, 0) / norm * direction, 0
            )
        if not self.best.closed and not self.budget.expired():
            fill_prospects(self.ladder, self.penalties, self.prospects, uses)

    def run_beam(self, width: int) -> None:
        """Search under the prospects that `tune` left. Nothing is recorded if the time runs out."""
        ladder = self.ladder
        count = len(self.jobs)
        # Schedules that only tie with the best one are of no interest.
        guide = Guide(self.penalties, self.prospects, self.best.value * (1 + ROUNDING_MARGIN))
        states, spare = np.zeros((2, width, columns_for(count)))
        size = 1
        bound = guide.floor
        trail = []
        states[0, UNPAID] = self.penalties.sum()
        per_slice = SLICE_WORK // (4 * _WORK_PER_STATE * width) + 1
        for step, mass in enumerate(ladder.masses):
            for first in range(0, count, per_slice):
                if self.budget.expired():
                    return
                stop = min(first + per_slice, count)
                size, dropped, swapped = offer_jobs(ladder, guide, step, states, spare, size, first, stop)
                states, spare = (spare, states) if swapped else (states, spare)
                bound = max(bound, dropped)
            layer = states[:size]
            layer[:, EARNED] += mass * layer[:, WEIGHT]
            trail.append(layer.copy())
            layer[:, ORIGIN] = np.arange(size)
        if size:
            self.best.offer(self.problem, self._order(trail), NAME)
        self._prove(trail[-1][:, EARNED].max(initial=bound))

    def _order(self, trail: list[Floats]) -> Ints:
        state = int(trail[-1][:, EARNED].argmax())
        steps_met = np.zeros(len(self.jobs), np.int64)
        for layer in reversed(trail):
            steps_met += jobs_in(layer[state], len(self.jobs))
            state = int(layer[state, ORIGIN])
        return self.jobs[(-steps_met).argsort(kind="stable")]

    def _prove(self, bound: float) -> None:
        """The ladder leaves out the schedules that are no better than the best one."""
        bound = max(bound, self.best.value)
        terms = len(self.jobs) + len(self.ladder.masses) + 8
        rounding = 2 * terms * ULP * (bound + self.penalties.sum())
        self.best.prove(self.problem, Proof(NAME, bound + rounding))
