"""An instance as the steps see it: only the jobs whose place is in question, densest first."""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.amounts import are_whole
from uckp_core.problem.completion import expected_weight
from uckp_core.problem.curve import STEPS, TABLE, Curve, discounts, shrink_for
from uckp_core.problem.instance import Instance
from uckp_core.problem.job_types import JobTypes, job_types
from uckp_core.problem.orders import with_the_rest
from uckp_core.problem.rules.keeping import keep_rules
from uckp_core.problem.schedule import completion_times, play_out
from uckp_core.problem.staircase import staircase_above

_LARGEST_TABLE = 1 << 20
_TABLE_ENTRIES_PER_JOB = 256
_FINEST_STAIRCASE = 2.0**-15
_WIDEST_WEIGHT_EXPONENT = 300


class Problem:
    """The jobs that have weight, take time and can be on time, numbered by falling density.

    The other jobs need no thought: instant ones go first, and worthless or hopeless ones last. Under
    `rules` any job may matter to another, so all are in question, and they keep the instance's numbers.

    Attributes:
        weights: the true weights times `weight_scale`, a power of two that keeps sums from overflowing and
            products from underflowing.
        times: the true processing times.
        whole: whether the times are whole numbers, so that every sum of them is exact.
        curve: at least f at any time when a job can end, however its sum is rounded. A bound
            under `curve` is therefore a bound under f. It is f itself up to that rounding, except
            for an oracle, where it is a staircase that costs a small share of epsilon.
        machines: those that can be given a job.
        by_density: the instance's greedy order.
        numbers: the place of each of these jobs in the instance.
        best_case_value: what these jobs would earn if each started at time 0.
        certify: whether a bound counts only with a certificate.
        instant_value: what the instant jobs earn, in the unit of `weights`.
    """

    def __init__(
        self, instance: Instance, epsilon: float, must_stop: Callable[[], bool], certify: bool = False
    ) -> None:
        self.instance = instance
        self.epsilon = epsilon
        self.certify = certify
        self.whole = instance.whole_times
        self.rules = instance.rules
        self.by_density = instance.plain_orders.greedy_order
        ranked = self.by_density if self.rules is None else np.arange(len(instance.times))
        weights = instance.weights[ranked]
        times = instance.times[ranked]
        best_levels = instance.discount(times)
        if self.rules is None:
            instant = slice(len(times) - int(np.count_nonzero(times)))
            in_question = (best_levels > 0) & (weights > 0)
            in_question[instant] = False
        else:
            instant = slice(0)
            in_question = np.ones(len(times), np.bool_)
            weights[best_levels == 0] = 0
        self._first = ranked[instant]
        self._last = ranked[~in_question][instant.stop :]
        self.numbers = ranked[in_question]

        self.weights = weights[in_question]
        self.times = times[in_question]
        self.size = len(self.times)
        self.machines = max(min(instance.machines, self.size), 1)
        self.total_time = float(completion_times(self.times)[-1]) if self.size else 0.0
        self.weight_scale = _weight_scale(weights, best_levels) if self.size else 1.0
        if self.weight_scale != 1:
            self.weights = np.maximum(
                self.weights * self.weight_scale, sys.float_info.min * (self.weights > 0)
            )
        self.total_weight = float(self.weights.sum())
        self.best_case_value = expected_weight(self.weights, best_levels[in_question])
        self.instant_value = expected_weight(weights[instant] * self.weight_scale, best_levels[instant])

        shrink = shrink_for(self.size, self.whole)
        kind, knots, levels, _ = instance.curve or self._staircase(epsilon, shrink, must_stop)
        self.curve = Curve(kind, knots, levels, shrink)

    def play_out(self, order: Ints) -> tuple[Ints, Floats]:
        """Return the machine and the completion time of each job of an order."""
        if self.rules is not None:
            return self.instance.play_out(order)
        machine = np.zeros(len(order), np.int64)
        return machine, play_out(self.times[order], self.whole, self.machines, machine, None)

    @property
    def first_order(self) -> Ints:
        """The greedy order of these jobs."""
        return np.arange(self.size) if self.rules is None else self.by_density

    def keeping_rules(self, wishes: Ints) -> Ints:
        """Return the order that a list of jobs stands for. Under rules, it need not list them all."""
        return wishes if self.rules is None else keep_rules(self.rules, with_the_rest(wishes, self.size))

    def value(self, order: Ints) -> float:
        """Return what an order of these jobs earns under the true f."""
        _, ends = self.play_out(order)
        return expected_weight(self.weights[order], self.instance.discount(ends))

    def true_bound(self, bound: float) -> float:
        """Return a bound on these jobs as one on the instance, in its own unit."""
        total = bound + self.instant_value
        # A subnormal value is rounded by up to half the least float for each job, either way.
        return total / self.weight_scale + len(self.instance.times) * math.ulp(0) if total else 0.0

    def own_bound(self, true_bound: float) -> float:
        """Return a bound on the instance as one on these jobs."""
        underflow = math.ulp(0) if true_bound else 0.0
        return true_bound * self.weight_scale + underflow - self.instant_value

    def full_order(self, order: Ints) -> Ints:
        """Return the instance's schedule for an order of these jobs."""
        return np.concatenate((self._first, self.numbers[order], self._last))

    def own_order(self, full_order: Ints) -> Ints:
        """Return the order in which a schedule of the instance has these jobs."""
        own_numbers = np.full(len(self.instance.times), -1)
        own_numbers[self.numbers] = np.arange(self.size)
        order = own_numbers[full_order]
        return order[order >= 0]

    @cached_property
    def latest_end(self) -> float:
        """No order's last job ends after this: it starts by the time that the machines have on average."""
        if self.rules is not None:  # Machines may idle.
            return self.total_time
        return min(self.total_time, self.total_time / self.machines + float(self.times.max(initial=0)))

    @cached_property
    def types(self) -> JobTypes:
        """The jobs, with identical ones taken together."""
        if self.rules is not None:  # Rules set jobs apart.
            return JobTypes(self.weights, self.times, np.ones(self.size), np.arange(self.size))
        return job_types(self.weights, self.times)

    @cached_property
    def longest_first(self) -> Ints:
        """The jobs by falling time."""
        return (-self.times).argsort(kind="stable")

    @cached_property
    def steps(self) -> tuple[Floats, Floats] | None:
        """If `curve` is a step function, its `(ends, levels)`: `levels[k] > 0` up to `ends[k]`.

        The ends rise strictly, are whole if the times are, and none lies past the last job's end.
        """
        return self.steps_of(self.curve) if self.curve.kind == STEPS else None

    def steps_of(self, curve: Curve) -> tuple[Floats, Floats]:
        """Return any step function in the form of `steps`."""
        ends = np.minimum(np.concatenate((curve.knots, [np.inf])), self.total_time) / curve.shrink
        ends = np.floor(ends) if self.whole else ends
        useful = (curve.levels > 0) & (ends > 0)
        useful[1:] &= ends[1:] > ends[:-1]
        return ends[useful], curve.levels[useful]

    @cached_property
    def time_unit(self) -> int:
        """The greatest common divisor of the times, or 0 unless they are whole."""
        return int(np.gcd.reduce(self.times.astype(np.int64))) if self.whole else 0

    @cached_property
    def largest_jump(self) -> float:
        """The most that `curve` falls at one time."""
        levels = self.curve.levels
        return float((levels[:-1] - levels[1:]).max(initial=0)) if self.curve.kind == STEPS else 0.0

    @cached_property
    def whole_values(self) -> bool:
        """Whether every order earns a whole number, so that a bound may be rounded down."""
        return self.instance.is_certain and are_whole(self.weights)

    @cached_property
    def tabulated_curve(self) -> Curve:
        """`curve` as a table where that is exact and small: slower to make, much faster to read."""
        most_entries = min(_LARGEST_TABLE, _TABLE_ENTRIES_PER_JOB * self.size * min(self.machines, 4))
        if not self.whole or self.latest_end > most_entries:
            return self.curve
        return Curve(TABLE, self.curve.knots, discounts(self.curve, np.arange(self.latest_end + 2)))

    def _staircase(self, epsilon: float, shrink: float, must_stop: Callable[[], bool]) -> Curve:
        if not self.size:
            return Curve(STEPS, np.empty(0), np.zeros(1))
        tolerance = epsilon / 16
        if tolerance < _FINEST_STAIRCASE and not (self.whole and self.total_time * _FINEST_STAIRCASE < 4):
            tolerance = _FINEST_STAIRCASE
        # The staircase adds at most tolerance * (V + typical_level * total weight) to any order.
        typical_level = self.value(self.first_order) / self.total_weight if self.total_weight else 1.0
        shortest = self.times.min(initial=self.total_time, where=self.times > 0)
        span = (self.times.min() * shrink, shortest * shrink, self.total_time / shrink)
        return staircase_above(self.instance.discount, span, self.whole, tolerance, typical_level, must_stop)


def _weight_scale(weights: Floats, best_levels: Floats) -> float:
    """Give the largest weight that can be earned the widest exponent, if the earnings are extreme."""
    exponent = math.frexp(weights.max(initial=0, where=best_levels > 0))[1]
    most_earned = (weights * best_levels).max(initial=0)
    if exponent <= _WIDEST_WEIGHT_EXPONENT and most_earned >= 2.0**-_WIDEST_WEIGHT_EXPONENT:
        return 1.0
    return 2.0 ** min(_WIDEST_WEIGHT_EXPONENT - exponent, 1000)
