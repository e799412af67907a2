"""Any multipliers, flows and cases give a true bound under rules, in the solver and in the checker."""

from fractions import Fraction
from functools import cache

import numpy as np

from tests.bounds.support import outline_of, random_multipliers
from tests.differential.cases import draw_case
from tests.differential.steps import Claim, faults_of
from uckp_core.bounds.closure import ClosureProof, moved_weights
from uckp_core.bounds.fluid import fluid_bound
from uckp_core.bounds.lagrangian.bound import lagrangian_bound
from uckp_core.bounds.lagrangian.limits import NO_LIMITS
from uckp_core.bounds.lagrangian.multipliers import RuleMultipliers, free_groups
from uckp_core.bounds.lagrangian.proof import LagrangianProof, Split
from uckp_core.bounds.windows import narrow_windows
from uckp_core.checker.checking import checked_bound
from uckp_core.exact.branching import tree
from uckp_core.problem.density import density_order
from uckp_core.problem.problem import Problem
from uckp_core.steps.incumbent import Incumbent


@cache
def problems():
    cases = (case for case in map(draw_case, range(900)) if case.rules)
    found = ((case, Problem(case.instance(), 0.5, bool)) for case in cases)
    return [(case, problem) for case, problem in found if problem.rules and problem.total_weight]


def assert_true(case, problem, proof):
    bounds = problem.true_bound(proof.bound), checked_bound(problem.instance, proof.certificate(problem))
    assert not faults_of(case, [Claim(proof.step, Fraction(0), Fraction(bound), True) for bound in bounds])


def test_any_flows_give_a_bound():
    lowered = 0
    for case, problem in problems():
        rng = np.random.default_rng(case.seed)
        requiring, required = problem.rules.requiring, problem.rules.required
        ranks = density_order(problem.weights, problem.times).argsort()
        is_useful = (ranks[requiring] < ranks[required]) | (case.seed % 4 == 0)
        flows = problem.weights[requiring] * rng.uniform(-0.1, 0.4, len(required)) * is_useful
        best = Incumbent(problem, 0.5)
        bound = fluid_bound(problem, best, moved_weights(problem, flows))
        assert_true(case, problem, ClosureProof("flows", bound, flows))
        lowered += bound < fluid_bound(problem, best, problem.weights)
    with_arcs = sum(len(problem.rules.required) > 0 for _, problem in problems())
    assert lowered > with_arcs / 6 > 10


def multipliers_under_rules(problem, outline, rng):
    rules = problem.rules
    cells = len(outline.knots) - 1
    bands = rng.integers(1, cells + 1)
    arcs = problem.weights[rules.requiring, None] * rng.uniform(-0.2, 1, (len(rules.required), bands))
    caps = (
        rng.uniform(-0.2, 1, len(rules.caps))
        * problem.weights.mean()
        / (rules.caps + rules.uses.max(initial=1e-200))
    )
    shares = np.abs(np.diff(outline.tops))
    on_rules = RuleMultipliers(rng.integers(bands, size=cells), shares, arcs, caps.clip(max=1e300))
    multipliers = random_multipliers(problem, outline, rng.integers(1000))
    return multipliers._replace(number=shares[:0], weight=shares[:0], rules=on_rules)


def random_tree(problem, outline, rng, groups, depth):
    narrow_windows(problem.rules, groups.lengths, groups.earliest, groups.latest)
    multipliers = multipliers_under_rules(problem, outline, rng)
    bound, _ = lagrangian_bound(multipliers, groups, problem.machines, NO_LIMITS.means, problem.rules)
    split = Split(rng.integers(problem.size), rng.choice(outline.knots))
    case = tree.Case(groups, np.arange(problem.size), bound, multipliers, multipliers, split)
    if depth and groups.earliest[split.job] <= split.tick < groups.latest[split.job]:
        parts = [part._make(map(np.copy, part)) for part, _ in tree.parted(case)]
        case.children = tuple(random_tree(problem, outline, rng, part, depth - 1) for part in parts)
        case.bound = max(child.bound for child in case.children)
    return case


@np.errstate(over="ignore")
def test_any_multipliers_on_any_cases_give_a_bound():
    split = near = 0
    for case, problem in problems():
        rng = np.random.default_rng(case.seed)
        outline = outline_of(problem, "uneven", rng.choice([2, 7, 30]), rng.choice([1, 0.5]))
        root = random_tree(problem, outline, rng, free_groups(problem, outline), 4)
        proof = LagrangianProof("any", root.bound, outline, NO_LIMITS, tree.nodes_of(root))
        assert_true(case, problem, proof)
        split += bool(root.children)
        near += problem.true_bound(root.bound) < 1.5 * case.optimum()
    assert min(split, near) > len(problems()) / 5
