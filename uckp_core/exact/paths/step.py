"""The longest path of §4.2 with true weights, keeping only the most promising sets of each size.

Whatever is dropped had a bound, so the largest of those bounds is a proof. A search wide enough
to drop nothing of promise is exact.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.bounds.lagrangian.multipliers import Multipliers
from uckp_core.bounds.lagrangian.program.step import Solved
from uckp_core.bounds.lagrangian.volume.cells import choose_outline
from uckp_core.bounds.lagrangian.volume.step import Tuned
from uckp_core.exact.paths.guide import guide_for
from uckp_core.exact.paths.layers import expand
from uckp_core.exact.paths.states import BOUND, LAST_JOB, PARENT, VALUE, Layer, empty_layer
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import ROUNDING_MARGIN, Incumbent
from uckp_core.steps.proofs import Proof
from uckp_core.steps.step import Budget, Outlook

NAME = "path_search"
_MOST_JOBS = 2000
_NARROWEST = 8
_MOST_WIDENING = 8
_WORK_PER_EXTENSION = 16
_EXTENSIONS_PER_SLICE = 1 << 24
_MOST_TABLE_ENTRIES = 1 << 23
_BYTES_PER_ENTRY = 128


class _Widening(NamedTuple):
    """Where few layers filled up, the next search can be so many times wider for the same work."""

    factor: int


def search_paths(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Run one search, as wide as the budget allows."""
    if problem.size > _MOST_JOBS:
        return Outlook.EXHAUSTED
    widening = best.notes.get(_Widening) or _Widening(1)
    width = budget.work * widening.factor // (_WORK_PER_EXTENSION * problem.size**2)
    if width < _NARROWEST:
        return Outlook.MORE_WORK_MAY_HELP
    widest = budget.memory // 2 // (10 * problem.size + 512)
    entries = min(budget.work // 32, _MOST_TABLE_ENTRIES, budget.memory // _BYTES_PER_ENTRY)
    multipliers = _best_multipliers(problem, best, entries, budget.memory)
    if multipliers is None:
        return Outlook.MORE_WORK_MAY_HELP
    search = PathSearch(problem, best, budget, multipliers, entries, max(min(width, widest), 1))
    narrowed = search.run()
    unused_share = search.width * problem.size // (2 * search.states)
    best.notes.put(_Widening(min(max(unused_share, 1), _MOST_WIDENING)))
    if not narrowed:
        return Outlook.EXHAUSTED
    return Outlook.OUT_OF_MEMORY if width >= widest else Outlook.MORE_WORK_MAY_HELP


def _best_multipliers(problem: Problem, best: Incumbent, entries: int, memory: int) -> Multipliers | None:
    """Return those of whichever tuner has proved more, with tables of about so many entries in mind."""
    solved = best.notes.get(Solved)
    if solved and _BYTES_PER_ENTRY * problem.size * len(solved.multipliers.time) > memory:
        solved = None
    tuned = best.notes.get(Tuned)
    if tuned and (not solved or tuned.bound < solved.bound):
        return tuned.multipliers_on(problem, choose_outline(problem, best, max(entries // problem.size, 16)))
    return solved.multipliers if solved else None


class PathSearch:
    """One search that keeps at most `width` sets of each size."""

    def __init__(
        self,
        problem: Problem,
        best: Incumbent,
        budget: Budget,
        multipliers: Multipliers,
        entries: int,
        width: int,
    ):
        self.problem = problem
        self.best = best
        self.budget = budget
        self.width = width
        # What is taken for certain may cost a small share of the gap allowed.
        overrated = best.epsilon / 32 * best.value
        noise = problem.size * 2.0**-51 * best.bound
        self.guide = guide_for(problem, multipliers, entries, overrated / problem.total_weight, noise)
        self.allowance = self.guide.allowance
        self.overrated = overrated if self.guide.certain_until > 0 else 0.0
        self.dropped = 0.0
        self.narrowed = False
        self.states = 1

    def run(self) -> bool:
        """Search, record what was found and proved, and return whether the width ever bit."""
        layer = empty_layer(1, self.problem.size)
        trail: list[np.ndarray] = []
        most = 0.0
        best_state = (0, 0)
        while len(layer.links):
            layer = self._next_layer(layer, len(trail) + 1)
            if self.budget.expired():
                break
            self.states += len(layer.links)
            trail.append(layer.links[:, : LAST_JOB + 1].astype(np.int32))
            if len(layer.links) and layer.numbers[state := layer.numbers[:, VALUE].argmax(), VALUE] > most:
                most = layer.numbers[state, VALUE]
                best_state = (len(trail), int(state))
        else:
            best_dropped = self.dropped + self.allowance + self.overrated
            best_found = most * (1 + self.problem.size * 2.0**-53)
            self.best.prove(self.problem, Proof(NAME, max(best_dropped, best_found)))
        order = _order(trail[: best_state[0]], best_state[1], self.problem.size)
        self.best.offer(self.problem, self.guide.jobs[order], NAME)
        return self.narrowed

    def _next_layer(self, parents: Layer, size: int) -> Layer:
        jobs = self.problem.size
        capacity = min(2 * self.width, len(parents.links) * jobs) + 2 * jobs
        children = empty_layer(capacity, jobs)
        slots = np.full((2 << capacity.bit_length()) + 1, -1)
        # Schedules that only tie with the best one are of no interest.
        floor = self.best.value * (1 + ROUNDING_MARGIN)
        floor = min(floor, floor * (1 + 4 * ROUNDING_MARGIN) - self.allowance)
        first = 0
        count = 0
        while first < len(parents.links) and not self.budget.expired():
            stop = min(first + 1 + _EXTENSIONS_PER_SLICE // jobs**2, len(parents.links))
            first, count, dropped = expand(
                self.guide,
                self.problem.tabulated_curve,
                size,
                parents,
                first,
                stop,
                children,
                count,
                slots,
                floor,
            )
            self.dropped = max(self.dropped, dropped)
            if count > self.width and (first < stop or first == len(parents.links)):
                floor = self._keep_best(children, count)
                count = self.width
                slots.fill(-1)
        return Layer(children.numbers[:count], children.links[:count])

    def _keep_best(self, layer: Layer, count: int) -> float:
        """Move the `width` states of largest bound to the front, and return the best bound dropped."""
        ranked = (-layer.numbers[:count, BOUND]).argpartition(self.width)
        cut = layer.numbers[ranked[self.width], BOUND]
        kept = np.sort(ranked[: self.width])
        layer.numbers[: self.width] = layer.numbers[kept]
        layer.links[: self.width] = layer.links[kept]
        self.dropped = max(self.dropped, cut)
        self.narrowed = True
        return cut


def _order(trail: list[np.ndarray], state: int, size: int) -> Ints:
    """Return the jobs on the path to a state of the trail's last layer, then the others."""
    path = []
    for links in reversed(trail):
        path.append(links[state, LAST_JOB])
        state = links[state, PARENT]
    return with_the_rest(np.array(path[::-1], np.int64), size)
