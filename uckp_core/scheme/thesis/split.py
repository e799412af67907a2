"""§2.3: cheap and expensive jobs, and the relaxed problem that one choice of them poses."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem
from uckp_core.scheme.thesis.guesses import best_case_weights
from uckp_core.scheme.thesis.objectives import CheapJobs, as_fluid
from uckp_core.scheme.thesis.precision import Precision
from uckp_core.scheme.thesis.regions import cut_off
from uckp_core.scheme.thesis.rounding import negligible, rounded_up
from uckp_core.scheme.thesis.ticks import TickCurve, in_ticks, levels_at


class ExpensiveJobs(NamedTuple):
    """Jobs that run whole, in the order in which they were promoted."""

    jobs: Ints
    weights: Floats
    times: Ints


class Split(NamedTuple):
    """The jobs as one guess sees them. No order is worth more than their best V + V' plus `set_aside`.

    Attributes:
        weights, times: of all the problem's jobs, rounded into classes and ticks.
        waiting: marks the jobs that are expensive under the guess, but still run as cheap ones.
        horizon: the thesis's t*, after which f counts as 0.
        set_aside: the most that the dropped jobs and the time after the horizon can earn.
        typical_level: a lower bound on OPT, as a share of the total weight.
    """

    weights: Floats
    times: Ints
    waiting: Flags
    expensive: ExpensiveJobs
    cheap: CheapJobs
    f: TickCurve
    horizon: int
    set_aside: float
    typical_level: float


def split_jobs(problem: Problem, guess: float, precision: Precision, known_value: float) -> Split:
    """Drop and round the jobs, and mark the expensive ones as waiting. `known_value` is at most OPT."""
    times, f = in_ticks(problem)
    best_cases = best_case_weights(problem)
    known_value = max(known_value, problem.value(best_cases.argmax(0, keepdims=True)))
    dropped = negligible(best_cases, precision.dropping * known_value)
    total_weight = float(problem.weights.sum())
    total_time = int(times[~dropped].sum())
    typical_level = max(known_value / total_weight, math.ulp(0))
    horizon = cut_off(f, total_time, precision.tail * typical_level)
    late_level = levels_at(f, np.array([horizon + 1]))[0] if horizon < total_time else 0.0
    set_aside = float(best_cases[dropped].sum() + late_level * total_weight)

    weights = problem.weights.copy()
    kept = np.flatnonzero(~dropped)
    waiting = ~dropped & (weights >= precision.straddling * guess)
    weights[waiting] = rounded_up(weights[waiting], precision.rounding)
    cheap = as_fluid(kept[density_order(weights[kept], times[kept].astype(np.float64))], weights, times)
    nobody = ExpensiveJobs(kept[:0], weights[:0], times[:0])
    return Split(weights, times, waiting, nobody, cheap, f, horizon, set_aside, typical_level)


def as_expensive(split: Split, jobs: Ints) -> ExpensiveJobs:
    """Return the split's expensive jobs, followed by these cheap ones."""
    jobs = np.concatenate((split.expensive.jobs, jobs))
    return ExpensiveJobs(jobs, split.weights[jobs], split.times[jobs])


def promoted(split: Split, jobs: Ints) -> Split:
    """Return the split with these cheap jobs made expensive."""
    stays = np.ones_like(split.waiting)
    stays[jobs] = False
    cheap = as_fluid(split.cheap.jobs[stays[split.cheap.jobs]], split.weights, split.times)
    return split._replace(waiting=split.waiting & stays, expensive=as_expensive(split, jobs), cheap=cheap)
