"""One guess from stage to stage. Each stage gives a schedule and a bound, and prunes the next."""

import copy
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

import numpy as np

from uckp_core.arrays import ULP
from uckp_core.problem.problem import Problem
from uckp_core.scheme.practical import costs
from uckp_core.scheme.practical.backfill import backfill
from uckp_core.scheme.practical.pruning import narrowed
from uckp_core.scheme.practical.stages import first_stage, next_stage
from uckp_core.scheme.thesis.all_expensive import best_order
from uckp_core.scheme.thesis.block_graph import BlockGraph, Rows
from uckp_core.scheme.thesis.knapsack import best_packing, narrowed_packings, packing_values
from uckp_core.scheme.thesis.precision import split_epsilon
from uckp_core.scheme.thesis.prefix_sets import Windows
from uckp_core.scheme.thesis.regions import are_exact
from uckp_core.scheme.thesis.special import Special, to_schedule
from uckp_core.scheme.thesis.stage import Stage
from uckp_core.steps.clock import Clock
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof

NAME = "scheme"
_FEW_REGIONS = 16
_WORK_PER_TASK = 1 << 28
"""A task cannot be stopped from outside, so a run pauses this often and can be dropped then."""


class State(Enum):
    """Where a run stands. One whose time ran out `NEEDS_WORK`."""

    PAUSED = auto()
    AWAITS_WAVES = auto()
    FINISHED = auto()
    NEEDS_WORK = auto()
    NEEDS_MEMORY = auto()


class Run:
    """A run of the scheme. It improves its own copy of the incumbent, so that runs can go side by side.

    Attributes:
        work: what it has spent.
        edges: the edges that it has tried.
        bookmark: where a later run of the same guess can carry on.
        graph: the unsolved graph, if the run `AWAITS_WAVES`.
    """

    graph: BlockGraph
    _stage: Stage

    def __init__(self, best: Incumbent, bookmark: costs.Bookmark, work: int, memory: int) -> None:
        self.best = best
        self.bookmark = bookmark
        self.state = State.PAUSED
        self.work = self.edges = self._work_at_bookmark = 0
        self._allowed = work
        self._memory = memory
        self._edges_per_link = bookmark.edges_per_link
        self._precision = split_epsilon(best.epsilon)

    @property
    def expected_edges(self) -> int:
        """An estimate of the edges that solving `graph` tries."""
        return int(self._edges_per_link * self.graph.links)

    @property
    def most_edges(self) -> int:
        """The edges after which `graph` is given up. Overspending a little beats wasting the work."""
        return max(self._allowed - self.work, 0) // costs.WORK_PER_EDGE + 2 * self.expected_edges

    def advanced(self, problem: Problem, solved: list[Rows] | None, seconds: float) -> "Run":
        """Return the run carried on, with the rows that it awaits. This one stays fit for a retry."""
        run = copy.copy(self)
        clock = Clock(seconds)
        run.best = copy.copy(self.best)
        if self.state is State.AWAITS_WAVES:
            run.state = run._use_graph(problem, solved, clock)
        elif not self.work:
            guess = self.bookmark.guess
            stage = self.bookmark.stage
            run._stage = stage or first_stage(problem, guess, self._precision, self.best.value)
        while run.state is State.PAUSED and run.work - self.work < _WORK_PER_TASK:
            run.state = run._solve_stage(problem, clock)
        return run

    def _solve_stage(self, problem: Problem, clock: Clock) -> State:
        stage = self._stage
        work = costs.work_of_sets(self._stage)
        if costs.bytes_of_sets(stage.sets) > self._memory:
            return State.NEEDS_MEMORY
        if not costs.has_time_for(stage, clock):
            return State.NEEDS_WORK
        if self.work + work > self._allowed:
            return self._short_of(work)
        self.work += work
        if not len(stage.split.cheap.jobs):
            if (special := best_order(stage.sets, stage.split, clock.expired)) is None:
                return State.NEEDS_WORK
            self.edges += len(stage.sets.parents)
            self._conclude(problem, special)
            return State.FINISHED
        if len(stage.regions.ends) == 1 and are_exact(stage.regions, stage.split.f):
            values = packing_values(stage)
            self.edges += len(values)
            return self._move_on(
                problem, best_packing(stage.sets, values), partial(narrowed_packings, stage, values), clock
            )
        return self._solve_graph(problem, clock)

    def _solve_graph(self, problem: Problem, clock: Clock) -> State:
        self.graph = graph = BlockGraph(self._stage)
        if costs.bytes_of_sets(self._stage.sets) + graph.size * costs.BYTES_PER_VERTEX > self._memory:
            return State.NEEDS_MEMORY
        if self.work + self.expected_edges * costs.WORK_PER_EDGE > self._allowed:
            return self._short_of(self.expected_edges * costs.WORK_PER_EDGE)
        if self.expected_edges * np.diff(graph.waves).max() > costs.FEWEST_EDGES_TO_SHARE * graph.size:
            return State.AWAITS_WAVES
        rows = graph.solve(0, graph.size, clock.expired, self.most_edges)
        return self._use_graph(problem, rows and [rows], clock)

    def _use_graph(self, problem: Problem, solved: list[Rows] | None, clock: Clock) -> State:
        if solved is None:
            return (
                State.NEEDS_WORK if clock.expired() else self._short_of(self.most_edges * costs.WORK_PER_EDGE)
            )
        graph = self.graph
        edges = sum(rows.edges for rows in solved)
        del self.graph
        graph.load(solved)
        self.edges = self.edges + edges
        self.work = self.work + edges * costs.WORK_PER_EDGE
        self._edges_per_link = edges / max(graph.links, 1)
        narrow = partial(narrowed, graph, self._stage.windows, expired=clock.expired)
        return self._move_on(problem, graph.longest_path(), narrow, clock)

    def _move_on(
        self, problem: Problem, special: Special | None, narrow: Callable[[float], Windows], clock: Clock
    ) -> State:
        """Take a stage's result, and prepare the next stage from what can still keep the gap open."""
        self._conclude(problem, special)
        if special is None or self.best.closed:
            return State.FINISHED
        stage = self._stage
        error = _rounding_error(self._stage)
        goal = self.best.target - stage.split.set_aside
        threshold = max(stage.threshold, goal / (1 + error))
        stage = stage._replace(windows=narrow(goal / (1 + 2 * error)), threshold=threshold)
        if not costs.has_time_for(stage, clock):
            return State.NEEDS_WORK
        following = next_stage(
            stage, special, goal, self._precision, costs.most_sets(stage.sets, self._memory)
        )
        if following is None:
            return State.FINISHED
        self._stage = following
        if costs.is_small(following):
            self.bookmark = costs.Bookmark(self.bookmark.guess, following, self._edges_per_link)
            self._work_at_bookmark = self.work
        return State.PAUSED

    def _conclude(self, problem: Problem, special: Special | None) -> None:
        """Turn the best special solution into a schedule (observation 2) and a bound (observation 1)."""
        stage = self._stage
        longest = 0.0
        if special is not None:
            order = to_schedule(special, stage.split, problem.size)
            self.best.offer(problem, order, NAME)
            if len(stage.regions.ends) <= _FEW_REGIONS:
                filled = order.copy()
                backfill(filled, stage.split.weights, stage.split.times, stage.regions.ends)
                self.best.offer(problem, filled, NAME)
            longest = special.value * (1 + _rounding_error(stage))
        self.best.prove(problem, Proof(NAME, max(longest, stage.threshold) + stage.split.set_aside))

    def _short_of(self, work: int) -> State:
        self.bookmark = self.bookmark._replace(work=self.work - self._work_at_bookmark + work)
        return State.NEEDS_WORK


def _rounding_error(stage: Stage) -> float:
    """Return the share of a path's length that its sums, and the ties that `edges` allows, can lose."""
    cheap = len(stage.split.cheap.jobs)
    expensive = len(stage.split.expensive.jobs)
    terms = cheap + 32 * expensive + 4 * len(stage.regions.ends) if cheap else expensive
    return (terms + 4) * ULP
