"""From any bytes to a true bound, or a `ValueError`.

The checker assumes only that f never rises. A certificate holds hints, such as multipliers, and never a
figure to be believed. So a wrong one can make the bound loose, but not false.
"""

import math

import numpy as np

from uckp_core.checker.fluid import fluid_bound
from uckp_core.checker.format import HEADER, MAGIC, MOST_PRECISION, VERSION, Kind, Reader, require
from uckp_core.checker.lagrangian import lagrangian_bound
from uckp_core.checker.optimum import best_by_index, best_of_subsets
from uckp_core.checker.rules import moved_weights, nothing_can_earn
from uckp_core.checker.ticks import Jobs
from uckp_core.problem.amounts import are_whole
from uckp_core.problem.instance import Instance

_ROUNDING = 1 + 2e-13
"""Covers short sums, and the last digits of f."""
_UNDERFLOW = 2.0**-1000
"""Covers, for each job, products too small to be rounded by a share of themselves."""
_NEARLY_NOTHING = 1e-9


def checked_bound(instance: Instance, certificate: bytes) -> float:
    """Return a number that no schedule of the instance is worth more than."""
    require(isinstance(certificate, bytes | bytearray | memoryview), "it is not bytes")
    reader = Reader(bytes(certificate))
    magic, version, kind, precision = reader.fields(HEADER)
    require(magic == MAGIC, "it does not begin as a certificate does")
    require(version == VERSION, f"it has version {version}, and this release reads version {VERSION}")
    require(kind in list(Kind), "it is of no known kind")
    require(precision <= MOST_PRECISION, "its precision is too high")

    best_levels = instance.discount(instance.times)
    earns = (instance.weights > 0) & (best_levels > 0)
    # Without rules, a job of no time goes first and delays nothing. Other jobs that earn nothing go last.
    goes_first = (instance.times == 0) & (instance.rules is None)
    in_question = earns & ~goes_first | (instance.rules is not None)
    bound = float((instance.weights * best_levels)[goes_first].sum()) * _ROUNDING
    if (earns & in_question).any():
        jobs = Jobs(instance, np.flatnonzero(in_question), earns)
        with np.errstate(all="ignore"):
            bound += _bound_on(jobs, Kind(kind), reader, precision)
        reader.finish()
        # The margins for rounding would keep a bound of 0 from ever being proved.
        is_tiny = bound <= _NEARLY_NOTHING * instance.weights.max()
        if is_tiny and jobs.rules and nothing_can_earn(jobs, jobs.rules):
            return 0.0
    require(math.isfinite(bound), "its bound is too large for a floating-point number")
    # A weight times a chance may underflow. Under a known deadline, every chance is 0 or 1.
    return bound if instance.is_certain else bound + int(earns.sum()) * math.ulp(0)


def _bound_on(jobs: Jobs, kind: Kind, reader: Reader, precision: int) -> float:
    if kind == Kind.FLUID:
        scaled = fluid_bound(jobs, jobs.weights, precision)
    elif kind == Kind.CLOSURE:
        require(jobs.rules, "it moves weight to prerequisites, and the instance has no rules")
        assert jobs.rules is not None
        scaled = fluid_bound(jobs, moved_weights(jobs, jobs.rules, reader), precision)
    elif kind == Kind.INDEX_RULE:
        scaled = best_by_index(jobs)
    elif kind == Kind.SUBSETS:
        scaled = best_of_subsets(jobs)
    else:
        scaled = lagrangian_bound(jobs, reader, precision)
    bound = np.ldexp(scaled * _ROUNDING + len(jobs.times) * _UNDERFLOW, jobs.exponent)
    # With whole weights and a deadline known for certain, every schedule is worth a whole number.
    is_whole = jobs.instance.is_certain and are_whole(jobs.instance.weights[jobs.numbers[jobs.earns]])
    return float(np.floor(bound) if is_whole else bound)
