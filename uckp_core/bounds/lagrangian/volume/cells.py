"""The choice of an outline for the longest path."""

import math

from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.even import even_outline, lattice
from uckp_core.bounds.outlines.horizon import horizon
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent

_MOST_SMOOTH_CELLS = 1 << 13
_SMALLEST_JUMP = 2.0**-13


def has_jumps(problem: Problem, best: Incumbent) -> bool:
    """Return whether f falls anywhere by too much at once to be treated as smooth."""
    return problem.largest_jump > max(best.epsilon / 4, _SMALLEST_JUMP)


def is_exact(problem: Problem, outline: Outline) -> bool:
    """Return whether an outline has a knot wherever a job can end."""
    return outline.is_lattice and outline.tick == problem.time_unit


def choose_outline(problem: Problem, best: Incumbent, most_cells: int) -> Outline:
    """Return the best even outline of at most about `most_cells` cells for proving `best.epsilon`."""
    end = horizon(problem, best)
    unit = float(problem.time_unit)
    enough_cells = min(max(2 / best.epsilon, 4 * problem.size), _MOST_SMOOTH_CELLS)
    jumps = has_jumps(problem, best)
    if end <= unit * (most_cells if jumps else min(most_cells, 4 * enough_cells)):
        return lattice(problem.curve, unit, end)
    # Multipliers that are even across a cell blur the jumps of f. Rounding down to a lattice does not, but
    # it needs far more cells.
    width = _power_of_two_above(end / most_cells)
    if jumps and width <= min(problem.types.times[0], problem.total_time / problem.size / 32):
        return lattice(problem.curve, width, end)
    width = max(width, _power_of_two_above(end / enough_cells / 2))
    cells = math.floor(end / width) + 1
    return even_outline(envelope_of(problem.curve, end, 2 * cells), width, cells, False)


def _power_of_two_above(length: float) -> float:
    """Dividing a time by such a width is exact."""
    return 2.0 ** math.frexp(max(length, 1e-320))[1]
