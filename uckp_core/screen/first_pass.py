"""The pass that every instance takes: check it, sort it, bound it as a fluid, and polish the order."""

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.bounds.fluid import fast_times, fluid_value
from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.horizon import last_time_above
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.borrowing import borrowed
from uckp_core.compiling.decorators import helper, kernel, routine
from uckp_core.compiling.vectors import bits
from uckp_core.exact.index_rule import order_by_index
from uckp_core.problem.baseline import with_late_jobs_last
from uckp_core.problem.completion import EXACT_SUMS_BELOW, expected_weight
from uckp_core.problem.curve import STEPS, Curve, discount, discounts
from uckp_core.problem.density import sort_by_density
from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch, Row
from uckp_core.screen.incumbent import (
    Jobs,
    jobs_in_question,
    keep,
    offer,
    pass_on,
    prove,
    schedule_for,
    timeline,
    true_curve,
)
from uckp_core.screen.polishing import polish
from uckp_core.screen.scenarios_pass import is_beam_cheap, suits_beam
from uckp_core.screen.stand_in import SAMPLED_CELLS, stand_in_for
from uckp_core.steps.incumbent import OPTIMAL_GAP

_SMALLEST, _LARGEST = 1e-60, 1e60
"""Between these, no product or ratio of weights and times overflows or underflows."""
_SMALLEST_BOUND = 1e-150
_TOO_CLOSE_TO_POLISH = 1e-3
_NEARLY_EXACT = 1e-4
_MOST_SUBSET_JOBS, _FEWEST_KNAPSACK_JOBS = 10, 7
_MOST_LAGRANGIAN_JOBS = 1 << 12
_NEGLIGIBLE = 2e-5
"""The share of the value that all jobs together may earn after the horizon."""


@kernel
def first_pass(batch: Batch, greedy: bool) -> int:
    """Give each fit row a schedule, a bound and its next state. Return a bit for each state in use."""
    batch = borrowed(batch)
    states = 0
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        row.state = names.UNFIT
        if row.kind != names.NO_CURVE and is_fit(batch, row):
            state = _start(batch, row, greedy)
            if state != names.UNFIT:
                pass_on(row, state)
                if state == names.FOR_MACHINES and row.gap > _TOO_CLOSE_TO_POLISH:
                    row.state = state  # It is polished there, even if it is closed.
                states |= (row.worthless > 0) << names.HAS_WORTHLESS_JOBS
        states |= 1 << row.state
    return states


@helper
def is_fit(batch: Batch, row: Row) -> bool:
    """Return whether every number is 0 or of a usual size, and note which are whole."""
    usual = whole_times = whole_weights = True
    total_time = 0.0
    for job in range(row.first, row.stop):
        weight = batch.weights[job]
        time = batch.times[job]
        usual &= ((weight >= _SMALLEST) & (weight <= _LARGEST)) | (bits(weight) == 0)
        usual &= ((time >= _SMALLEST) & (time <= _LARGEST)) | (bits(time) == 0)
        whole_times &= time == np.floor(time)
        whole_weights &= weight == np.floor(weight)
        total_time += time
    certain = row.kind == STEPS and row.knots == 1 and batch.levels[row.first_level] == 1
    row.whole_times = whole_times
    row.whole_values = whole_weights and certain
    return usual and not (whole_times and total_time >= EXACT_SUMS_BELOW / 2)


@routine
def _start(batch: Batch, row: Row, greedy: bool) -> int:
    """Return the state that the row takes unless it is closed."""
    f = true_curve(batch, row)
    order = _rank_by_density(batch, row)
    row.value = -1.0
    row.bound = np.inf
    row.kept = 0
    row.instant_value = 0.0
    offer(batch, row, f, order[:0], names.DENSITY_ORDER)
    row.greedy_value = row.baseline_value = row.value
    has_late_job = False
    for position in range(row.first, row.first + row.kept):
        has_late_job |= batch.chances[position] == 0
    row.instant_value = _instant_value(batch, row)
    _set_hopeless_jobs_aside(batch, row, f)
    if not row.in_question:
        row.bound = row.instant_value
        row.proved_by = names.FLUID_BOUND
        return names.OPEN
    jobs = jobs_in_question(batch, row, f)
    order = order[: row.in_question]
    if has_late_job:
        _pass_over_late_jobs(batch, row, jobs, order, greedy)
    row.horizon = _horizon(jobs, row.value)
    envelope = envelope_of(jobs.curve, row.horizon, SAMPLED_CELLS)
    _prove_fluid_bound(row, jobs, envelope)
    if not (row.bound > _SMALLEST_BOUND and row.horizon > _SMALLEST / 4):
        return names.UNFIT
    if greedy:
        return names.OPEN
    if jobs.machines > 1:
        return names.FOR_MACHINES if len(order) <= _MOST_LAGRANGIAN_JOBS else names.OPEN
    is_fixed = f.kind == STEPS and len(f.knots) == 1
    # The knapsack pass does better than polishing, and a small epsilon is sure to need it.
    polishes = not (is_fixed and row.epsilon < _NEARLY_EXACT)
    polishes &= row.value < row.bound * (1 - _TOO_CLOSE_TO_POLISH)
    is_open = row.value < row.bound * (1 - OPTIMAL_GAP)
    if is_open and order_by_index(jobs.weights, jobs.times, jobs.curve, order):
        prove(row, offer(batch, row, f, order, names.INDEX_RULE), names.INDEX_RULE)
    elif polishes and polish(jobs, stand_in_for(jobs, envelope, row.horizon), order, row.value):
        offer(batch, row, f, order, names.LOCAL_SEARCH)
    if is_fixed and len(order) >= _FEWEST_KNAPSACK_JOBS:
        return names.FOR_KNAPSACK
    if len(order) <= _MOST_SUBSET_JOBS:
        return names.FOR_SUBSETS
    if suits_beam(jobs) and is_beam_cheap(jobs):
        return names.FOR_SCENARIOS
    return names.FOR_MULTIPLIERS if len(order) <= _MOST_LAGRANGIAN_JOBS else names.OPEN


@routine
def _prove_fluid_bound(row: Row, jobs: Jobs, envelope: Outline) -> None:
    """Prove what `prove_fluid_bound` does."""
    times = fast_times(jobs.times, jobs.machines)
    prove(row, fluid_value(jobs.weights, times, envelope), names.FLUID_BOUND)
    if jobs.machines > 1:
        prove(row, expected_weight(jobs.weights, discounts(jobs.f, jobs.times)), names.OWN_MACHINES)


@routine
def _rank_by_density(batch: Batch, row: Row) -> Ints:
    """Sort the jobs, and count the instant and the worthless ones. Return 0, 1, 2 and so on."""
    weights = batch.weights[row.first : row.stop]
    times = batch.times[row.first : row.stop]
    sort_by_density(weights, times, batch.ranked[row.first : row.stop])
    numbers = np.empty(len(times), np.int64)
    instant = worthless = 0
    for job in range(len(times)):
        numbers[job] = job
        instant += times[job] == 0
        worthless += (weights[job] == 0) & (times[job] > 0)
    row.instant = instant
    row.worthless = worthless
    return numbers


@routine
def _pass_over_late_jobs(batch: Batch, row: Row, jobs: Jobs, by_density: Ints, greedy: bool) -> None:
    """Value the baseline, and start from it unless the density order itself is asked for."""
    order = with_late_jobs_last(jobs.times, by_density, jobs.machines, jobs.f, None)
    played = timeline(batch, row, jobs.f, schedule_for(batch, row, order))
    row.baseline_value = played.value
    if played.value > row.value and not greedy:
        row.found_by = names.BASELINE_ORDER
        keep(batch, row, played)


@routine
def _instant_value(batch: Batch, row: Row) -> float:
    weights = np.empty(row.instant)
    for position in range(row.instant):
        weights[position] = batch.weights[row.first + batch.order[row.first + position]]
    return expected_weight(weights, batch.chances[row.first : row.first + row.instant])


@helper
def _horizon(jobs: Jobs, value: float) -> float:
    total_time = total_weight = longest = 0.0
    for job in range(len(jobs.times)):
        total_time += jobs.times[job]
        total_weight += jobs.weights[job]
        longest = max(longest, jobs.times[job])
    latest_end = min(total_time, total_time / jobs.machines + longest)
    return last_time_above(jobs.curve, latest_end / jobs.curve.shrink, _NEGLIGIBLE * value / total_weight)


@routine
def _set_hopeless_jobs_aside(batch: Batch, row: Row, f: Curve) -> None:
    """Move the jobs that cannot be on time behind the rest that have weight."""
    ranked = batch.ranked[row.first + row.instant : row.stop - row.worthless]
    longest = 0.0
    for job in ranked:
        longest = max(longest, batch.times[row.first + job])
    row.in_question = len(ranked)
    if discount(f, longest) > 0:
        return
    hopeless = np.empty(len(ranked), np.int64)
    count = 0
    for rank in range(len(ranked)):
        job = ranked[rank]
        if discount(f, batch.times[row.first + job]) > 0:
            ranked[rank - count] = job
        else:
            hopeless[count] = job
            count = count + 1
    row.in_question -= count
    for index in range(count):
        ranked[row.in_question + index] = hopeless[index]
