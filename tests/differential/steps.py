"""Each step and each pass of the screen, run alone on a case from a bound that is too loose to hide it."""

import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from uckp_core import solve
from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.bounds.program.step import solve_program
from uckp_core.bounds.tuned_prices import tune_prices
from uckp_core.machines.fast_machine import prove_first_bounds
from uckp_core.machines.instance import ParallelInstance
from uckp_core.machines.problem import ParallelProblem
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.instance import Instance
from uckp_core.problem.problem import Problem
from uckp_core.screen import batch as states
from uckp_core.screen.batch import batch_of_one
from uckp_core.screen.exact_passes import knapsack_pass, subsets_pass
from uckp_core.screen.first_pass import first_pass
from uckp_core.screen.giants_pass import GIANT_TURNS, giants_pass
from uckp_core.screen.price_pass import PRICE_TURNS, price_pass
from uckp_core.searches.paths.step import search_paths
from uckp_core.solver.machine_methods import METHODS_ON_MACHINES
from uckp_core.solver.methods import METHODS
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.step import Budget

ROUNDING = Fraction(1, 10**12)
_WORKS = (1 << 18, 1 << 20, 1 << 22)


class Claim(NamedTuple):
    """What a step says of the optimum. It `gained` if it improved the bound or the schedule."""

    step: str
    value: Fraction
    bound: Fraction
    gained: bool


def _name(improve):
    return getattr(improve, "func", improve).__name__


def _improvers(methods):
    steps = [step.improve for method in methods.values() for step in method.steps]
    return [methods["auto"].polish, *steps]


def _ignoring_budget(prove):
    return lambda problem, best, budget: prove(problem, best)


ON_ONE_MACHINE = {
    "prove_fluid_bound": _ignoring_budget(prove_fluid_bound),
    **{_name(improve): improve for improve in _improvers(METHODS)},
}
ON_SEVERAL = {
    "machines/prove_first_bounds": _ignoring_budget(prove_first_bounds),
    **{f"machines/{_name(improve)}": improve for improve in _improvers(METHODS_ON_MACHINES)},
}
PASSES = {
    "screen/subsets_pass": (states.FOR_SUBSETS, subsets_pass),
    "screen/knapsack_pass": (states.FOR_KNAPSACK, knapsack_pass),
    "screen/price_pass": (states.FOR_PRICES, lambda batch: price_pass(batch, PRICE_TURNS)),
    "screen/giants_pass": (states.FOR_GIANTS, lambda batch: giants_pass(batch, GIANT_TURNS)),
}
NAMES = (*ON_ONE_MACHINE, *ON_SEVERAL, "screen/first_pass", *PASSES, "solve")


def claims_on(case):
    instance = Instance(case.weights, case.times, case.deadline)
    if case.machines > 1:
        problem = ParallelProblem(ParallelInstance(instance, case.machines), case.epsilon, bool)
        yield from _step_claims(case, problem, ON_SEVERAL)
    else:
        yield from _step_claims(case, Problem(instance, case.epsilon, bool), ON_ONE_MACHINE)
        if not isinstance(instance.deadline, Oracle):
            yield from _screen_claims(case, instance)
    result = solve(case.weights, case.times, case.deadline, case.epsilon, 0.01, machines=case.machines)
    # A subnormal value is rounded by more than any share of it.
    value = Fraction(result.value) - len(case.times) * Fraction(5e-324)
    yield Claim("solve", value, Fraction(result.upper_bound), result.status != "limit")


def _step_claims(case, problem, steps):
    if not problem.size:
        return
    work = _WORKS[case.seed % len(_WORKS)]
    first = Incumbent(problem, case.epsilon)
    first.prove(2 * float(problem.weights @ problem.instance.discount(problem.times)), "loose")
    notes = {}
    for name, improve in steps.items():
        best = copy.deepcopy(first)
        if improve is search_paths:  # It needs prices, and takes them from either step that makes some.
            best.notes = notes[solve_program if case.seed % 2 else tune_prices]
        improve(problem, best, Budget(work, InlineExecutor(60, 1 << 28)))
        notes[improve] = best.notes
        assert not best.refuted, f"{name} contradicts itself on seed {case.seed}"
        only_schedules = name.endswith(("polish", "anneal"))
        gained = best.value > first.value if only_schedules else best.bound < first.bound
        value, bound = (
            (Fraction(each) + Fraction(problem.instant_value)) / Fraction(problem.weight_scale)
            for each in (best.value, best.bound)
        )
        yield Claim(name, value, bound, gained)


def _screen_claims(case, instance):
    batch = batch_of_one(instance.weights, instance.times, instance.deadline, case.epsilon)
    first_pass(batch, False)
    row = batch.rows[0]
    if row["state"] == states.UNFIT or not row["in_question"]:
        return
    yield _claim_of("screen/first_pass", row, np.inf)
    loose = 2 * row["bound"]
    applies = {
        states.FOR_SUBSETS: row["in_question"] <= 11,
        states.FOR_KNAPSACK: case.kind == "fixed",
    }
    for name, (state, run_pass) in PASSES.items():
        if applies.get(state, True):
            own = copy.deepcopy(batch)
            own.rows["state"], own.rows["bound"] = state, loose
            run_pass(own)
            yield _claim_of(name, own.rows[0], loose)


def _claim_of(name, row, loose):
    return Claim(name, Fraction(row["value"]), Fraction(row["bound"]), row["bound"] < loose)


def faults_of(case, claims):
    """Return a line for each claim that the optimum contradicts."""
    optimum = case.optimum()
    # Where f itself is subnormal, the reference is no more precise than that.
    slack = optimum * ROUNDING + sum(map(Fraction, case.weights)) * Fraction(1e-300)
    return [
        f"seed {case.seed} ({case.kind}): {claim.step} puts the optimum between "
        f"{float(claim.value / optimum) if optimum else 0} and "
        f"{float(claim.bound / optimum) if optimum else 0} times itself"
        for claim in claims
        if not claim.value - slack <= optimum <= claim.bound + slack
    ]
