"""The search over cases.

The Lagrangian bound lets a job be done in part at one time and in part at another. Under a long job that can
be worth several per cent, so the job that gains most by it is made to end by some time, or else after it.
Each case gets multipliers of its own, and the largest of the cases' bounds is the proof.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, free_groups
from uckp_core.bounds.lagrangian.proof import LagrangianProof, Split
from uckp_core.bounds.lagrangian.tuner import Proposal, Tuner
from uckp_core.bounds.windows import narrow_windows
from uckp_core.checker.effort import MOST_WORK
from uckp_core.checker.format import AMOUNTS, MOST_BYTES
from uckp_core.checker.lagrangian import WORK_PER_JOB_UNDER_RULES, WORK_PER_NODE
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

NAME = "branching"
_MOST_CANDIDATES = 8
_CHECKER_SECONDS_PER_WORK = 3e-8


@dataclass(eq=False)
class Case:
    """The schedules in which each group of jobs ends within its window.

    Attributes:
        multipliers: those that prove `bound`. They are the parent's if its own are no better.
        proposed: its own, from which its children start.
        split: how to part it, if it can be parted. The `children` are then the early case and the late one.
    """

    groups: Groups
    group_of: Ints
    bound: float
    multipliers: Multipliers
    proposed: Multipliers
    split: Split | None
    children: tuple["Case", ...] = ()


class BranchAndBound:
    """One search, which always splits the case with the largest bound."""

    def __init__(self, problem: Problem, best: Incumbent, budget: Budget, tuner: Tuner) -> None:
        self._problem = problem
        self._best = best
        self._budget = budget
        self._tuner = tuner
        self._work_left = float(budget.work)

    def run(self, name_of_root: str) -> None:
        """Search until the gap closes or the budget is spent, and give the incumbent the proof."""
        problem = self._problem
        best = self._best
        root = self._tuned(free_groups(problem, self._tuner.outline), problem.types.of_job, None)
        leaves = [(-min(root.bound, best.bound), 0, root)]
        while self._is_worth_splitting(leaves[0][2], len(leaves)):
            number = 2 * len(leaves)
            _, _, case = heapq.heappop(leaves)
            case.children = tuple(self._tuned(*part, case) for part in parted(case))
            for age, child in enumerate(case.children, number):
                heapq.heappush(leaves, (-min(child.bound, best.bound), age, child))
        bound = max(case.bound for _, _, case in leaves)
        name = NAME if root.children else name_of_root
        best.prove(
            problem, LagrangianProof(name, bound, self._tuner.outline, self._tuner.limits, nodes_of(root))
        )

    def _is_worth_splitting(self, case: Case, leaves: int) -> bool:
        if case.bound <= self._best.target or self._best.closed or case.split is None or self._work_left <= 0:
            return False
        multipliers = case.multipliers
        amounts = len(multipliers.time) + 2 * len(multipliers.number)
        if multipliers.rules is not None:
            amounts += multipliers.rules.arcs.size + 2 * len(multipliers.time) + len(multipliers.rules.caps)
        case_bytes = 8 * (amounts + 6 * self._problem.size) + 2048
        if 2 * leaves * case_bytes >= self._budget.memory // 2:
            return False
        if not self._problem.certify:
            return not self._budget.expired()
        # The checker must be able to go through the tree, and in the time that is left.
        ends = 3 * len(self._tuner.outline.knots) * (len(case.groups.counts) + 4)
        rules = self._problem.rules
        per_job = 64 if rules is None else WORK_PER_JOB_UNDER_RULES + 8 * len(multipliers.time)
        for_arcs = 0 if rules is None else amounts + 64 * len(rules.required)
        checking = leaves * (ends + 2 * WORK_PER_NODE + per_job * self._problem.size + for_arcs)
        fits = checking < MOST_WORK / 2 and leaves * (amounts + 16) * AMOUNTS.itemsize < MOST_BYTES / 2
        return fits and self._budget.executor.left() > checking * _CHECKER_SECONDS_PER_WORK

    def _tuned(self, groups: Groups, group_of: Ints, parent: Case | None) -> Case:
        best = self._best
        tuner = self._tuner
        rules = self._problem.rules
        if parent and rules is not None:
            groups = groups._replace(earliest=groups.earliest.copy(), latest=groups.latest.copy())
            narrow_windows(rules, groups.lengths, groups.earliest, groups.latest)
            if (groups.earliest > groups.latest).any():
                return Case(groups, group_of, 0.0, parent.multipliers, parent.proposed, None)
        ceiling = min(parent.bound, best.bound) if parent else best.bound
        budget = self._budget._replace(work=int(self._work_left))
        proposal = tuner.propose(groups, group_of, parent.proposed if parent else None, ceiling, best, budget)
        self._work_left -= proposal.work
        multipliers = proposal.multipliers
        bound, _ = lagrangian_bound(multipliers, groups, self._problem.machines, tuner.limits.means, rules)
        if parent and parent.bound < bound:
            bound = parent.bound
            multipliers = parent.multipliers
        split = _best_split(groups, group_of, proposal)
        return Case(groups, group_of, bound, multipliers, proposal.multipliers, split)


def _best_split(groups: Groups, group_of: Ints, proposal: Proposal) -> Split | None:
    """Take the group whose earnings are most spread out, and the last knot where it earns above its mean."""
    spreads = proposal.stakes * np.sqrt(np.fmax(proposal.squares - proposal.means**2, 0))
    outline = proposal.multipliers.outline
    knots = outline.knots
    levels = np.append(outline.tops[0], outline.bottoms[:-1])
    for group in (-spreads).argsort(kind="stable")[:_MOST_CANDIDATES]:
        is_inside = (knots >= max(groups.earliest[group], groups.lengths[group])) & (
            knots < groups.latest[group]
        )
        above = knots[is_inside & (levels > proposal.means[group])]
        if len(above):
            return Split(int((group_of == group).argmax()), above[-1])
    return None


def parted(case: Case) -> list[tuple[Groups, Ints]]:
    """Return the groups of two cases: the split's job ends by its tick, or its whole group ends after it."""
    assert case.split is not None
    job, tick = case.split
    groups = case.groups
    group = case.group_of[job]
    late = groups._replace(earliest=groups.earliest.copy())
    late.earliest[group] = tick + 1
    early = groups._replace(latest=groups.latest.copy())
    early_group_of = case.group_of
    if groups.counts[group] > 1:
        early = Groups._make(np.append(column, column[group]) for column in groups)
        early.counts[group] -= 1
        early.counts[-1] = 1
        early_group_of = case.group_of.copy()
        early_group_of[job] = len(groups.counts)
    early.latest[early_group_of[job]] = tick
    return [(early, early_group_of), (late, case.group_of)]


def nodes_of(root: Case) -> list[Split | Multipliers]:
    """List a tree as `LagrangianProof` holds it."""
    nodes: list[Split | Multipliers] = []
    waiting = [root]
    while waiting:
        case = waiting.pop()
        nodes.append(case.split if case.split and case.children else case.multipliers)
        waiting += reversed(case.children)
    return nodes
