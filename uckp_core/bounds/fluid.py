"""The fluid bound: V' of §2.4 for the density order, which no schedule can beat.

Several machines become one that is as fast as all of them together: see `exact/fast_machine.py`.
"""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.outline import Outline, level_in
from uckp_core.bounds.windows import narrow_windows
from uckp_core.checker.format import Kind
from uckp_core.compiling.decorators import kernel
from uckp_core.compiling.vectors import bits, number_of
from uckp_core.problem.completion import expected_weight
from uckp_core.problem.curve import discounts, shrink_for
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import RepeatableProof

_FEWEST_CELLS, _MOST_CELLS = 256, 1 << 14


def prove_fluid_bound(problem: Problem, best: Incumbent) -> None:
    """Let each job earn its weight evenly while it runs, or give it a machine of its own if that is less."""
    fluid = fluid_bound(problem, best, problem.weights) if problem.total_weight else 0.0
    own_machines = problem.best_case_value
    if problem.rules is not None:
        earliest = problem.times.copy()
        narrow_windows(problem.rules, problem.times, earliest, np.full(problem.size, np.inf))
        own_machines = expected_weight(problem.weights, discounts(problem.curve, earliest))
    if own_machines < fluid:
        best.prove(problem, RepeatableProof("own_machines", own_machines, Kind.FLUID))
    else:
        best.prove(problem, RepeatableProof("fluid_bound", fluid, Kind.FLUID))


def fluid_bound(problem: Problem, best: Incumbent, weights: Floats) -> float:
    """Return the fluid bound for the problem's jobs with some weights."""
    cells = min(max(problem.size, _FEWEST_CELLS), _MOST_CELLS)
    envelope = envelope_of(problem.curve, horizon(problem, best), cells)
    times = fast_times(problem.times, problem.machines)
    if problem.rules is None:
        return fluid_value(weights, times, envelope)
    order = density_order(weights, problem.times)
    if problem.machines == 1:
        order = order[(~problem.rules.mandatory[order]).argsort(kind="stable")]
    return fluid_value(weights[order], times[order], envelope)


@kernel
def fast_times(times: Floats, machines: int) -> Floats:
    """Return the jobs' times on one machine that is as fast as all of them, rounded in the jobs' favour."""
    if machines == 1:
        return times
    shrink = shrink_for(len(times), False)
    fast = np.empty(len(times))
    for job in range(len(times)):
        fast[job] = number_of(max(bits(times[job] / machines * shrink) - 1, 0))
    return fast


@kernel
def fluid_value(weights: Floats, times: Floats, envelope: Outline) -> float:
    """Return what jobs earn in this order, if each earns its weight times its mean level while it runs."""
    total = lost_digits = start = 0.0
    cell = 0
    for job in range(len(times)):
        end = start + times[job]
        mean_level = done = 0.0
        while cell + 1 < len(envelope.knots) and envelope.knots[cell + 1] < end:
            left_in_cell = envelope.knots[cell + 1] - start
            share = left_in_cell / times[job] if left_in_cell > 0 else 0.0
            mean_level += (level_in(envelope, cell, start) + envelope.bottoms[cell]) / 2 * (share - done)
            done = share
            cell += 1
        mean_level += (level_in(envelope, cell, start) + level_in(envelope, cell, end)) / 2 * (1 - done)
        # Kahan's summation keeps millions of terms inside the bound's rounding margin.
        term = weights[job] * mean_level - lost_digits
        lost_digits = ((total + term) - total) - term
        total += term
        start = end
        if envelope.tops[cell] == 0:
            break
    return total
