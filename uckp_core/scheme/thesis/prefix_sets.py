"""§3.1: the prefix sets of Lemma 1, each linked to the sets that it extends by one job.

Job i precedes job j if it is no longer and no lighter, which holds within a class as in the thesis
and often across classes too. Swapping such a pair into that order never lowers V, so some best
schedule has done a prefix set, one with every predecessor of its members, at every moment.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.scheme.thesis.split import ExpensiveJobs, Split

Indices = NDArray[np.int32]


class PrefixSets(NamedTuple):
    """Set s has `sizes[s]` jobs, p(s) = `times[s]` and w(s) = `weights[s]`. Set 0 is empty.

    For each link from `first_link[s]` up to `first_link[s + 1]`, s is the earlier set `parents[link]`
    plus the expensive job `added[link]`. Every set but the empty one has a link.
    """

    sizes: Ints
    times: Ints
    weights: Floats
    first_link: Ints
    parents: Indices
    added: Indices


class Windows(NamedTuple):
    """The first and the last time at which a good schedule may have done just the expensive jobs of a set."""

    opens: Ints
    closes: Ints


def only_the_empty_set(split: Split) -> tuple[PrefixSets, Windows]:
    """Return the prefix sets of a split that has no expensive job yet."""
    sets, windows = _room_for(1, 0)
    windows.closes[0] = split.horizon
    return sets, windows


def with_job(
    sets: PrefixSets, windows: Windows, expensive: ExpensiveJobs, job: int, cheap_time: int
) -> tuple[PrefixSets, Windows]:
    """Return the prefix sets of the expensive jobs up to `job`, given those of the jobs before it.

    Each set gives at most two, without the job and with it, and both inherit its window. Sets with an
    empty window are left out. `cheap_time` is the time of all the jobs that are still cheap.
    """
    grown, narrow = _room_for(2 * len(sets.times), 2 * len(sets.parents) + len(sets.times))
    count = _grow(sets, windows, expensive, job, cheap_time, grown, narrow)
    links = grown.first_link[count]
    totals = grown.sizes[:count], grown.times[:count], grown.weights[:count]
    linking = grown.first_link[: count + 1], grown.parents[:links], grown.added[:links]
    return PrefixSets(*totals, *linking), Windows(narrow.opens[:count], narrow.closes[:count])


def members(sets: PrefixSets, prefix_set: int) -> list[int]:
    """Return the jobs of a set, in an order that passes through prefix sets only."""
    jobs = []
    while prefix_set:
        link = sets.first_link[prefix_set]
        jobs.append(int(sets.added[link]))
        prefix_set = sets.parents[link]
    return jobs[::-1]


def _room_for(count: int, links: int) -> tuple[PrefixSets, Windows]:
    sizes, times, opens, closes = (np.zeros(count, np.int64) for _ in range(4))
    linking = np.zeros(count + 1, np.int64), np.empty(links, np.int32), np.empty(links, np.int32)
    return PrefixSets(sizes, times, np.zeros(count), *linking), Windows(opens, closes)


@helper
def _precedes(expensive: ExpensiveJobs, one: int, other: int) -> bool:
    weights = expensive.weights
    times = expensive.times
    if weights[one] == weights[other] and times[one] == times[other]:
        return expensive.jobs[one] < expensive.jobs[other]
    return weights[one] >= weights[other] and times[one] <= times[other]


@helper
def _count_relatives(sets: PrefixSets, expensive: ExpensiveJobs, job: int, relatives: Ints) -> None:
    """Count for each set the job's successors that it has, then the job's predecessors that it lacks."""
    relatives[0, 0] = relatives[1, 0] = 0
    for earlier in range(job):
        relatives[1, 0] += _precedes(expensive, earlier, job)
    for old in range(1, len(sets.times)):
        parent = sets.parents[sets.first_link[old]]
        other = sets.added[sets.first_link[old]]
        relatives[0, old] = relatives[0, parent] + _precedes(expensive, job, other)
        relatives[1, old] = relatives[1, parent] - _precedes(expensive, other, job)


@kernel
def _grow(
    sets: PrefixSets,
    windows: Windows,
    expensive: ExpensiveJobs,
    job: int,
    cheap_time: int,
    grown: PrefixSets,
    narrow: Windows,
) -> int:
    """Fill `grown` and `narrow`, first without the job and then with it, and return the number of sets."""
    obstacles = np.empty((2, len(sets.times)), np.int64)
    became = np.empty((2, len(sets.times)), np.int32)
    _count_relatives(sets, expensive, job, obstacles)
    count = 0
    for taken in range(2):
        for old in range(len(sets.times)):
            became[taken, old] = -1
            time = sets.times[old] + taken * expensive.times[job]
            opens = max(windows.opens[old], time)
            closes = min(windows.closes[old], time + cheap_time)
            if count and (obstacles[taken, old] or opens > closes):
                continue
            link = grown.first_link[count]
            if taken and became[0, old] >= 0:
                grown.parents[link] = became[0, old]
                grown.added[link] = job
                link += 1
            for old_link in range(sets.first_link[old], sets.first_link[old + 1]):
                parent = became[taken, sets.parents[old_link]]
                if parent >= 0:
                    grown.parents[link] = parent
                    grown.added[link] = sets.added[old_link]
                    link += 1
            if count and link == grown.first_link[count]:
                continue
            grown.sizes[count] = sets.sizes[old] + taken
            grown.times[count] = time
            grown.weights[count] = sets.weights[old] + taken * expensive.weights[job]
            narrow.opens[count] = opens
            narrow.closes[count] = closes
            grown.first_link[count + 1] = link
            became[taken, old] = count
            count += 1
    return count
