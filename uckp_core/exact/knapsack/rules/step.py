"""What could be earned under the rules if the deadline were known beforehand. No schedule earns more.

With a fixed deadline that is the optimum. The Lagrangian bound may take a long prerequisite in part, for a
part of all that it opens up, and this one cannot.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats, Ints
from uckp_core.exact.knapsack.rules.arrangement import Arrangement, arrange
from uckp_core.exact.knapsack.rules.frontier import POINT, fill_points, room_for_states, shares_of_jobs
from uckp_core.problem.completion import expected_weight
from uckp_core.problem.curve import discounts
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Outlook

NAME = "knapsack"
_MOST_JOBS = 1024
_MOST_POINTS = 1 << 23
_POINTS_PER_STATE = 64
_WORK_PER_PAIR, _WORK_PER_POINT = 4, 24
_BYTES_PER_POINT = 32
_SAMPLES = 32


class _Need(NamedTuple):
    """The fewest points that the last try makes seem enough."""

    points: float


def has_frontier(problem: Problem) -> bool:
    """Return whether the rules are of the kinds that a state holds, between not too many jobs."""
    return problem.rules is not None and not len(problem.rules.caps) and problem.size <= _MOST_JOBS


def solve_for_every_deadline(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Prove the bound, and offer the jobs by how likely the best set is to hold them."""
    rules = problem.rules
    assert rules is not None
    most = min(_MOST_POINTS, budget.memory // _BYTES_PER_POINT)
    room = min((budget.work - _WORK_PER_PAIR * problem.size**2) // _WORK_PER_POINT, most)
    need = best.notes.get(_Need) or _Need(_POINTS_PER_STATE * problem.size)
    if room < need.points:
        return Outlook.MORE_WORK_MAY_HELP if need.points <= most else Outlook.EXHAUSTED
    arrangement = arrange(rules)
    points = np.empty(room, POINT)
    states = room_for_states(1 << (room // _POINTS_PER_STATE).bit_length(), arrangement.barred.shape[2])
    capacity = np.inf if problem.steps is None else problem.steps[0].max(initial=0)
    decided, first, stop = fill_points(
        problem.weights, problem.times, rules.mandatory, arrangement, capacity, states, points
    )
    if decided < problem.size:
        best.notes.put(_Need(max(room + 1, stop + (stop - first) * (problem.size - decided) / 2)))
        return Outlook.MORE_WORK_MAY_HELP
    ends = points["time"][first:stop].copy()
    ends[0] = 0  # The first point has only the mandatory jobs, and an earlier deadline still meets some.
    levels = discounts(problem.curve, ends)
    gains = np.diff(points["weight"][first:stop], prepend=0)
    _offer_likely_jobs(problem, best, arrangement, points, first, levels)
    best.prove(problem, Proof(NAME, expected_weight(gains, levels) * (1 + (problem.size + 4) * ULP)))
    return Outlook.EXHAUSTED


def _offer_likely_jobs(
    problem: Problem,
    best: Incumbent,
    arrangement: Arrangement,
    points: np.ndarray,
    first: int,
    levels: Floats,
) -> None:
    """Take the best sets for a sample of deadlines. Offer a blend of them, and one led by the likeliest."""
    drawn = levels[0] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    chosen, counts = np.unique(first + (-levels).searchsorted(-drawn, "right") - 1, return_counts=True)
    shares = shares_of_jobs(points, arrangement.jobs, chosen, counts / _SAMPLES)
    wishes = _by_falling(shares, with_the_rest(best.order, problem.size))
    best.offer(problem, wishes, NAME)
    if len(chosen) > 1:
        likeliest = shares_of_jobs(points, arrangement.jobs, chosen[[counts.argmax()]], np.ones(1))
        best.offer(problem, _by_falling(likeliest, wishes), NAME)


def _by_falling(keys: Floats, jobs: Ints) -> Ints:
    return jobs[(-keys[jobs]).argsort(kind="stable")]
