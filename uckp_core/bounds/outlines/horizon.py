"""The time after which too little can be earned to matter. An outline is flat from there on."""

from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.curve import Curve, discount
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent

_BISECTIONS = 8
_SHARE_OF_EPSILON = 0.01


def horizon(problem: Problem, best: Incumbent) -> float:
    """Return a time after which all jobs together earn a small share of the gap allowed, or cannot end."""
    negligible = _SHARE_OF_EPSILON * best.epsilon * best.value / problem.total_weight
    latest = problem.latest_end / problem.curve.shrink
    if problem.steps is None or not len(problem.steps[0]):
        return last_time_above(problem.curve, latest, negligible)
    ends, levels = problem.steps
    last_step = max(int((levels > negligible).sum()) - 1, 0)
    return float(min(latest, ends[last_step])) * (1 + 2.0**-40)


@kernel
def last_time_above(curve: Curve, latest: float, level: float) -> float:
    """Return a time after which the curve is at most `level`, or else `latest`."""
    while latest / 2 > 0 and discount(curve, latest / 2) <= level:
        latest /= 2
    return crossing(curve, level, latest / 2, latest)[1]


@helper
def crossing(curve: Curve, level: float, early: float, late: float) -> tuple[float, float]:
    """Narrow down the times between which the curve falls to `level`."""
    for _ in range(_BISECTIONS):
        middle = early + (late - early) / 2
        if discount(curve, middle) > level:
            early = middle
        else:
            late = middle
    return early, late
