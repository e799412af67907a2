"""An instance with one thing changed. Each variant keeps the jobs' numbers, so one order serves for all."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Flags, Ints
from uckp_core.explaining.scaling import scaled_deadline
from uckp_core.problem.deadlines import Deadline
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.keeping import keep_rules
from uckp_core.problem.rules.rules import Rules
from uckp_core.problem.rules.stated import all_rules


class Variant(NamedTuple):
    """A changed instance.

    Attributes:
        is_no_better: whether its optimum is sure to be at most the original's, whose bound then holds for it.
        absent: the jobs that stand for absent ones.
    """

    instance: Instance
    is_no_better: bool
    absent: Flags | None = None

    def adapted(self, order: Ints) -> Ints:
        """Return an order of the original instance, changed to keep this one's rules."""
        is_left_out = np.ones(len(self.instance.times), np.bool_)
        is_left_out[order] = False
        wishes = np.concatenate((order, np.flatnonzero(is_left_out)))
        if self.absent is not None:
            wishes = wishes[self.absent[wishes].argsort(kind="stable")]
        return wishes if self.instance.rules is None else keep_rules(self.instance.rules, wishes)


class ImpossibleError(Exception):
    """The rules do not allow a change. The message says why."""


def with_deadline(instance: Instance, deadline: Deadline) -> Instance:
    """Return the same jobs, machines and rules under another deadline."""
    stated = None if instance.rules is None else instance.stated
    return Instance(instance.weights, instance.times, deadline, instance.machines, stated)


def with_deadline_scaled(instance: Instance, factor: Decimal) -> Variant:
    """Return the variant whose deadline is a multiple of the instance's."""
    return Variant(with_deadline(instance, scaled_deadline(instance, factor)), factor <= 1)


def with_one_more_machine(instance: Instance) -> Variant:
    """Return the variant with another machine, which may be one more than a user can ask for."""
    changed = with_deadline(instance, instance.deadline)
    changed.machines += 1
    return Variant(changed, instance.machines >= len(instance.times))


def with_job_forced(instance: Instance, job: int) -> Variant:
    """Return the variant in which a job is mandatory, or raise an `ImpossibleError`."""
    mandatory = _rules_of(instance).mandatory
    # Among other mandatory jobs it may go first, which it could not before. So the optimum may even rise.
    is_no_better = bool(mandatory[job] or not mandatory.any())
    forced = mandatory.copy()
    forced[job] = True
    stated = instance.stated._replace(mandatory=forced)
    try:
        changed = Instance(instance.weights, instance.times, instance.deadline, instance.machines, stated)
    except InputError as error:
        raise ImpossibleError(error.reason.rpartition("; ")[0]) from None
    return Variant(changed, is_no_better)


def with_job_dropped(instance: Instance, job: int) -> Variant:
    """Return the variant without a job and those that require it, or raise an `ImpossibleError`.

    They stay, with no weight. That has the same optimum, since they can run last or not at all.
    """
    rules = _rules_of(instance)
    absent = _with_dependants(rules, job)
    # Only the jobs that are stated to be mandatory stay so, not the prerequisites of the dropped one.
    mandatory = all_rules(instance.stated._replace(requires=None), len(absent)).mandatory
    mandatory[job] = False
    if len(needing := np.flatnonzero(mandatory & absent)):
        raise ImpossibleError(f"a mandatory job requires it: {instance.stated.named(needing)}")
    weights = np.where(absent, 0.0, instance.weights)
    stated = instance.stated._replace(mandatory=mandatory)
    changed = Instance(weights, instance.times, instance.deadline, instance.machines, stated)
    return Variant(changed, not rules.mandatory[job], absent)


def _rules_of(instance: Instance) -> Rules:
    return instance.rules or all_rules(instance.stated, len(instance.times))


def _with_dependants(rules: Rules, job: int) -> Flags:
    """Mark a job and all that require it, directly or not."""
    from scipy.sparse import csgraph, csr_array

    jobs = len(rules.choice)
    requires = csr_array((np.ones(len(rules.required)), rules.required, rules.firsts), (jobs, jobs))
    marked = np.zeros(jobs, np.bool_)
    marked[csgraph.breadth_first_order(requires.T, job, return_predecessors=False)] = True
    return marked
