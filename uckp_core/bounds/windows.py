"""When each job can end, as far as prerequisites and mandatory jobs tell."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.rules.rules import NO_CHOICE, Rules


def first_windows(rules: Rules, lengths: Floats, machines: int) -> tuple[Floats, Floats]:
    """Return each job's earliest and latest end, for whole lengths. A job that need not run has no latest.

    Until the last mandatory job starts, a machine is idle only while another runs a mandatory job's
    prerequisite.
    """
    mandatory = rules.mandatory
    total = lengths[mandatory].sum()
    awaited = lengths[np.unique(rules.required[mandatory[rules.requiring]])].sum()
    latest = np.where(mandatory, (total - lengths + (machines - 1) * awaited) // machines + lengths, np.inf)
    # When another job first starts, at most one mandatory job on each other machine is still running.
    still_running = np.sort(lengths[mandatory])[::-1][: machines - 1].sum()
    earliest = np.where(mandatory, 0, (total - still_running) // machines) + lengths
    narrow_windows(rules, lengths, earliest, latest)
    return earliest, latest


@kernel
def narrow_windows(rules: Rules, lengths: Floats, earliest: Floats, latest: Floats) -> None:
    """Make the windows agree with the prerequisites, and leave out the rivals of a job that must run."""
    must_run = np.zeros(rules.choices, np.int64)
    for position in range(len(lengths) - 1, -1, -1):
        job = rules.in_order[position]
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            latest[rules.required[arc]] = min(latest[rules.required[arc]], latest[job] - lengths[job])
        if rules.choice[job] != NO_CHOICE and latest[job] < np.inf:
            must_run[rules.choice[job]] += 1
    for job in rules.in_order:
        if rules.choice[job] != NO_CHOICE and must_run[rules.choice[job]] > (latest[job] < np.inf):
            earliest[job] = np.inf
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            earliest[job] = max(earliest[job], earliest[rules.required[arc]] + lengths[job])
