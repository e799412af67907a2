"""Solving a large block graph as `edges` tasks: a wave for each size of prefix set, a few tasks a wave."""

from itertools import pairwise

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.scheme.practical.costs import FEWEST_EDGES_TO_SHARE
from uckp_core.scheme.practical.run import Run
from uckp_core.scheme.thesis.block_graph import BlockGraph, Rows
from uckp_core.steps.clock import Clock
from uckp_core.steps.executor import Executor, Handle

_EDGES_PER_TASK = 1 << 23
_MOST_TASKS_PER_WAVE = 32

Plan = list[list[int]]
"""For each wave, the rows at which its tasks start, and then the row at which it ends."""


def plan_waves(graph: BlockGraph, expected_edges: int) -> Plan:
    """Cut each large wave into an even number of tasks, and run small waves together as one task."""
    bounds = np.unique(graph.waves)
    starts = graph.vertices.starts
    plan: Plan = []
    for (start, stop), edges in zip(
        pairwise(bounds.tolist()), _edges_by_wave(np.diff(bounds), expected_edges), strict=True
    ):
        if edges >= FEWEST_EDGES_TO_SHARE:
            tasks = min(2 * int(1 + edges / _EDGES_PER_TASK / 2), _MOST_TASKS_PER_WAVE)
            cuts = starts[starts.searchsorted(np.linspace(start, stop, tasks + 1))]
            plan.append(np.unique(cuts).tolist())
        elif plan and len(plan[-1]) == 2:
            plan[-1][1] = stop
        else:
            plan.append([start, stop])
    return plan


def _edges_by_wave(rows: Ints, expected_edges: int) -> Floats:
    """Estimate each wave's edges. Past the widest wave, each further job about doubles those of a vertex."""
    depth = (np.arange(len(rows)) - rows.argmax()).clip(0, 30)
    return np.minimum(rows * 2.0**depth, rows.max()) * (expected_edges / rows.sum())


def submit_waves(executor: Executor, run: Handle, plan: Plan) -> list[Handle]:
    """Submit a run's graph, and return a handle on the rows of each task.

    A task depends on all the tasks of earlier waves, so rows go straight to the workers that need them.
    """
    tasks: list[Handle] = []
    for cuts in plan:
        earlier = [*tasks]
        seconds = executor.left()
        tasks += [executor.submit("edges", _solve, run, earlier, *rows, seconds) for rows in pairwise(cuts)]
    return tasks


def all_rows(parts: list[Rows | None]) -> list[Rows] | None:
    """Return the rows of the tasks, or None if one ran out of time or edges."""
    solved = [rows for rows in parts if rows is not None]
    return solved if len(solved) == len(parts) else None


def _solve(run: Run, parts: list[Rows | None], start: int, stop: int, seconds: float) -> Rows | None:
    clock = Clock(seconds)
    earlier = all_rows(parts)
    if earlier is None:
        return None
    run.graph.load(earlier)
    return run.graph.solve(start, stop, clock.expired, run.most_edges)
