"""A step function just above an oracle's f, so that kernels can prove bounds without calling Python."""

from collections.abc import Callable

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.problem.curve import STEPS, Curve
from uckp_core.problem.oracles import check_falling

_MOST_SAMPLES = 1 << 18
_SAMPLES_PER_CALL = 256


def staircase_above(
    f: Callable[[Floats], Floats],
    span: tuple[float, ...],
    whole: bool,
    tolerance: float,
    typical_level: float,
    must_stop: Callable[[], bool],
) -> Curve:
    """Return a step function that is at least f on `span`, or on its whole numbers if `whole`.

    `span` may begin with 0, after which no job ends until its next time.

    A cell is halved until f falls across it by at most `tolerance * (f + typical_level)`, or it
    holds no more times. Stopping sooner leaves the staircase looser, but still above f.
    """
    times = np.unique(span)
    values = f(times)
    while len(times) < _MOST_SAMPLES and not must_stop():
        lefts = times[:-1]
        rights = times[1:]
        middles = np.where(rights / 4 > lefts, np.sqrt(lefts) * np.sqrt(rights), lefts / 2 + rights / 2)
        middles = np.floor(middles) if whole else middles
        too_steep = values[:-1] - values[1:] > tolerance * (values[1:] + typical_level)
        cells = np.flatnonzero(too_steep & (lefts < middles) & (middles < rights))
        if not len(cells):
            break
        answers = _ask_while_allowed(f, middles[cells], must_stop)
        cells = cells[: len(answers)]
        times = np.insert(times, cells + 1, middles[cells])
        values = np.insert(values, cells + 1, answers)
    check_falling(times, values)
    levels = np.maximum.accumulate(values[::-1])[::-1]
    falls = np.flatnonzero(levels[1:] < levels[:-1]) + 1
    knots = times[falls] - 1 if whole else np.nextafter(times[falls], 0)
    return Curve(STEPS, knots, np.concatenate((levels[:1], levels[falls])))


def _ask_while_allowed(f: Callable[[Floats], Floats], times: Floats, must_stop: Callable[[], bool]) -> Floats:
    answers = []
    for start in range(0, len(times), _SAMPLES_PER_CALL):
        answers.append(f(times[start : start + _SAMPLES_PER_CALL]))
        if must_stop():
            break
    return np.concatenate(answers)
