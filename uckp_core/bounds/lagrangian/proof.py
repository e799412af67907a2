"""A Lagrangian bound as a proof: multipliers for all schedules, or for each case of a tree."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.limits import NO_LIMITS, Limits
from uckp_core.bounds.lagrangian.multipliers import Multipliers, RuleMultipliers, free_groups
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.checker import format as layout
from uckp_core.problem.problem import Problem
from uckp_core.steps.proofs import Proof, header, row, weight_exponent


class Split(NamedTuple):
    """Two cases: the job ends by the tick, or else it and its twins end after it."""

    job: int
    tick: float


@dataclass(frozen=True)
class LagrangianProof(Proof):
    """`nodes` lists a tree from the root, with each split's early case before its late one."""

    outline: Outline
    limits: Limits
    nodes: list[Split | Multipliers]

    def certificate(self, problem: Problem) -> bytes | None:
        outline = self.outline
        widths = np.diff(outline.knots)
        if len(widths) > layout.MOST_CELLS or widths.max() > np.iinfo(layout.WIDTHS).max:
            return None
        parts = [
            header(problem, layout.Kind.LAGRANGIAN),
            layout.GRID.pack(outline.tick, len(widths), self.limits.table_width),
            widths.astype(layout.WIDTHS).tobytes(),
            row(outline.tops[:-1] - outline.bottoms[:-1]),
            *(_node(problem, node) for node in self.nodes),
        ]
        return b"".join(parts) if sum(map(len, parts)) <= layout.MOST_BYTES else None


def proof_by(
    step: str, problem: Problem, multipliers: Multipliers, limits: Limits = NO_LIMITS
) -> LagrangianProof:
    """Return what one set of multipliers proves of all schedules."""
    groups = free_groups(problem, multipliers.outline)
    bound, _ = lagrangian_bound(multipliers, groups, problem.machines, limits.means, problem.rules)
    return LagrangianProof(step, bound, multipliers.outline, limits, [multipliers])


def _node(problem: Problem, node: Split | Multipliers) -> bytes:
    if isinstance(node, Split):
        job = problem.numbers[node.job]
        return layout.NODE.pack(layout.Node.SPLIT) + layout.SPLIT.pack(job, int(node.tick))
    exponent = weight_exponent(problem)
    time = row(np.ldexp(node.time, exponent))
    if node.rules is not None:
        return layout.NODE.pack(layout.Node.WITH_RULES) + time + _on_rules(problem, node.rules, exponent)
    if not len(node.number):
        return layout.NODE.pack(layout.Node.TIME_ALONE) + time
    limited = row(np.ldexp(node.number, exponent)) + row(node.weight)
    return layout.NODE.pack(layout.Node.WITH_LIMITS) + time + limited


def _on_rules(problem: Problem, multipliers: RuleMultipliers, exponent: int) -> bytes:
    rules = problem.rules
    assert rules is not None
    units = np.maximum(rules.caps, 1e-300)
    np.maximum.at(units, rules.used_caps, rules.uses)
    parts = (
        layout.BANDS.pack(multipliers.arcs.shape[1]),
        multipliers.bands.astype(layout.WIDTHS).tobytes(),
        row(multipliers.shares),
        row(np.ldexp(multipliers.arcs.ravel(), exponent)),
        row(np.ldexp(multipliers.caps * units, exponent)),
    )
    return b"".join(parts)
