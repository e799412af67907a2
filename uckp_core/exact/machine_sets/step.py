"""The step that lists the sets, prices them, and builds schedules from the most gainful."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.exact.machine_sets.program import (
    ANY_COUNT,
    Count,
    Priced,
    first_columns,
    generate_columns,
    largest_places,
)
from uckp_core.exact.machine_sets.sets import Sets, fitting_sets
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.problem import Problem
from uckp_core.problem.schedule import by_start
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Outlook

NAME = "machine_sets"
_MOST_JOBS = 62
_MOST_SETS = 1 << 22
_WORK_PER_SET, _BYTES_PER_SET = 256, 96
_LEAST_WORK = 1 << 25
"""Even a small program takes milliseconds to set up."""
_ROUNDING = 1e-6
_SETS_FOR_SCHEDULES = 1 << 15


def fits_in_a_word(problem: Problem) -> bool:
    """Return whether a set of the jobs can be one integer."""
    return problem.size <= _MOST_JOBS


def price_machine_sets(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """List the sets once the work allows. If their program leaves a gap, split on the count of jobs."""
    if budget.work < _LEAST_WORK:
        return Outlook.MORE_WORK_MAY_HELP
    most = min(_MOST_SETS, budget.memory // _BYTES_PER_SET)
    affordable = budget.work // _WORK_PER_SET
    sets = fitting_sets(problem, horizon(problem, best), min(affordable, most))
    if sets is None:
        return Outlook.MORE_WORK_MAY_HELP if affordable < most else Outlook.EXHAUSTED
    root = generate_columns(problem, best, budget, sets, first_columns(sets), ANY_COUNT)
    best.prove(problem, Proof(NAME, root.bound))
    _offer_schedules(problem, best, budget, sets, root)
    if not (best.closed or budget.expired()):
        most_jobs = math.floor(root.jobs + _ROUNDING)
        bounds = []
        for count in (Count(1, most_jobs), Count(-1, most_jobs + 1)):
            case = generate_columns(problem, best, budget, sets, root.columns, count)
            _offer_schedules(problem, best, budget, sets, case)
            bounds.append(case.bound)
        best.prove(problem, Proof(NAME, max(bounds)))
    return Outlook.EXHAUSTED


def _offer_schedules(problem: Problem, best: Incumbent, budget: Budget, sets: Sets, priced: Priced) -> None:
    gainful = np.union1d(priced.used, largest_places(priced.gains, _SETS_FOR_SCHEDULES))
    for first in priced.used:
        if not (best.closed or priced.bound <= best.target or budget.expired()):
            best.offer(problem, _schedule_from(problem, sets, priced.gains, gainful, first), NAME)


def _schedule_from(problem: Problem, sets: Sets, gains: Floats, gainful: Ints, first: int) -> Ints:
    """Give each further machine the most gainful set that is free, and the last the most valuable."""
    chosen = [first]
    taken = sets.masks[first]
    while len(chosen) < problem.machines:
        is_last = len(chosen) == problem.machines - 1
        free = gainful[sets.masks[gainful] & taken == 0]
        if is_last or not len(free):
            free = np.flatnonzero(sets.masks & taken == 0)
        chosen.append(free[(sets.values if is_last else gains)[free].argmax()])
        taken |= sets.masks[chosen[-1]]
    orders = [np.array(sets.order_of(place), np.int64) for place in chosen]
    starts = [problem.times[order].cumsum() - problem.times[order] for order in orders]
    return with_the_rest(by_start(np.concatenate(orders), np.concatenate(starts)), problem.size)
