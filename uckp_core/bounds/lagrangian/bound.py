"""The one function that turns multipliers into a bound. docs/bounds.md has the argument.

Let h(t), n(t) and g(t) be the multipliers on time, number and weight, summed over all that comes after t.
A job of weight w that runs from S to C earns w f(C), and is charged h(S) - h(C) + n(C) + w g(C). The rest is
its net. On m machines no schedule is charged more than m h(0) and what `limits.py` allows, so

    OPT <= m h(0) + the limits' charges + the sum of each job's best net.

Rules add charges: for each arc, from a job to its prerequisite, and for each use of a cap. And of the jobs of
one choice, only the best counts.

That holds for any multipliers, and those that are negative or missing count as 0. A tuner with a fault can
therefore make the bound loose, but not false.
"""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, RuleMultipliers, add_up
from uckp_core.bounds.lagrangian.rule_charges import add_bands, rule_charges
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.compiling.vectors import LANES, bits, number_of, whole_vectors
from uckp_core.problem.rules.rules import NO_CHOICE, Rules


class _Terms(NamedTuple):
    """A job's net is `w * rate(C) + refund(C) - h(S)`. The rows go on past the last knot, with zeros.

    Attributes:
        tops, bottoms: the rate, f less g, at the two ends of each cell.
        refunds, h, n, g: h less n, and the three sums, at each knot.
    """

    knots: Floats
    tops: Floats
    bottoms: Floats
    refunds: Floats
    h: Floats
    n: Floats
    g: Floats


@kernel
def lagrangian_bound(
    multipliers: Multipliers, groups: Groups, machines: int, limits: Floats, rules: Rules | None
) -> tuple[float, Floats]:
    """Return the bound, and what a job of each group adds to it.

    `limits` are the `Limits.means` of the outline's cells. Without them, only the time is charged for. With
    `rules`, the multipliers must have some on rules, and each group is one job.
    """
    cells = len(multipliers.outline.knots) - 1
    is_limited = limits.shape[1] == cells
    terms = _terms_of(multipliers, is_limited)
    nets = np.empty(len(groups.weights))
    for group in range(len(nets)):
        if max(groups.lengths[group], groups.earliest[group]) > groups.latest[group]:
            return 0.0, nets  # No schedule meets this group's window.
    total = machines * terms.h[0]
    for cell in range(cells if is_limited else 0):
        total += (terms.n[cell] - terms.n[cell + 1]) * limits[0, cell]
        total += (terms.g[cell] - terms.g[cell + 1]) * limits[1, cell]
    if rules is None:
        _fill_nets(terms, multipliers.outline.spacing, groups, nets)
    else:
        total += _fill_nets_under_rules(terms, groups, rules, multipliers.rules, nets)  # type: ignore[arg-type]
    jobs = weight = 0.0
    size = total
    for group in range(len(nets)):
        total += groups.counts[group] * nets[group]
        size += groups.counts[group] * abs(nets[group])
        jobs += groups.counts[group]
        weight += groups.counts[group] * groups.weights[group]
    total += allowance(terms.h[0], terms.n[0], terms.g[0], jobs, weight, cells) + len(nets) * ULP * size
    return total if abs(total) < np.inf else np.inf, nets


@routine
def _fill_nets(terms: _Terms, spacing: float, groups: Groups, nets: Floats) -> None:
    unused = np.empty((2, len(terms.knots)))
    for group in range(len(nets)):
        if spacing and groups.earliest[group] == 0 and groups.latest[group] == np.inf:
            nets[group] = _best_net_on_even_cells(
                terms, spacing, groups.weights[group], groups.lengths[group]
            )
        else:
            nets[group] = _best_net(terms, groups, group, groups.latest[group], unused[0], unused[1])


@routine
def _fill_nets_under_rules(
    terms: _Terms, jobs: Groups, rules: Rules, multipliers: RuleMultipliers, nets: Floats
) -> float:
    """Return what counts beside the nets: the caps' charges, each choice's best gain, and rounding."""
    charges = rule_charges(rules, multipliers)
    last = len(terms.knots) - 1
    own = _Terms(
        terms.knots, terms.tops, terms.bottoms, terms.refunds.copy(), terms.h.copy(), terms.n, terms.g
    )
    unused = np.empty((2, last + 1))
    gains = np.zeros(rules.choices)
    size = 0.0
    for job in range(len(nets)):
        size += add_bands(charges.paid[job], multipliers, terms.h, own.h[:last])
        size += add_bands(charges.received[job], multipliers, terms.refunds, own.refunds[:last])
        size += charges.costs[job]
        # A job that ends after the last knot is charged nothing, as if it did not run.
        latest = jobs.latest[job]
        net = (
            _best_net(own, jobs, job, min(latest, terms.knots[last]), unused[0], unused[1])
            - charges.costs[job]
        )
        late_net = jobs.weights[job] * terms.tops[last]
        if latest <= terms.knots[last]:
            nets[job] = net
        elif rules.choice[job] == NO_CHOICE:
            nets[job] = max(net, late_net)
        else:
            nets[job] = late_net
            gains[rules.choice[job]] = max(gains[rules.choice[job]], net - late_net)
    rounding = (last + len(rules.required) + len(rules.caps) + 16) * ULP * size
    return charges.for_caps + gains.sum() + rounding


@helper
def allowance(h: float, n: float, g: float, jobs: float, weight: float, cells: int) -> float:
    """Return what rounding can take from a sum of nets, given the three sums of multipliers at time 0."""
    return 4 * ULP * ((jobs + 4) * h + (jobs * n + weight * g) * (cells + jobs))


@kernel
def best_later_nets(multipliers: Multipliers, groups: Groups) -> Floats:
    """Return each group's best net if its job starts (`[0, k]`) or ends (`[1, k]`) at knot k or later.

    One more row stands for after the last knot.
    """
    terms = _terms_of(multipliers, True)
    size = len(terms.knots)
    nets = np.empty((2, size + 1, len(groups.weights)))
    by_cell = np.empty((2, size))
    for group in range(len(groups.weights)):
        for cell in range(size):
            by_cell[0, cell] = by_cell[1, cell] = -np.inf
        _best_net(terms, groups, group, np.inf, by_cell[0], by_cell[1])
        for side in range(2):
            best = groups.weights[group] * terms.tops[size - 1]
            nets[side, size, group] = best
            for cell in range(size - 1, -1, -1):
                best = max(best, by_cell[side, cell])
                nets[side, cell, group] = best
    return nets


@routine
def _terms_of(multipliers: Multipliers, is_limited: bool) -> _Terms:
    outline = multipliers.outline
    cells = len(outline.knots) - 1
    rows = np.empty((6, cells + LANES + 2))
    terms = _Terms(outline.knots, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])
    add_up(multipliers.time[:cells], terms.h)
    add_up(multipliers.number[: cells * is_limited], terms.n)
    add_up(multipliers.weight[: cells * is_limited], terms.g)
    for cell in range(rows.shape[1]):
        terms.refunds[cell] = terms.h[cell] - terms.n[cell]
        terms.tops[cell] = outline.tops[cell] - terms.g[cell] if cell <= cells else 0.0
        terms.bottoms[cell] = outline.bottoms[cell] - terms.g[cell + 1] if cell <= cells else 0.0
    return terms


@helper
def _best_net(
    terms: _Terms, groups: Groups, group: int, latest: float, by_start: Floats, by_end: Floats
) -> float:
    """Slide a job through its window. Note each net by the last knot up to its start, and up to its end.

    The net is straight in the job's end, except where the start or the end meets a knot or leaves one.
    """
    knots = terms.knots
    last = len(knots) - 1
    weight = groups.weights[group]
    length = groups.lengths[group]
    end = max(groups.earliest[group], length)
    best = -np.inf
    start_cell = end_cell = 0
    while end <= latest:
        if end > knots[last]:  # A job that is this late may as well start after the last knot.
            return max(best, weight * terms.tops[last])
        start = end - length
        while start_cell < last and knots[start_cell + 1] <= start:
            start_cell += 1
        while knots[end_cell + 1] < end:
            end_cell += 1
        early, late = _shares(knots, end_cell, end)
        net = weight * (early * terms.tops[end_cell] + late * terms.bottoms[end_cell])
        net += early * terms.refunds[end_cell] + late * terms.refunds[end_cell + 1]
        next_end = knots[end_cell + 1]
        if start_cell < last:
            early, late = _shares(knots, start_cell, start)
            net -= early * terms.h[start_cell] + late * terms.h[start_cell + 1]
        is_on_knot = end == next_end
        if is_on_knot:
            is_joined = end_cell + 1 < last and terms.tops[end_cell + 1] == terms.bottoms[end_cell]
            next_end = knots[end_cell + 2] if is_joined else end + 1
        if start_cell < last:
            next_end = min(next_end, knots[start_cell + 1] + length)
        best = max(best, net)
        by_start[start_cell] = max(by_start[start_cell], net)
        by_end[end_cell + is_on_knot] = max(by_end[end_cell + is_on_knot], net)
        end = min(next_end, latest) if end < latest else np.inf
    return best


@helper
def _shares(knots: Floats, cell: int, time: float) -> tuple[float, float]:
    """Return the shares that a cell's first and last knot have in a value at a time between them."""
    width = knots[cell + 1] - knots[cell]
    return (knots[cell + 1] - time) / width, (time - knots[cell]) / width


@helper
def _best_net_on_even_cells(terms: _Terms, spacing: float, weight: float, length: float) -> float:
    """`_best_net` for a job with no window. It lies alike on the knots wherever it is, which vectorises."""
    cells = len(terms.knots) - 1
    stride = int(max(length - 1, 0) / spacing)
    late = (length - stride * spacing) / spacing
    early = ((stride + 1) * spacing - length) / spacing
    best = bits(weight * terms.tops[cells])
    one = np.uint64(1)
    for start in range(whole_vectors(cells - stride)):
        end = start + np.uint64(stride)
        at_top = weight * terms.tops[end] + terms.refunds[end]
        at_bottom = weight * terms.bottoms[end] + terms.refunds[end + one]
        at_next_top = weight * terms.tops[end + one] + terms.refunds[end + one]
        starting_on_knot = early * at_top + late * at_bottom - terms.h[start]
        ending_on_knot = max(at_bottom, at_next_top) - (late * terms.h[start] + early * terms.h[start + one])
        best = max(best, bits(starting_on_knot))
        best = max(best, bits(ending_on_knot))
    return number_of(best)
