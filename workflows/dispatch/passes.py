"""The passes over the input. One is enough, unless the run must fit a window.

With a window the first pass only screens, so that every instance soon has a schedule. Later passes share
the time that is left among the open ones.
"""

import math

from uckp_core.solver.options import Options
from workflows.cluster.workers import Workers
from workflows.dispatch.loop import Backlog, Dispatcher
from workflows.run_clock import RunClock

_FIRST_PASS_SHARE = 0.3
_LEAST_USEFUL_SECONDS = 0.25


def first_pass(
    backlog: Backlog, options: Options, workers: Workers, clock: RunClock, briefly: bool = False
) -> None:
    """Give every instance a row or a draft, or `briefly` stop once a cluster would be worth its start."""

    def allowance(rounds: int) -> float:
        if options.method == "greedy":  # It has no search to put off.
            return math.inf
        return _FIRST_PASS_SHARE * clock.left() / rounds

    Dispatcher(backlog, options, workers, clock, allowance, refines=not clock.has_window).run(briefly)


def later_passes(backlog: Backlog, options: Options, workers: Workers, clock: RunClock) -> None:
    """Refine the drafts for as long as the window lasts. What one instance leaves goes to those after it."""
    least = 0.0

    def allowance(rounds: int) -> float:
        return min(clock.left(), max(clock.left() / rounds, least, _LEAST_USEFUL_SECONDS))

    while backlog.count(with_drafts=True) and clock.left() > least:
        (dispatcher := Dispatcher(backlog, options, workers, clock, allowance, refines=True)).run()
        # Each pass starts its instances afresh, so it must give them clearly more than the last.
        least = 1.5 * dispatcher.draft_seconds / max(dispatcher.drafts, 1)
