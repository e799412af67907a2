"""What rules between jobs add to a check. A bound that ignores a rule is still true, only looser."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.format import BANDS, WIDTHS, Reader, require
from uckp_core.checker.ticks import ULP, Jobs
from uckp_core.problem.rules.rules import NO_CHOICE, Rules


def moved_weights(jobs: Jobs, rules: Rules, reader: Reader) -> Floats:
    """Move weight from jobs to their prerequisites. Those end no later, so no schedule loses by it."""
    flows = reader.amounts(len(rules.required))
    count = len(jobs.weights)
    arcs = np.bincount(rules.required, minlength=count) + np.diff(rules.firsts)
    received = jobs.weights + np.bincount(rules.required, flows, count)
    given = np.bincount(rules.requiring, flows, count)
    return np.maximum(received * (1 + (arcs + 2) * ULP) - given, jobs.weights.min())


def mandatory_windows(rules: Rules, lengths: Floats, machines: int) -> tuple[Floats, Floats]:
    """Return the earliest and the latest end of each job, as far as the mandatory ones tell."""
    total = lengths[rules.mandatory].sum()
    # Until a mandatory job starts, machines run other mandatory jobs, or idle while one runs a prerequisite.
    awaited = lengths[np.unique(rules.required[rules.mandatory[rules.requiring]])].sum()
    latest_starts = np.ceil((total - lengths + (machines - 1) * awaited) / machines * (1 + 8 * ULP)) - 1
    latest_starts = np.maximum(latest_starts, 0)
    # When any other job starts, they have all started, and only one on each other machine is not done.
    unfinished = np.sort(lengths[rules.mandatory])[::-1][: machines - 1].sum()
    earliest_start = np.floor((total - unfinished) / machines * (1 - 8 * ULP * (machines > 1)))
    earliest = lengths + np.where(rules.mandatory, 0, earliest_start)
    return earliest, lengths + np.where(rules.mandatory, latest_starts, np.inf)


def narrowed(rules: Rules, lengths: Floats, earliest: Floats, latest: Floats) -> tuple[Floats, Floats]:
    """Return the windows that follow from some. A job that does not run counts as ending at infinity."""
    requiring = rules.requiring
    positions = np.argsort(rules.in_order)
    by_position = np.argsort(positions[requiring])
    arcs = list(zip(rules.required[by_position].tolist(), requiring[by_position].tolist(), strict=True))
    length_of = lengths.tolist()
    latest_of = latest.tolist()
    for before, job in reversed(arcs):
        latest_of[before] = min(latest_of[before], latest_of[job] - length_of[job])
    must_run = np.isfinite(latest_of)
    running = np.bincount(rules.choice[must_run] + 1, minlength=rules.choices + 1)
    has_running_rival = (rules.choice != NO_CHOICE) & (running[rules.choice + 1] > must_run)
    earliest_of = np.where(has_running_rival, np.inf, earliest).tolist()
    for before, job in arcs:
        earliest_of[job] = max(earliest_of[job], earliest_of[before] + length_of[job])
    return np.array(earliest_of), np.array(latest_of)


def nothing_can_earn(jobs: Jobs, rules: Rules) -> bool:
    """Return whether each job is kept from earning by too small a cap or too long a chain."""
    tick = jobs.finest_tick()
    lengths = jobs.times // tick
    earliest = lengths.copy()
    earliest[rules.users[rules.uses > rules.caps[rules.used_caps]]] = np.inf
    earliest, _ = narrowed(rules, lengths, earliest, np.full(len(lengths), np.inf))
    return not (jobs.earns & (earliest < np.inf) & (jobs.levels(earliest, tick) > 0)).any()


class RuleCharges:
    """A leaf's multipliers on the rules.

    Each arc has a falling function, as h is. Its job pays that at its start, and its prerequisite receives it
    at its end, which is no later. A job that runs also pays for what it uses of each cap, at that cap's
    multiplier.

    Attributes:
        paid, received: for each job, the sum of its arcs' multipliers in each band of cells.
        costs: what each job pays for the caps, and `for_caps` the most that all pay.
    """

    def __init__(self, rules: Rules, reader: Reader, cells: int) -> None:
        (bands,) = reader.fields(BANDS)
        self._bands = reader.numbers(cells, WIDTHS)
        require(self._bands.max() < bands <= cells, "a cell is in no band")
        self._shares = reader.amounts(cells)
        arcs = reader.amounts(len(rules.required) * bands).reshape(-1, bands)
        caps = reader.amounts(len(rules.caps))
        count = len(rules.choice)
        reader.effort.spend(count * bands + arcs.size, count * bands)
        self.paid = np.zeros((count, bands))
        self.received = np.zeros((count, bands))
        np.add.at(self.paid, rules.requiring, arcs)
        np.add.at(self.received, rules.required, arcs)
        # The certificate measures each cap's uses in a unit of its own, so that its multiplier stays small.
        units = np.maximum(rules.caps, 1e-300)
        np.maximum.at(units, rules.used_caps, rules.uses)
        shares = rules.uses / units[rules.used_caps]
        self.costs = np.zeros(count)
        np.add.at(self.costs, rules.users, caps[rules.used_caps] * shares)
        self.for_caps = float((caps * (rules.caps / units)).sum()) * (1 + 1e-12)
        arc_total = 2 * (arcs @ np.bincount(self._bands, self._shares, bands)).sum()
        self.size = (cells + len(arcs)) * arc_total + (len(caps) + 1) * self.costs.sum()

    def by_cell(self, by_band: Floats) -> Floats:
        """Return a job's multipliers in each cell."""
        return by_band[self._bands] * self._shares
