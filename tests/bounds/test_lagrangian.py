"""The one function from multipliers to a bound, and the tuners that propose them."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.bounds.support import CELLS, SHAPES, line_at, outline_of, random_multipliers
from tests.core.reference import Case, cases, run_steps
from tests.machines.reference import assert_covers, optimum, problem_of, small_cases
from uckp_core.bounds.lagrangian.bound import best_later_nets, lagrangian_bound
from uckp_core.bounds.lagrangian.limits import limits_for
from uckp_core.bounds.lagrangian.multipliers import Groups, Multipliers, free_groups, sums_after
from uckp_core.bounds.lagrangian.program.step import solve_program
from uckp_core.bounds.lagrangian.proof import LagrangianProof, Split, proof_by
from uckp_core.bounds.lagrangian.volume.step import tune_by_volume
from uckp_core.bounds.outlines.outline import Outline
from uckp_core.checker.checking import checked_bound
from uckp_core.exact.branching import tree
from uckp_core.exact.knapsack.scenarios.step import solve_scenarios

SEEDS = st.integers(0, 999)
MACHINES = st.sampled_from([1, 1, 2, 3])


def short_outline(rng, spacing):
    """Lines that jump and even rise, on so few ticks that each can be tried."""
    widths = np.full(rng.integers(1, 70), spacing) if spacing else rng.integers(1, 9, rng.integers(1, 12))
    tops, bottoms = rng.random((2, len(widths) + 1))
    tops[1:] = np.where(rng.random(len(widths)) < 0.5, bottoms[:-1], tops[1:])
    bottoms[-1] = tops[-1] = tops[-1] / 4
    return Outline(1.0, float(spacing), np.append(0.0, widths.cumsum()), tops, bottoms)


def nets_at_every_end(multipliers, weight, length):
    knots = multipliers.outline.knots
    ends = np.arange(length, knots[-1] + length + 2)
    h, n, g = (sums_after(each, len(knots)) for each in multipliers[1:4])
    charges = np.interp(ends - length, knots, h) - np.interp(ends, knots, h - n - weight * g)
    return ends, weight * line_at(multipliers.outline, ends) - charges


@given(SEEDS, st.sampled_from([0, 0, 1, 2, 5]), st.booleans())
def test_a_job_s_best_net_is_the_best_of_all_its_ends(seed, spacing, has_window):
    rng = np.random.default_rng(seed)
    outline = short_outline(rng, spacing)
    cells, last = len(outline.knots) - 1, int(outline.knots[-1])
    multipliers = Multipliers(outline, *rng.random((3, cells)) * rng.random((3, 1)) / cells)
    length = rng.integers(0, last + 2)
    earliest, latest = np.sort(rng.integers(length, last + 3, 2)) if has_window else (0, np.inf)
    groups = Groups(*np.array([[2], [length], [1], [earliest], [latest]], float))
    ends, nets = nets_at_every_end(multipliers, 2, length)
    if latest > last:
        nets = np.where(ends > last, 2 * outline.tops[-1], nets)
    _, (found,) = lagrangian_bound(multipliers, groups, 1, np.ones((2, cells)), None)
    truth = nets[(earliest <= ends) & (ends <= latest)].max()
    assert found >= truth - 1e-12
    # The vectorised loop lets a job end between a knot and the next tick.
    assert found == pytest.approx(truth) or (spacing and not has_window)
    if not has_window:
        later = best_later_nets(multipliers, groups)[:, :-1, 0]
        for side, times in enumerate((ends - length, ends)):
            assert later[side] == pytest.approx([nets[times >= knot].max() for knot in outline.knots])


@given(small_cases(), MACHINES, SHAPES, CELLS, SEEDS, st.sampled_from([3, 4000]))
def test_any_multipliers_on_any_cases_give_a_bound_and_a_certificate(
    case, machines, shape, cells, seed, entries
):
    problem = problem_of(case, machines, 0.5)
    assume(problem.size)
    rng = np.random.default_rng(seed)
    outline = outline_of(problem, shape, cells, rng.choice([1, 1, 0.4]))
    limits = limits_for(problem, outline, entries)

    def new_case(groups, group_of):
        multipliers = random_multipliers(problem, outline, rng.integers(1000))
        bound, _ = lagrangian_bound(multipliers, groups, problem.machines, limits.means, None)
        return tree.Case(groups, group_of, bound, multipliers, multipliers, None)

    root = new_case(free_groups(problem, outline), problem.types.of_job)
    leaves = [root]
    for _ in range(rng.integers(5)):
        leaf = leaves[rng.integers(len(leaves))]
        leaf.split = Split(rng.integers(problem.size), rng.choice(outline.knots))
        group = leaf.group_of[leaf.split.job]
        if leaf.groups.earliest[group] <= leaf.split.tick < leaf.groups.latest[group]:
            leaf.children = tuple(new_case(*part) for part in tree.parted(leaf))
            leaves = [each for each in leaves if each is not leaf] + list(leaf.children)
    proof = LagrangianProof("any", max(leaf.bound for leaf in leaves), outline, limits, tree.nodes_of(root))
    most = optimum(case, machines)
    assert_covers(problem, proof.bound, most)
    assert checked_bound(problem.instance, proof.certificate(problem)) >= most * (1 - 1e-12) - 1e-300


@given(small_cases(), SHAPES, SEEDS, st.sampled_from([-1.0, -np.inf, np.inf, np.nan, 1e308]))
def test_a_tuner_s_nonsense_gives_no_false_bound(case, shape, seed, nonsense):
    problem = problem_of(case, 1, 0.5)
    assume(problem.size)
    outline = outline_of(problem, shape, 7)
    multipliers = random_multipliers(problem, outline, seed)
    multipliers[1 + seed % 3][seed % 2 :: 2] = nonsense
    proof = proof_by("any", problem, multipliers, limits_for(problem, outline, 99))
    assert_covers(problem, proof.bound, optimum(case, 1))


@given(cases(), st.sampled_from([0, 0.001, 0.1]), st.sampled_from([13, 16, 20]))
def test_the_volume_algorithm_covers_every_order(case, epsilon, effort):
    run_steps(case, tune_by_volume, tune_by_volume, epsilon=epsilon, work=1 << effort)


@given(cases(), st.sampled_from([0, 0.001, 0.1]))
def test_the_linear_program_covers_every_order(case, epsilon):
    run_steps(case, solve_program, epsilon=epsilon)


def on_a_ramp(flat_sum):
    times = np.random.default_rng(1).uniform(10, 100, 13)
    return Case(
        times + flat_sum, times, "survival(250: 1, 250.01: 0)", lambda t: np.interp(t, [250, 250.01], [1, 0])
    )


@pytest.mark.parametrize("flat_sum", [40, -9])
def test_the_limits_close_what_multipliers_on_time_leave_open(flat_sum):
    _, by_time, most = run_steps(on_a_ramp(flat_sum), tune_by_volume, epsilon=1e-4, work=1 << 24)
    _, with_limits, _ = run_steps(on_a_ramp(flat_sum), solve_program, epsilon=1e-4, work=1 << 24)
    assert with_limits - most < (by_time - most) / 4


def test_a_steep_ramp_is_solved_as_a_step():
    value, bound, _ = run_steps(on_a_ramp(40), solve_scenarios, epsilon=0.001)
    assert value >= 0.999 * bound
