"""Where certificates are asked for, a step that has none still looks for schedules."""

import copy
from functools import partial

from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent, Proved
from uckp_core.steps.step import Budget, Improve, Outlook, Step

_SHARE_OF_EPSILON = 0.25
"""A certified bound is seldom the tightest, so the schedule must leave it most of the gap."""


def for_schedules_only(step: Step) -> Step:
    """Return the step with its bounds kept out of the result."""
    return step._replace(improve=partial(_improve_schedule, step.improve))


def _improve_schedule(improve: Improve, problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Run a step on a copy of the incumbent, whose bounds say when no better schedule is worth seeking."""
    plain_problem = copy.copy(problem)
    plain_problem.certify = False
    searcher = copy.copy(best)
    searcher.aim_at(_SHARE_OF_EPSILON * best.epsilon)
    searcher.adopt(Proved(best.uncertified, "searches"))
    outlook = Outlook.EXHAUSTED if searcher.closed else improve(plain_problem, searcher, budget)
    best.uncertified = searcher.bound
    best.guesses = searcher.guesses
    best.edges = searcher.edges
    best.refute(searcher.refuted)
    if searcher.value > best.value:
        best.offer(problem, searcher.order, searcher.found_by)
    return outlook
