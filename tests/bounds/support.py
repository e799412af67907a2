import numpy as np
from hypothesis import strategies as st

from uckp_core.bounds.lagrangian.multipliers import Multipliers
from uckp_core.bounds.outlines.envelope import envelope_of
from uckp_core.bounds.outlines.even import even_outline, lattice
from uckp_core.bounds.outlines.uneven import tick_for, uneven_outline

CELLS = st.sampled_from([1, 2, 7, 40])
SHAPES = st.sampled_from(["uneven", "uneven", "even", "even with jumps", "lattice"])


def outline_of(problem, shape, cells, share=1.0):
    """An outline of about so many cells, up to a share of the total time."""
    end = share * problem.total_time
    if shape == "uneven":
        return uneven_outline(problem, end, cells, 0.01)
    if shape == "lattice":
        return lattice(problem.curve, tick_for(problem, end * 2**31 / cells), end)
    return even_outline(envelope_of(problem.curve, end, 2 * cells), end / cells, cells, shape != "even")


def line_at(outline, ticks):
    cell = (outline.knots.searchsorted(ticks) - 1).clip(min=0)
    share = (ticks - outline.knots[cell]) / np.append(np.diff(outline.knots), np.inf)[cell].clip(min=1e-300)
    return (1 - share) * outline.tops[cell] + share * outline.bottoms[cell]


def random_multipliers(problem, outline, seed):
    """Multipliers of about the size that makes a bound tight, some of them 0."""
    rng = np.random.default_rng(seed)
    falls = np.abs(np.diff(outline.tops)) * rng.uniform(0.5, 1.5, (3, len(outline.knots) - 1))
    falls *= rng.random((3, 1)) * rng.integers(0, 2, (3, 1))
    time, number, weight = falls * np.array([[problem.total_weight / 3], [problem.weights.min()], [1]])
    return Multipliers(outline, time, number, weight)
