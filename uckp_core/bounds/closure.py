"""The fluid bound under prerequisites.

A job ends no sooner than one that it requires, and runs only if that one does. So moving some of its weight
to that job lowers no schedule's value, and any bound on the moved weights holds, rules aside. The best moves
even out the densities within the blocks of Sidney's (1975) decomposition: the densest set that holds its own
prerequisites, then the densest of the rest. Those densities also give a good order.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.bounds.fluid import fluid_bound
from uckp_core.checker.format import MOST_BYTES, Kind
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.problem.problem import Problem
from uckp_core.problem.rules.rules import Rules
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.proofs import Proof, header, row, weight_exponent
from uckp_core.steps.step import SLICE_WORK, Budget, Outlook

NAME = "closure_bound"
_WORK_PER_ARC = 24
_FEWEST_SWEEPS, _MOST_SWEEPS = 8, 4096
_SETTLED = 1e-5
"""The share of all weight that a sweep may still move."""
_SWEEPS_TO_HALF_MOMENTUM = 6
_LEAST_LENGTH = 1e-3
"""Of the mean time. Weight passes through shorter jobs as if they took so long."""


class Transfers(NamedTuple):
    """The weight moved along each arc so far and a sweep earlier, and the densities that it gives."""

    flows: Floats
    earlier_flows: Floats
    densities: Floats
    sweeps: int


@dataclass(frozen=True)
class ClosureProof(Proof):
    """The fluid bound after moving so much weight along each arc."""

    flows: Floats

    def certificate(self, problem: Problem) -> bytes | None:
        certificate = header(problem, Kind.CLOSURE) + row(np.ldexp(self.flows, weight_exponent(problem)))
        return certificate if len(certificate) <= MOST_BYTES else None


def has_prerequisites(problem: Problem) -> bool:
    """Return whether any job requires another."""
    return problem.rules is not None and len(problem.rules.required) > 0


def even_out(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Carry the moves on, and prove the fluid bound of the moved weights."""
    rules = problem.rules
    assert rules is not None
    work_per_sweep = _WORK_PER_ARC * (len(rules.required) + problem.size)
    before = best.notes.get(Transfers)
    flows = before.flows.copy() if before else np.zeros(len(rules.required))
    earlier_flows = before.earlier_flows.copy() if before else flows.copy()
    done = before.sweeps if before else 0
    sweeps = min(max(budget.work // work_per_sweep, 0 if before else _FEWEST_SWEEPS), _MOST_SWEEPS)
    if sweeps < done:
        return Outlook.MORE_WORK_MAY_HELP
    shares = problem.times / problem.total_time if problem.total_time else problem.times
    lengths = np.maximum(shares, _LEAST_LENGTH / problem.size)
    weights = moved_weights(problem, flows)
    moved = np.inf
    while sweeps > 0 and moved > _SETTLED * problem.total_weight and not budget.expired():
        some = min(sweeps, SLICE_WORK // work_per_sweep + 1, 32)
        moved = _sweep(rules, lengths, weights, flows, earlier_flows, done, done + some)
        sweeps -= some
        done += some
    best.notes.put(Transfers(flows, earlier_flows, weights / lengths, done))
    best.prove(problem, ClosureProof(NAME, fluid_bound(problem, best, moved_weights(problem, flows)), flows))
    is_settled = moved <= _SETTLED * problem.total_weight or done >= _MOST_SWEEPS
    return Outlook.EXHAUSTED if is_settled else Outlook.MORE_WORK_MAY_HELP


def moved_weights(problem: Problem, flows: Floats) -> Floats:
    """Return the weights after moving so much along each arc, rounded up."""
    rules = problem.rules
    assert rules is not None
    flows = np.fmax(flows, 0)
    arcs = np.bincount(rules.required, minlength=problem.size) + np.diff(rules.firsts)
    received = problem.weights + np.bincount(rules.required, flows, problem.size)
    given = np.bincount(rules.requiring, flows, problem.size)
    return np.maximum(received * (1 + (arcs + 2) * ULP * (arcs > 0)) - given, 0)


@kernel
def _sweep(
    rules: Rules, lengths: Floats, weights: Floats, flows: Floats, earlier: Floats, first: int, stop: int
) -> float:
    """Let each job in turn share its weight out afresh, and return how much the last sweep moved.

    Weight would only seep down a long chain. So a sweep first repeats most of the moves of the one before,
    as in Nesterov's method.
    """
    for sweep in range(first, stop):
        momentum = sweep / (sweep + _SWEEPS_TO_HALF_MOMENTUM)
        for job in range(len(weights)):
            for arc in range(rules.firsts[job], rules.firsts[job + 1]):
                more = max(momentum * (flows[arc] - earlier[arc]), -flows[arc])
                earlier[arc] = flows[arc]
                flows[arc] += more
                weights[job] -= more
                weights[rules.required[arc]] += more
        for position in range(len(weights) - 1, -1, -1):
            job = rules.in_order[position]
            if rules.firsts[job] < rules.firsts[job + 1]:
                _share_out(rules, lengths, weights, flows, job)
    moved = 0.0
    for arc in range(len(flows)):
        moved += abs(flows[arc] - earlier[arc])
    return moved


@helper
def _share_out(rules: Rules, lengths: Floats, weights: Floats, flows: Floats, job: int) -> None:
    """Fill a job's least dense prerequisites up to its own density, as water finds its level."""
    arcs = range(rules.firsts[job], rules.firsts[job + 1])
    for arc in arcs:
        weights[job] += flows[arc]
        weights[rules.required[arc]] -= flows[arc]
    level = weights[job] / lengths[job]
    while True:
        weight = weights[job]
        length = lengths[job]
        for arc in arcs:
            before = rules.required[arc]
            if weights[before] < level * lengths[before]:
                weight += weights[before]
                length += lengths[before]
        if not weight / length < level:
            break
        level = weight / length
    for arc in arcs:
        before = rules.required[arc]
        flow = max(level * lengths[before] - weights[before], 0.0)
        flows[arc] = flow
        weights[before] += flow
        weights[job] -= flow
