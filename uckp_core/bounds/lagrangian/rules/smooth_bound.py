"""An estimate of the Lagrangian bound under rules, and a smooth version of it that can be minimised.

Each job spreads itself over its places, and over not running, by a soft maximum. The jobs of one choice share
one maximum. A multiplier's slope is then the slack in its rule. The outline may be uneven, so places are
listed.
"""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.bounds.lagrangian.multipliers import Groups
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.rules.rules import Rules

_COLDEST = 10.0
"""A place that is this many temperatures worse than the best gets no share."""

PLACE = np.dtype(
    [
        ("start_cell", np.int16),
        ("end_cell", np.int16),
        ("start_share", np.float32),  # how far across its cell the job starts
        ("end_share", np.float32),
        ("level", np.float32),
    ]
)


class Model(NamedTuple):
    """Jobs with their places on an outline that has no jumps, and the layout of the multipliers.

    A point holds the multipliers on time, then those of each arc in each band, and then those of the caps.

    Attributes:
        first_places: job j's places are `places[first_places[j]:first_places[j + 1]]`.
        late_nets: what each job earns outside its places, or -inf if it must end in one.
        team_firsts, teams: the jobs that share a maximum, listed together: a choice, or a job on its own.
        bands, ramps: each knot's band, and the share of that band's multiplier that comes after the knot.
        warmths: each team's temperature, as a share of their sum.
        scales: the multiplier that each coordinate of a point stands for.
    """

    machines: int
    weights: Floats
    first_places: Ints
    places: np.ndarray
    late_nets: Floats
    team_firsts: Ints
    teams: Ints
    bands: Ints
    ramps: Floats
    warmths: Floats
    scales: Floats


class Tables(NamedTuple):
    """The arrays that a pass works in, and what it leaves there.

    Attributes:
        multipliers, slopes: of the point, unscaled.
        sums: `[0, j]` is what job j pays for its arcs from each band on, and `[1, j]` what it receives.
        shares: likewise, how much of job j starts and ends before each band's multiplier.
        lines: for each job of a team, h with what it pays and with what it receives, at each knot.
        masses: how much of a job starts and ends at each knot, and how much more of all jobs ends than
            starts.
        moments: for each job, its share that runs, and its mean level, squared level and end in cells.
    """

    multipliers: Floats
    slopes: Floats
    h: Floats
    sums: Floats
    shares: Floats
    lines: Floats
    masses: Floats
    nets: Floats
    moments: Floats


def blank_tables(model: Model) -> Tables:
    """Return tables of the right size."""
    jobs = len(model.weights)
    knots = len(model.bands)
    by_band = (2, jobs, model.bands[-1] + 2)
    return Tables(
        multipliers=np.zeros(len(model.scales)),
        slopes=np.zeros(len(model.scales)),
        h=np.zeros(knots + 1),
        sums=np.zeros(by_band),
        shares=np.zeros(by_band),
        lines=np.zeros((2, knots + 1)),
        masses=np.zeros((3, knots + 1)),
        nets=np.zeros(len(model.places)),
        moments=np.zeros((jobs, 4)),
    )


@kernel
def list_places(outline: Outline, jobs: Groups) -> tuple[Ints, np.ndarray]:
    """Return the ends of each job's window, and those in it at which the job starts or ends on a knot."""
    knots = outline.knots
    last = len(knots) - 1
    first_places = np.zeros(len(jobs.weights) + 1, np.int64)
    places = np.empty(len(jobs.weights) * (2 * last + 3), PLACE)
    count = 0
    for job in range(len(jobs.weights)):
        length = jobs.lengths[job]
        end = max(jobs.earliest[job], length)
        latest = min(jobs.latest[job], knots[last])
        start_cell = end_cell = 0
        while end <= latest:
            while end_cell < last and knots[end_cell + 1] <= end:
                end_cell += 1
            while start_cell < last and knots[start_cell + 1] + length <= end:
                start_cell += 1
            late = _share_of_cell(knots, end_cell, end)
            level = outline.tops[end_cell] + late * (outline.bottoms[end_cell] - outline.tops[end_cell])
            places[count].start_cell = start_cell
            places[count].end_cell = end_cell
            places[count].start_share = _share_of_cell(knots, start_cell, end - length)
            places[count].end_share = late
            places[count].level = level
            count += 1
            if end == latest:
                break
            end = min(knots[end_cell + 1], knots[start_cell + 1] + length, latest)
        first_places[job + 1] = count
    return first_places, places[:count]


@helper
def _share_of_cell(knots: Floats, cell: int, time: float) -> float:
    return (time - knots[cell]) / (knots[cell + 1] - knots[cell]) if time > knots[cell] else 0.0


@helper
def estimates_at(
    model: Model, rules: Rules, point: Floats, heat: float, tables: Tables
) -> tuple[float, float]:
    """Return the estimate and its smooth version, whose temperatures add up to `heat`."""
    estimate = smooth = _enter(model, rules, point, tables)
    for team in range(len(model.warmths)):
        members = model.teams[model.team_firsts[team] : model.team_firsts[team + 1]]
        temperature = heat * model.warmths[team]
        if len(members) == 1 or _is_decided(model, members):
            for member in range(len(members)):
                hard, soft = _spread(model, rules, members[member : member + 1], temperature, tables)
                estimate += hard
                smooth += soft
        else:
            hard, soft = _spread(model, rules, members, temperature, tables)
            estimate += hard
            smooth += soft
    _collect_slopes(model, rules, tables)
    return estimate, smooth


@helper
def _is_decided(model: Model, members: Ints) -> bool:
    """Return whether a choice has a job that must run. The others then have no places."""
    decided = False
    for job in members:
        decided |= model.late_nets[job] == -np.inf
    return decided


@helper
def _enter(model: Model, rules: Rules, point: Floats, tables: Tables) -> float:
    """Sum the multipliers up, clear the slopes, and return the most that a schedule is charged."""
    multipliers = tables.multipliers
    cells = len(model.bands) - 1
    bands = tables.sums.shape[2] - 1
    for index in range(len(point)):
        multipliers[index] = point[index] * model.scales[index]
    for cell in range(cells - 1, -1, -1):
        tables.h[cell] = tables.h[cell + 1] + multipliers[cell]
    for knot in range(cells + 2):
        tables.masses[2, knot] = 0.0
    for job in range(len(model.weights)):
        for band in range(bands):
            tables.sums[0, job, band] = tables.sums[1, job, band] = 0.0
    for job in range(len(model.weights)):
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            before = rules.required[arc]
            total = 0.0
            for band in range(bands - 1, -1, -1):
                total += multipliers[cells + arc * bands + band]
                tables.sums[0, job, band] += total
                tables.sums[1, before, band] += total
    charged = model.machines * tables.h[0]
    first_cap = len(point) - len(rules.caps)
    for cap in range(len(rules.caps)):
        charged += multipliers[first_cap + cap] * rules.caps[cap]
        tables.slopes[first_cap + cap] = rules.caps[cap]
    return charged


@helper
def _spread(
    model: Model, rules: Rules, members: Ints, temperature: float, tables: Tables
) -> tuple[float, float]:
    """Share out jobs of which at most one ends in its places. Return their best net, and its soft form."""
    late = 0.0
    may_be_late = True
    most = -np.inf
    for job in members:
        may_be_late &= model.late_nets[job] > -np.inf
        late += max(model.late_nets[job], 0.0)
        most = max(most, _fill_nets(model, rules, job, tables))
    most = max(most, 0.0) if may_be_late else most
    if most == -np.inf:  # A job must end in its places, and has none.
        return 0.0, 0.0
    least = most - _COLDEST * temperature
    sharpness = 1 / temperature
    total = _exp(-most * sharpness) if may_be_late and least < 0 else 0.0
    for job in members:
        for place in range(np.uint64(model.first_places[job]), np.uint64(model.first_places[job + 1])):
            net = tables.nets[place]
            share = _exp((net - most) * sharpness) if net > least else 0.0
            tables.nets[place] = share
            total += share
    for job in members:
        _enter_shares(model, rules, job, 1 / total, tables)
    return late + most, late + most + temperature * math.log(total)


@helper
def _fill_nets(model: Model, rules: Rules, job: int, tables: Tables) -> float:
    """Write what a job gains in each place over ending in none, and return the most."""
    paid = tables.lines[0]
    received = tables.lines[1]
    for knot in range(len(model.bands)):
        band = np.uint64(model.bands[knot])
        ramp = model.ramps[knot]
        after = band + np.uint64(1)
        paid[knot] = (
            tables.h[knot] + ramp * tables.sums[0, job, band] + (1 - ramp) * tables.sums[0, job, after]
        )
        received[knot] = (
            tables.h[knot] + ramp * tables.sums[1, job, band] + (1 - ramp) * tables.sums[1, job, after]
        )
    fixed = max(model.late_nets[job], 0.0)
    first_cap = len(tables.multipliers) - len(rules.caps)
    for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
        fixed += tables.multipliers[first_cap + rules.used_caps[use]] * rules.uses[use]
    weight = model.weights[job]
    most = -np.inf
    one = np.uint64(1)
    for index in range(np.uint64(model.first_places[job]), np.uint64(model.first_places[job + 1])):
        place = model.places[index]
        start = np.uint64(place.start_cell)
        end = np.uint64(place.end_cell)
        net = weight * place.level - fixed
        net += received[end] + place.end_share * (received[end + one] - received[end])
        net -= paid[start] + place.start_share * (paid[start + one] - paid[start])
        tables.nets[index] = net
        most = net if net > most else most
    return most


@helper
def _enter_shares(model: Model, rules: Rules, job: int, scale: float, tables: Tables) -> None:
    """Add up a job's shares by knot, and then by band."""
    starts = tables.masses[0]
    ends = tables.masses[1]
    bands = tables.shares.shape[2]
    for band in range(bands):
        tables.shares[0, job, band] = tables.shares[1, job, band] = 0.0
    runs = mean = square = mean_end = 0.0
    first_knot = len(model.bands)
    last_knot = 0
    for index in range(np.uint64(model.first_places[job]), np.uint64(model.first_places[job + 1])):
        if tables.nets[index] == 0:
            continue
        share = tables.nets[index] * scale
        place = model.places[index]
        starts[place.start_cell] += share * (1 - place.start_share)
        starts[place.start_cell + 1] += share * place.start_share
        ends[place.end_cell] += share * (1 - place.end_share)
        ends[place.end_cell + 1] += share * place.end_share
        first_knot = min(first_knot, place.start_cell)
        last_knot = place.end_cell + 1
        runs += share
        mean += share * place.level
        square += share * place.level * place.level
        mean_end += share * (place.end_cell + place.end_share)
    for knot in range(first_knot, min(last_knot + 1, len(model.bands))):
        band = model.bands[knot]
        ramp = model.ramps[knot]
        tables.masses[2, knot] += ends[knot] - starts[knot]
        for side in range(2):
            tables.shares[side, job, band] += ramp * tables.masses[side, knot]
            tables.shares[side, job, band + 1] += (1 - ramp) * tables.masses[side, knot]
            tables.masses[side, knot] = 0.0
    for band in range(1, bands):
        tables.shares[0, job, band] += tables.shares[0, job, band - 1]
        tables.shares[1, job, band] += tables.shares[1, job, band - 1]
    first_cap = len(tables.multipliers) - len(rules.caps)
    for use in range(rules.first_uses[job], rules.first_uses[job + 1]):
        tables.slopes[first_cap + rules.used_caps[use]] -= runs * rules.uses[use]
    tables.moments[job, 0] = runs
    tables.moments[job, 1] = mean
    tables.moments[job, 2] = square
    tables.moments[job, 3] = mean_end + (1 - runs) * len(model.bands)


@helper
def _collect_slopes(model: Model, rules: Rules, tables: Tables) -> None:
    cells = len(model.bands) - 1
    bands = tables.sums.shape[2] - 1
    idle = float(model.machines)
    for cell in range(cells):
        idle += tables.masses[2, cell]
        tables.slopes[cell] = idle
    for job in range(len(model.weights)):
        for arc in range(rules.firsts[job], rules.firsts[job + 1]):
            before = rules.required[arc]
            for band in range(bands):
                slack = tables.shares[1, before, band] - tables.shares[0, job, band]
                tables.slopes[cells + arc * bands + band] = slack
    for index in range(len(tables.slopes)):
        tables.slopes[index] *= model.scales[index]


@helper
def _exp(power: float) -> float:
    """Return about e to a power from -`_COLDEST` to 0, in a way that is the same on every processor."""
    root = power / 32
    value = 1 + root + root * root / 2
    for _ in range(5):
        value *= value
    return value
