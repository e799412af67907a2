"""The problems that sorting by an index solves. The two shapes of f are Rothkopf and Smith's (1984)."""

import math

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.checker.format import Kind
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.compiling.vectors import bits
from uckp_core.problem.curve import GAMMA, LINES, WEIBULL, Curve
from uckp_core.problem.problem import Problem
from uckp_core.problem.sorting import sort_by_key
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import RepeatableProof
from uckp_core.steps.step import Budget, Outlook

NAME = "index_rule"


def apply_index_rule(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Solve the problem outright if f is exponential or straight, or no job is both longer and heavier."""
    order = np.arange(problem.size)
    if order_by_index(problem.weights, problem.times, problem.curve, order):
        optimum = best.offer(problem, order, NAME)
        best.prove(problem, RepeatableProof(NAME, optimum, Kind.INDEX_RULE))
    return Outlook.EXHAUSTED


@kernel
def order_by_index(weights: Floats, times: Floats, curve: Curve, order: Ints) -> bool:
    """Return whether a rule holds for jobs that are densest first. If so, make 0, 1, 2, ... optimal."""
    is_chain = True
    shortest = total = times[0]
    for job in range(1, len(order)):
        is_chain &= (weights[job - 1] >= weights[job]) & (times[job - 1] <= times[job])
        shortest = min(shortest, times[job])
        total += times[job]
    if is_chain or _is_straight(curve, shortest, total / curve.shrink):
        return True
    if curve.kind not in (WEIBULL, GAMMA) or curve.knots[0] != 1:
        return False
    keys = np.empty(len(order), np.int64)
    for job in range(len(order)):
        cost = _log_cost(weights[job], times[job], curve.knots[1])
        keys[job] = (bits(cost) >> 1) if cost > 0 else -(bits(abs(cost)) >> 1)
    sort_by_key(keys, order)
    return True


@helper
def _is_straight(curve: Curve, early: float, late: float) -> bool:
    if curve.kind != LINES:
        return False
    corners = 0
    for knot in curve.knots:
        corners += early < knot < late
    return corners == 0


@helper
def _log_cost(weight: float, time: float, mean: float) -> float:
    """Return the logarithm of `(1 - f(p)) / (w f(p))` for an exponential f, so that no scale overflows it."""
    span = time / mean
    if span < 1e-100:
        return math.log(time) - math.log(mean) - math.log(weight)
    return (span if span > 40 else math.log(math.expm1(span))) - math.log(weight)
