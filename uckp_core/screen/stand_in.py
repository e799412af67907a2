"""A curve that is close to f and quick to read, for comparing schedules. It proves nothing."""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.bounds.outlines.envelope import has_corners, sampled_envelope
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine, shared_routine
from uckp_core.problem.curve import CELLS, STEPS, TABLE, Curve
from uckp_core.screen.incumbent import Jobs

SAMPLED_CELLS = 96
FEW_KNOTS = 32
_FEW_JOBS = 256
_ENTRIES_PER_JOB, _FEWEST_ENTRIES = 48, 2048


@helper
def keeps_corners(jobs: Jobs) -> bool:
    """Return whether the corners of f matter. Among many jobs, no move gains much from one of many."""
    return has_corners(jobs.f) and (len(jobs.f.knots) <= FEW_KNOTS or len(jobs.times) <= _FEW_JOBS)


@shared_routine
def stand_in_for(jobs: Jobs, envelope: Outline, horizon: float) -> Curve:
    """Return a table if the times are small and whole. Else keep a few corners, or join samples of f."""
    entries = max(_ENTRIES_PER_JOB * min(len(jobs.times), _FEW_JOBS), _FEWEST_ENTRIES)
    if keeps_corners(jobs):
        if jobs.whole and horizon < entries and len(jobs.f.knots) > 1:
            return _table_of(envelope, envelope.bottoms, horizon, 1.0)
        if jobs.f.kind == STEPS and len(jobs.f.knots) > FEW_KNOTS:
            return _table_of(envelope, envelope.bottoms, horizon, entries / horizon)
        return jobs.f
    samples = sampled_envelope(jobs.curve, horizon, SAMPLED_CELLS) if has_corners(jobs.f) else envelope
    if jobs.whole and horizon < entries:
        return _table_of(samples, samples.tops[1:], horizon, 1.0)
    spacing = np.empty(2)
    spacing[0] = samples.knots[1]
    spacing[1] = SAMPLED_CELLS / (horizon - samples.knots[1])
    return Curve(CELLS, spacing, samples.tops[1:], 1.0)


@routine
def _table_of(outline: Outline, bottoms: Floats, horizon: float, scale: float) -> Curve:
    """Tabulate lines from the outline's tops to some bottoms, with `scale` entries to a unit of time.

    Unless that is 1, an entry with a jump in it gets the lower level, so that no job only seems on time.
    """
    levels = np.empty(int(horizon * scale) + 2)
    last = len(outline.knots) - 1
    first = 0
    for cell in range(last + 1):
        start = outline.knots[cell] * scale
        end = outline.knots[cell + 1] * scale if cell < last else np.inf
        stop = int(min(end + (scale == 1), len(levels)))
        top = outline.tops[cell]
        slope = (bottoms[cell] - top) / (end - start) if cell < last and end > start else 0.0
        for entry in range(np.uint32(first), np.uint32(stop)):
            levels[entry] = top + slope * (entry - start)
        first = stop
    return Curve(TABLE, outline.knots, levels, scale)
