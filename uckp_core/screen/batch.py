"""Many instances in flat arrays, with a record for each and room for their schedules."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.curve import STEPS
from uckp_core.problem.deadlines import Formula, Scenarios

Row = Any

OPTIMAL, WITHIN_EPSILON, OPEN, UNFIT = range(4)
"""A row's state. UNFIT rows, with bad or extreme numbers, have no schedule and are left to `Instance`."""
CLOSED_STATUSES: tuple[Literal["optimal"], Literal["within_epsilon"]] = ("optimal", "within_epsilon")

FOR_SUBSETS, FOR_KNAPSACK, FOR_MULTIPLIERS, FOR_GIANTS, FOR_SCENARIOS, FOR_MACHINES = range(4, 10)
"""The states of rows that wait for a pass."""

STEP_NAMES = (
    *("density_order", "baseline_order", "local_search", "fluid_bound", "own_machines", "index_rule"),
    *("subset_table", "knapsack", "scenario_knapsacks", "price_bound", "price_rule", "scheme"),
)
DENSITY_ORDER, BASELINE_ORDER, LOCAL_SEARCH, FLUID_BOUND, OWN_MACHINES, INDEX_RULE = range(6)
SUBSET_TABLE, KNAPSACK, SCENARIO_KNAPSACKS, PRICE_BOUND, PRICE_RULE, SCHEME = range(6, 12)

HAS_WORTHLESS_JOBS = 10
"""No state, but a bit among those that the first pass returns."""

NO_CURVE = -1

QUESTION = np.dtype(
    [
        ("first", np.int64),  # the instance's jobs are those from `first` to before `stop`
        ("stop", np.int64),
        ("kind", np.int64),  # of its curve, or NO_CURVE to leave it out
        ("first_knot", np.int64),
        ("knots", np.int64),
        ("first_level", np.int64),
        ("levels", np.int64),
        ("epsilon", np.float64),
        ("machines", np.int64),
    ]
)
ANSWER = np.dtype(
    [
        ("state", np.int64),
        ("value", np.float64),
        ("bound", np.float64),
        ("gap", np.float64),
        ("greedy_value", np.float64),
        ("baseline_value", np.float64),
        ("found_by", np.int64),
        ("proved_by", np.int64),
        # `ranked` lists the instant jobs, those in question, the hopeless ones and the worthless ones.
        ("instant", np.int64),
        ("in_question", np.int64),
        ("worthless", np.int64),
        ("kept", np.int64),  # how many jobs of the schedule are in `order` so far
        ("instant_value", np.float64),
        ("whole_times", np.int64),
        ("whole_values", np.int64),
        ("horizon", np.float64),  # after it, next to nothing is earned
    ]
)
ROW = np.dtype(QUESTION.descr + ANSWER.descr)

OUTCOME = slice(len(QUESTION.descr), len(QUESTION.descr) + 8)
"""The fields from `state` to `proved_by`."""
_NO_ANSWER = (0,) * len(ANSWER.descr)


class Batch(NamedTuple):
    """Instances and their best schedules. Job numbers count from the first job of their own instance.

    Attributes:
        knots, levels: of the deadlines' curves. The knots of steps are the values as given.
        ranked: each instance's jobs by kind, and then by falling density.
        order, machine, ends, chances: the jobs, their machines and ends, and f there, in schedule order.
    """

    rows: NDArray[np.void]
    weights: Floats
    times: Floats
    knots: Floats
    levels: Floats
    ranked: Ints
    order: Ints
    machine: Ints
    ends: Floats
    chances: Floats


def new_batch(rows: NDArray[np.void], weights: Floats, times: Floats, knots: Floats, levels: Floats) -> Batch:
    """Return a batch with room for its schedules. The arrays must be contiguous and writable."""
    size = len(times)
    empty = np.empty
    ranked = empty(size, np.int64)
    order = empty(size, np.int64)
    machine = np.zeros(size, np.int64)
    return Batch(rows, weights, times, knots, levels, ranked, order, machine, empty(size), empty(size))


def batch_of_one(
    weights: Floats, times: Floats, deadline: Formula | Scenarios, machines: int, epsilon: float
) -> Batch:
    """Return a batch that holds one instance."""
    kind, knots, levels = curve_as_given(deadline)
    rows = np.empty(1, ROW)
    rows[0] = (0, len(times), kind, 0, len(knots), 0, len(levels), epsilon, machines, *_NO_ANSWER)
    return new_batch(rows, weights, times, knots, levels)


def curve_as_given(deadline: Formula | Scenarios) -> tuple[int, Floats, Floats]:
    """Return the kind, knots and levels that stand for a deadline in a batch."""
    return (
        (STEPS, deadline.values, deadline.levels)
        if isinstance(deadline, Scenarios)
        else deadline.survival[:3]
    )
