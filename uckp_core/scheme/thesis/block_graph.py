"""§4.4: the block graph, whose longest path is the best special solution. `edges` has its edge lengths."""

import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.scheme.thesis.edges import ANY, EARLIER, Search, Vertices, new_search, solve_rows
from uckp_core.scheme.thesis.objectives import cheap_worths
from uckp_core.scheme.thesis.prefix_sets import members
from uckp_core.scheme.thesis.special import Special
from uckp_core.scheme.thesis.stage import Stage

_EDGES_PER_SLICE = 1 << 20
_HANDS, _RUN = 31, 32
_ALLOCATION = threading.Lock()


class Rows(NamedTuple):
    """Solved rows of a graph's table, from row `start`, and the edges that were tried for them."""

    start: int
    values: Floats
    edges: int


class BlockGraph:
    """The vertices (r, s) inside the windows, laid out by the size of s. Making one solves nothing.

    Attributes:
        size: the number of vertices.
        links: the edges that add a single job. Solving tries these, and longer ones where there is hope.
        waves: the row at which each size of set starts, and then `size`. A wave needs only earlier ones.
    """

    def __init__(self, stage: Stage) -> None:
        split, sets, windows, regions = stage[:4]
        order = np.flatnonzero(windows.opens <= windows.closes)
        # Neighbouring sets cost alike, so they are dealt out in runs to make the parts of a wave even.
        order = order[(sets.sizes[order] * _HANDS + order // _RUN % _HANDS).argsort(kind="stable")]
        first, last, rows = (np.full(len(sets.sizes), fill) for fill in (1, 0, 0))
        first[order] = regions.ends.searchsorted(windows.opens[order])
        last[order] = regions.ends.searchsorted(windows.closes[order])
        counts = last[order] - first[order] + 1
        links = np.diff(sets.first_link)[order]
        starts = np.concatenate(([0], counts.cumsum()))
        rows[order] = starts[:-1] - first[order]
        weights = split.expensive.weights
        self.vertices = Vertices(sets, weights, split.cheap, regions, first, last, rows, order, starts)
        self.size = int(starts[-1])
        self.links = int(counts @ (links + 1))
        self.waves = starts[np.concatenate(([0], np.bincount(sets.sizes[order], minlength=1).cumsum()))]
        self._depth = len(self.waves) * (int(links.max(initial=0)) + 1)
        self._table: Floats | None = None
        self._loaded: set[int] = set()

    def __getstate__(self) -> dict[str, Any]:
        """Travel without the table, which each process fills from the rows that it is given."""
        return vars(self) | {"_table": None, "_loaded": set()}

    @property
    def table(self) -> Floats:
        """The two numbers of each vertex."""
        with _ALLOCATION:
            if self._table is None:
                self._table = np.empty((self.size, 2))
            return self._table

    def load(self, solved: Iterable[Rows]) -> None:
        """Copy in those of the rows that this process has not seen."""
        for rows in solved:
            if rows.start not in self._loaded:
                self.table[rows.start : rows.start + len(rows.values)] = rows.values
                self._loaded.add(rows.start)

    def solve(self, start: int, stop: int, expired: Callable[[], bool], most_edges: float) -> Rows | None:
        """Solve a range of rows that starts a set. Return None if the time or the edges ran out first."""
        search = new_search(len(self.vertices.first), self._depth)
        row = start
        edges = 0
        while row < stop:
            if edges > most_edges or expired():
                return None
            allowed = int(min(most_edges + 1, _EDGES_PER_SLICE))
            row, tried = solve_rows(self.vertices, self.table, search, row, stop, allowed)
            edges += tried
        self._loaded.add(start)
        return Rows(start, self.table[start:stop], edges)

    def longest_path(self) -> Special | None:
        """Return the best special solution of a solved graph, or None if the windows leave it no path."""
        sets, _, cheap, (ends, levels), _, last, _, order, starts = self.vertices
        regions = last[order]
        worths = cheap_worths(cheap, ends[regions] - sets.times[order])
        lengths = self.table[starts[1:] - 1, ANY] + levels[regions] * worths
        if lengths.max(initial=-1) < 0:
            return None
        best = lengths.argmax()
        placed: list[tuple[int, int]] = []
        search = new_search(len(last), self._depth)
        target = int(order[best])
        region = int(regions[best])
        while target:
            target, region, block = self._last_block(search, target, region)
            placed[:0] = block
        return Special.of(lengths[best], placed)

    def _last_block(self, search: Search, target: int, region: int) -> tuple[int, int, list[tuple[int, int]]]:
        """Return the source of the last edge on the way to a vertex, and the jobs that the edge places."""
        sets = self.vertices.sets
        row = int(self.vertices.rows[target])
        first = self.vertices.first[target]
        so_far = self.table[row + first : row + region + 1]
        region = int(first + np.flatnonzero(so_far[:, ANY] != so_far[:, EARLIER]).max(initial=0))
        cheap_work = self.vertices.regions.ends[region] - sets.times[target]
        source = target
        source_region = -1
        jobs = []
        if region:
            solve_rows(self.vertices, self.table, search, row + region, row + region + 1, 1)
            reached, source_region = search.outcome.tolist()
            source = reached
            while reached != target:
                jobs.append(search.next_job[reached])
                reached = search.next_set[reached]
        if source_region < 0:
            # Jobs that all end in the first region earn the same in any order.
            source, jobs = 0, members(sets, source) + jobs
        return source, source_region, [(job, cheap_work) for job in jobs]
