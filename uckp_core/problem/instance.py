"""An instance as the user gave it, checked, and the objective V of §2.4."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Floats, Ints
from uckp_core.problem.amounts import are_whole, as_amounts, as_written
from uckp_core.problem.baseline import with_late_jobs_last
from uckp_core.problem.completion import EXACT_SUMS_BELOW, expected_weight
from uckp_core.problem.curve import STEPS, Curve, discounts
from uckp_core.problem.deadlines import MOST_SCENARIOS, Deadline, Oracle, fixed, scenarios
from uckp_core.problem.density import density_order
from uckp_core.problem.distributions import from_distribution, is_distribution
from uckp_core.problem.errors import InputError
from uckp_core.problem.machines import checked_count
from uckp_core.problem.oracles import check_falling, from_function, last_time_with_chance, probe
from uckp_core.problem.rules.breaches import first_breach
from uckp_core.problem.rules.keeping import keep_rules
from uckp_core.problem.rules.stated import StatedRules, all_rules, checked_rules
from uckp_core.problem.schedule import Waits, play_out
from uckp_core.problem.specs import parse_spec
from uckp_core.problem.worthless import MOVES, move_worthless_jobs

MOST_JOBS = 5_000_000
_LARGEST_INTEGER = 2.0**64

DeadlineLike = float | str | Deadline | Callable[[float], float] | Any


class Timeline(NamedTuple):
    """An order played out: each job's machine, completion time and discount, in schedule order, and V."""

    machine: Ints
    completion_times: Floats
    on_time_probability: Floats
    value: float


class PlainOrders(NamedTuple):
    """The orders that need no solver: by density, and the same passing over each job that would be late."""

    greedy_order: Ints
    greedy: Timeline
    baseline_order: Ints
    baseline: Timeline

    @property
    def least_value(self) -> float:
        """What every answer must at least be worth."""
        return max(self.greedy.value, self.baseline.value)


class Instance:
    """Jobs, a deadline, and identical machines that are free at time 0. Making one checks them.

    `rules` is None unless the `stated` ones rule something out.
    `whole_times` says that the times are whole numbers and small enough for any sum of them to be exact.
    """

    def __init__(
        self,
        weights: ArrayLike,
        processing_times: ArrayLike,
        deadline: DeadlineLike,
        machines: int = 1,
        stated: StatedRules | None = None,
    ) -> None:
        self.machines = checked_count(machines)
        self.weights = as_amounts("weights", weights, MOST_JOBS)
        self.times = as_amounts("processing_times", processing_times, MOST_JOBS)
        if len(self.weights) != len(self.times):
            reason = (
                f"has {len(self.times)} entries but weights has {len(self.weights)}; give one for each job"
            )
            raise InputError("processing_times", reason)
        self.whole_times = are_whole(self.times)
        self._check_totals()
        self.stated = stated or StatedRules()
        self.rules = None if stated is None else checked_rules(stated, len(self.times))
        self.deadline = as_deadline(deadline)
        self.curve = self.deadline.curve(self.whole_times)
        if self.curve is None and len(self.times):
            probe(self.discount, self.times.min(), self.times.sum())

    def _check_totals(self) -> None:
        with np.errstate(over="ignore"):
            totals = {"weights": self.weights.sum(), "processing_times": self.times.sum()}
        for field, total in totals.items():
            if total > 1e308:
                raise InputError(field, "the sum is too large for a floating-point number; use a larger unit")
        # Times beyond every integer type are measurements, and nobody expects their sums to be exact.
        too_long = totals["processing_times"] >= EXACT_SUMS_BELOW
        if self.whole_times and too_long and self.times.max() <= _LARGEST_INTEGER:
            reason = "whole-number times must sum to less than 2^53 to be added exactly; use a larger unit"
            raise InputError("processing_times", reason)
        self.whole_times &= not too_long

    def discount(self, times: Floats) -> Floats:
        """Return the true f at each time."""
        if self.curve is not None:
            return discounts(self.curve, times)
        assert isinstance(self.deadline, Oracle)
        return self.deadline.ask(times, self.whole_times)

    @property
    def is_certain(self) -> bool:
        """Whether the deadline is known, so that a job earns all its weight or nothing."""
        curve = self.curve
        return curve is not None and curve.kind == STEPS and len(curve.knots) == 1 and curve.levels[0] == 1

    def play_out(self, order: Ints, machine: Ints | None = None) -> tuple[Ints, Floats]:
        """Return the machine and the completion time of each job of an order that keeps the rules."""
        is_given = machine is not None
        waits = None
        if self.rules is not None:
            waits = Waits(order, self.rules.firsts, self.rules.required, is_given, True)
        elif is_given:
            waits = Waits(order, np.zeros(len(self.times) + 1, np.int64), order[:0], True, False)
        machine = np.zeros(len(order), np.int64) if machine is None else machine
        return machine, play_out(self.times[order], self.whole_times, self.machines, machine, waits)

    def greedy_order(self) -> Ints:
        """Return the jobs by falling density, each after its prerequisites and only if the rules allow."""
        by_density = density_order(self.weights, self.times)
        return by_density if self.rules is None else keep_rules(self.rules, by_density)

    @cached_property
    def plain_orders(self) -> PlainOrders:
        """The density order and the baseline, played out."""
        greedy = self.greedy_order()
        timeline = self.timeline(greedy)
        if timeline.on_time_probability.all():
            return PlainOrders(greedy, timeline, greedy, timeline)
        f = self.curve or self._until_no_chance(timeline)
        machines = min(self.machines, len(greedy))
        baseline = with_late_jobs_last(self.times, greedy, machines, f, self.rules)
        return PlainOrders(greedy, timeline, baseline, self.timeline(baseline))

    def _until_no_chance(self, timeline: Timeline) -> Curve:
        """Return a curve that is above 0 exactly where an oracle is, given a timeline with a late job."""
        last = last_time_with_chance(
            self.discount, self.times.min(), timeline.completion_times.max(), self.whole_times
        )
        return Curve(STEPS, np.array([last]), np.array([1.0, 0.0]))

    def timeline(self, order: Ints, machine: Ints | None = None) -> Timeline:
        """Play out an order of some or all of the jobs, on the given machines or on those that free first."""
        machine, ends = self.play_out(order, machine)
        on_time = self.discount(ends)
        if self.curve is None:
            by_end = ends.argsort(kind="stable")
            check_falling(ends[by_end], on_time[by_end])
        return Timeline(machine, ends, on_time, expected_weight(self.weights[order], on_time))

    def with_worthless_jobs_placed(self, order: Ints, timeline: Timeline) -> tuple[Ints, Timeline]:
        """Return a schedule with its jobs of no weight where `worthless.py` puts them."""
        if self.rules is not None or self.weights.all():
            return order, timeline
        order = order.copy()
        for move in MOVES:
            move_worthless_jobs(self.weights, self.times, order, timeline.on_time_probability, move)
            timeline = self.timeline(order)
        return order, timeline

    def checked_machine(self, machine: ArrayLike, jobs: int) -> Ints:
        """Return `machine` as an array, or raise an error unless it gives each job one of the machines."""
        places = as_amounts("machine", machine, MOST_JOBS)
        if len(places) != jobs:
            reason = f"has {len(places)} entries for {jobs} jobs; give one for each of `order`"
            raise InputError("machine", reason)
        for position in np.flatnonzero((places >= self.machines) | (places % 1 != 0)):
            remedy = f"give whole numbers from 0 to {self.machines - 1:,}"
            raise InputError("machine", f"the value at position {position} is {places[position]:g}; {remedy}")
        return places.astype(np.int64)

    def checked_order(self, order: ArrayLike) -> Ints:
        """Return `order` as an array, or raise an error if it breaks a rule or lacks a job that must run."""
        count = len(self.weights)
        indices = as_amounts("order", order, MOST_JOBS)
        listed = np.unique(indices)
        are_jobs = len(listed) == len(indices) and are_whole(listed) and (listed < count).all()
        if self.stated.may_leave_out and not are_jobs:
            raise InputError("order", f"must list some of the {count} jobs, each once, as indices from 0")
        if not self.stated.may_leave_out and not (are_jobs and len(listed) == count):
            raise InputError("order", f"must list each of the {count} jobs once, as indices from 0")
        checked = indices.astype(np.int64)
        rules = self.rules or (all_rules(self.stated, count) if len(checked) < count else None)
        if rules and (breach := first_breach(rules, self.stated, checked)):
            raise InputError("order", f"{breach}; give an order that keeps the rules")
        return checked


def as_deadline(deadline: DeadlineLike) -> Deadline:
    """Return the deadline meant by a number, a spec, past deadlines, a distribution or a function f(t)."""
    if isinstance(deadline, Deadline):
        return deadline
    if isinstance(deadline, str):
        return parse_spec(deadline)
    if isinstance(deadline, np.floating):
        return fixed(float(as_written(np.asarray(deadline))))
    if isinstance(deadline, Real | Decimal) and not isinstance(deadline, bool):
        return fixed(float(deadline))
    if isinstance(deadline, list | tuple | range) or hasattr(deadline, "__array__"):
        return _from_past(deadline)
    if is_distribution(deadline):
        return from_distribution(deadline)
    if callable(deadline):
        return from_function(deadline)
    remedy = "give a number, a spec, a list of past deadlines, a scipy.stats distribution or a function f(t)"
    raise InputError("deadline", f"a {type(deadline).__name__} is not a deadline; {remedy}")


def _from_past(deadlines: Any) -> Deadline:
    if getattr(deadlines, "name", None) in ("count", "proportion"):
        raise InputError(
            "deadline", "this Series is the result of value_counts; pass the past deadlines themselves"
        )
    if getattr(deadlines, "shape", None) == ():
        deadlines = np.reshape(deadlines, 1)
    samples = as_amounts("deadline", deadlines, MOST_SCENARIOS)
    if not len(samples):
        raise InputError("deadline", "is empty; give at least one past deadline")
    return scenarios(samples)
