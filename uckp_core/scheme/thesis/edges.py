"""§4.4: the edges of the block graph, their lengths l_E + l_C, and the best edge into each vertex.

The vertex (r, s) says that the prefix set s is done at t_r. An edge into it is a block: cheap work,
then expensive jobs that end at t_r. The table holds two numbers for each vertex. At a time t in region
r, after x = t - p(s) ticks of cheap work, adding `f̂(t) * cheap_worth(x)` turns them into:

- EARLIER: the longest path to an earlier vertex of s, plus l_C from there to t.
- ANY: no less than the value of any way to have s done at t, and exactly the best one at t = t_r.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.scheme.thesis.objectives import CheapJobs, cheap_worth
from uckp_core.scheme.thesis.prefix_sets import PrefixSets
from uckp_core.scheme.thesis.regions import Regions, region_length
from uckp_core.scheme.thesis.ticks import first_at_least

EARLIER, ANY = 0, 1
TIE = 2.0**-49
"""Lengths this close count as equal, so that rounding cannot make a search try every tied order."""


class Vertices(NamedTuple):
    """Set s has a vertex for each r from `first[s]` to `last[s]`, in row `rows[s] + r` of the table.

    `order` lists the sets that have vertices, smallest first, and `starts` the row at which each starts.
    """

    sets: PrefixSets
    weights: Floats
    cheap: CheapJobs
    regions: Regions
    first: Ints
    last: Ints
    rows: Ints
    order: Ints
    starts: Ints


class Search(NamedTuple):
    """Working space for the edges into one vertex.

    A set that was reached in this `visit` has the best l_E so far in `lengths`, and its block goes on
    with the job `next_job` to the set `next_set`. `outcome` is the best edge's source, as (s, r).
    `hints` has the region in which each set was last looked up.
    """

    visit: Ints
    visited: Ints
    lengths: Floats
    next_set: Ints
    next_job: Ints
    stack: Ints
    stack_lengths: Floats
    outcome: Ints
    hints: Ints


def new_search(set_count: int, depth: int) -> Search:
    """Return working space for a graph in which at most `depth` links leave the sets of any one chain."""
    visit, visited, next_set, next_job, outcome = (
        np.zeros(size, np.int64) for size in (1, set_count, set_count, set_count, 2)
    )
    stack = np.empty((depth, 2), np.int64)
    stack_lengths = np.empty((depth, 2))
    return Search(
        visit,
        visited,
        np.empty(set_count),
        next_set,
        next_job,
        stack,
        stack_lengths,
        outcome,
        np.zeros(set_count, np.int64),
    )


@kernel
def solve_rows(
    vertices: Vertices, table: Floats, search: Search, row: int, stop: int, most_edges: int
) -> tuple[int, int]:
    """Fill rows up to `stop`, given those that they depend on. Return the next row and the edges tried."""
    (ends, levels) = vertices.regions
    edges = 0
    place = first_at_least(vertices.starts, row + 1, 1, len(vertices.order)) - 1
    while row < stop and edges < most_edges:
        target = vertices.order[place]
        region = row - vertices.rows[target]
        delay = vertices.sets.times[target]
        earlier = levels[0] * vertices.sets.weights[target] if region == 0 else -np.inf
        if region > vertices.first[target]:
            fall = levels[region - 1] - levels[region]
            earlier = table[row - 1, ANY] + fall * cheap_worth(vertices.cheap, ends[region - 1] - delay)
        best = earlier
        if region > 0:
            worth = cheap_worth(vertices.cheap, ends[region] - delay)
            without_block = earlier + levels[region] * worth
            longest, tried = _best_edge(vertices, table, search, target, region, worth, without_block)
            best = longest - levels[region] * worth if longest > without_block else earlier
            edges += tried
        table[row, EARLIER] = earlier
        table[row, ANY] = best
        row = row + 1
        edges = edges + 1
        place += row == vertices.starts[place + 1]
    return row, edges


@helper
def _best_edge(
    vertices: Vertices, table: Floats, search: Search, target: int, region: int, worth: float, longest: float
) -> tuple[float, int]:
    """Return the longest path into a vertex if it beats `longest`, and the number of edges tried.

    All these edges end at the same time, so they share one expensive subproblem (§4.2), solved backwards
    from the block's last job. It goes below a set only if the ANY entry there leaves hope.
    """
    sets = vertices.sets
    (ends, levels) = vertices.regions
    stack = search.stack
    stack_lengths = search.stack_lengths
    cheap_work = ends[region] - sets.times[target]
    search.visit[0] += 1
    search.lengths[target] = 0.0
    stack[0, 0] = target
    stack[0, 1] = region
    stack_lengths[0, 0] = 0.0
    stack_lengths[0, 1] = np.inf
    top = 1
    tried = 0
    while top:
        top -= 1
        after = stack[top, 0]
        end_region = stack[top, 1]
        rest = stack_lengths[top, 0]
        if stack_lengths[top, 1] <= longest * (1 + TIE) or rest < search.lengths[after]:
            continue
        bottom = top
        for link in range(sets.first_link[after], sets.first_link[after + 1]):
            source = sets.parents[link]
            first = vertices.first[source]
            last = vertices.last[source]
            start = cheap_work + sets.times[source]
            tried += 1
            if first > last or (first and start <= ends[first - 1]):
                continue
            l_e = rest + vertices.weights[sets.added[link]] * levels[end_region]
            if start <= ends[last]:
                start_region = _region_of(ends, start, search.hints[source], first, last)
                search.hints[source] = start_region
                row = vertices.rows[source] + start_region
                shared = l_e + levels[start_region] * worth
                length = table[row, EARLIER] + shared
                hope = table[row, ANY] + shared
            elif start - ends[last] <= region_length(vertices.regions, end_region):
                # Right-justifying a job can move its start this far past the vertices that s has.
                start_region = last + 1
                length = hope = l_e + _with_l_c(vertices, table, source, start)
            else:
                continue
            seen = search.visited[source] == search.visit[0]
            if hope <= longest * (1 + TIE) or (seen and l_e <= search.lengths[source] * (1 + TIE)):
                continue
            search.visited[source] = search.visit[0]
            search.lengths[source] = l_e
            search.next_set[source] = after
            search.next_job[source] = sets.added[link]
            if length > longest:
                longest = length
                search.outcome[0] = source
                search.outcome[1] = start_region - 1
            if hope > length:
                top = _push(search, bottom, top, source, start_region, l_e, hope)
    return longest, tried


@helper
def _region_of(ends: Ints, time: int, hint: int, first: int, last: int) -> int:
    """Return the region of a time. It is seldom far past `hint`, the answer for the vertex before."""
    if 0 < hint < len(ends) - 2 and ends[hint - 1] < time <= ends[hint + 2]:
        return hint + int(ends[hint] < time) + int(ends[hint + 1] < time)
    return first_at_least(ends, time, first, last)


@helper
def _with_l_c(vertices: Vertices, table: Floats, source: int, time: int) -> float:
    """Return the longest path to the last vertex of a set, plus l_C from there to a later time."""
    (ends, levels) = vertices.regions
    delay = vertices.sets.times[source]
    region = vertices.last[source]
    worth = cheap_worth(vertices.cheap, ends[region] - delay)
    length = table[vertices.rows[source] + region, ANY] + levels[region] * worth
    while ends[region] < time and worth < vertices.cheap.worths[-1]:
        region += 1
        more = cheap_worth(vertices.cheap, min(ends[region], time) - delay)
        length = length + levels[region] * (more - worth)
        worth = more
    return length


@helper
def _push(search: Search, bottom: int, top: int, source: int, region: int, l_e: float, hope: float) -> int:
    """Put a set on the stack, keeping the most hopeful of those above `bottom` on top."""
    stack = search.stack
    lengths = search.stack_lengths
    place = top
    if top > bottom and lengths[top - 1, 1] > hope:
        place = top - 1
        stack[top, 0], stack[top, 1] = stack[place, 0], stack[place, 1]
        lengths[top, 0], lengths[top, 1] = lengths[place, 0], lengths[place, 1]
    stack[place, 0] = source
    stack[place, 1] = region
    lengths[place, 0] = l_e
    lengths[place, 1] = hope
    return top + 1
