"""The exact optimum of a small problem, from the best value of every subset of its jobs.

It asks the true f, so it also settles deadlines that the other steps see only as a staircase.
"""

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.checker import optimum as checker
from uckp_core.checker.format import Kind
from uckp_core.compiling.decorators import kernel, routine
from uckp_core.exact.splitting import best_split
from uckp_core.problem.completion import added, written_remainder
from uckp_core.problem.problem import Problem
from uckp_core.problem.schedule import by_start, completion_times
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import RepeatableProof
from uckp_core.steps.step import Budget, Outlook

NAME = "subset_table"
_MOST_JOBS = 26
_JOBS_PER_SLICE = 11
_WORK_PER_SUBSET = 48
_BYTES_PER_SUBSET = 20


def has_few_jobs(problem: Problem) -> bool:
    """Return whether a table over all subsets can be made, and where that is asked for, checked."""
    if problem.certify:
        return problem.size <= (checker.MOST_JOBS if problem.machines == 1 else checker.MOST_JOBS_ON_SEVERAL)
    return problem.size <= _MOST_JOBS


def fill_subset_table(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Find and prove the optimum once the budget covers 2^n subsets, or 3^n / 4 splits on three machines."""
    if _BYTES_PER_SUBSET << problem.size > budget.memory:
        return Outlook.OUT_OF_MEMORY
    splits = 3**problem.size // 4 if problem.machines > 2 else 0
    if max(_WORK_PER_SUBSET << problem.size, splits) > budget.work:
        return Outlook.MORE_WORK_MAY_HELP
    table = _table(problem, budget)
    sets = table and best_split(table[0], problem.machines, budget)
    if not table or not sets:
        return Outlook.MORE_WORK_MAY_HELP
    values, last_jobs = table
    sequences = [read_order(last_jobs, subset) for subset in sets]
    starts = [np.append(0.0, completion_times(problem.times[jobs]))[:-1] for jobs in sequences]
    best.offer(problem, by_start(np.concatenate(sequences), np.concatenate(starts)), NAME)
    best.prove(problem, RepeatableProof(NAME, float(values[sets].sum()), Kind.SUBSETS))
    return Outlook.EXHAUSTED


def _table(problem: Problem, budget: Budget) -> tuple[Floats, np.ndarray] | None:
    """Return each subset's best value on one machine and the job that ends it, unless the time runs out."""
    low_sums = subset_sums(problem.times[:_JOBS_PER_SLICE])
    values = np.zeros(1 << problem.size)
    last_jobs = np.zeros(1 << problem.size, np.int8)
    for number, high_sum in enumerate(subset_sums(problem.times[_JOBS_PER_SLICE:]).tolist()):
        if budget.expired():
            return None
        levels = problem.instance.discount(_ends(low_sums, *high_sum))
        fill_slice(values, last_jobs, number * len(low_sums), levels, problem.weights)
    return values, last_jobs


@kernel
def subset_sums(times: Floats) -> Floats:
    """Return each subset's total time as a float and a remainder, as `completion_times` adds them."""
    sums = np.zeros((1 << len(times), 2))
    for job in range(len(times)):
        remainder = written_remainder(times[job])
        for subset in range(1 << job):
            with_job = subset | 1 << job
            sums[with_job, 0], sums[with_job, 1] = added(
                sums[subset, 0], sums[subset, 1], times[job], remainder
            )
    return sums


@kernel
def _ends(sums: Floats, time: float, remainder: float) -> Floats:
    ends = np.empty(len(sums))
    for subset in range(len(sums)):
        ends[subset] = added(sums[subset, 0], sums[subset, 1], time, remainder)[0]
    return ends


@kernel
def fill_slice(values: Floats, last_jobs: np.ndarray, first: int, levels: Floats, weights: Floats) -> None:
    """A subset is worth the most, over its jobs, of that job ending last plus the subset without it."""
    for subset in range(first, first + len(levels)):
        most = 0.0
        last_job = 0
        for job in range(len(weights)):
            value = values[subset & ~(1 << job)] + weights[job] * levels[subset - first]
            if (subset >> job & 1) & (value >= most):
                most = value
                last_job = job
        values[subset] = most
        last_jobs[subset] = last_job


@routine
def read_order(last_jobs: np.ndarray, subset: int) -> Ints:
    """Return the best order of a subset's jobs."""
    order = np.empty(_MOST_JOBS, np.int64)
    first = _MOST_JOBS
    while subset:
        first -= 1
        order[first] = last_jobs[subset]
        subset ^= 1 << order[first]
    return order[first:]
