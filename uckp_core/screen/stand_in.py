"""A curve that is close to f and quick to read, for comparing schedules. It proves nothing."""

import numpy as np

from uckp_core.bounds.outlines.envelope import has_corners, sampled_envelope
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.compiling.decorators import helper, routine
from uckp_core.problem.curve import CELLS, Curve
from uckp_core.screen.incumbent import Jobs

SAMPLED_CELLS = 96
FEW_KNOTS = 32
_FEW_JOBS = 256


@helper
def keeps_corners(jobs: Jobs) -> bool:
    """Return whether f is its own stand-in. Among many jobs, no move gains much from one of many corners."""
    return has_corners(jobs.f) and (len(jobs.f.knots) <= FEW_KNOTS or len(jobs.times) <= _FEW_JOBS)


@routine
def stand_in_for(jobs: Jobs, envelope: Outline, horizon: float) -> Curve:
    """Return f, or else straight lines between samples of it."""
    if keeps_corners(jobs):
        return jobs.f
    samples = sampled_envelope(jobs.curve, horizon, SAMPLED_CELLS) if has_corners(jobs.f) else envelope
    spacing = np.empty(2)
    spacing[0] = samples.knots[1]
    spacing[1] = SAMPLED_CELLS / (horizon - samples.knots[1])
    return Curve(CELLS, spacing, samples.tops[1:], 1.0)
