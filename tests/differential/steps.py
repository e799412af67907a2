"""Each step and each pass of the screen, run alone on a case from a bound that is too loose to hide it.

Every certificate that a proof can write is checked too, and its bound is one more claim.
"""

import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from uckp_core import proved_bound, solve
from uckp_core.bounds.fluid import prove_fluid_bound
from uckp_core.bounds.lagrangian.program.step import solve_program
from uckp_core.bounds.lagrangian.volume.step import tune_by_volume
from uckp_core.checker.checking import checked_bound
from uckp_core.exact.paths.step import search_paths
from uckp_core.problem.curve import STEPS as STEP_CURVE
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.problem import Problem
from uckp_core.screen import batch as states
from uckp_core.screen.batch import batch_of_one
from uckp_core.screen.exact_passes import knapsack_pass, subsets_pass
from uckp_core.screen.first_pass import first_pass
from uckp_core.screen.giants_pass import GIANT_TURNS, giants_pass
from uckp_core.screen.lagrangian_pass import LAGRANGIAN_TURNS, lagrangian_pass
from uckp_core.screen.machines_pass import MACHINE_TURNS, machines_pass
from uckp_core.screen.scenarios_pass import scenarios_pass
from uckp_core.solver.methods import METHODS
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Incumbent, Proved
from uckp_core.steps.step import Budget, Step

ROUNDING = Fraction(1, 10**12)
_WORKS = (1 << 18, 1 << 19, 1 << 22, 1 << 18, 1 << 20)


class Claim(NamedTuple):
    """What a step says of the optimum. It `gained` if it improved the bound or the schedule.

    A certificate has gained if the checker proves nearly what its step did.
    """

    step: str
    value: Fraction
    bound: Fraction
    gained: bool


class Watched(Incumbent):
    """Keeps the last proof that lowered the bound."""

    proof = None

    def prove(self, problem, proof):
        before = self.bound
        super().prove(problem, proof)
        if self.bound < before:
            self.proof = proof


STEPS = {
    "prove_fluid_bound": Step(lambda problem, best, _: prove_fluid_bound(problem, best), checkable=True),
    **{
        getattr(step.improve, "func", step.improve).__name__: step
        for method in METHODS.values()
        for step in (*method.polishes, *method.steps)
    },
}
PASSES = {
    "screen/subsets_pass": (states.FOR_SUBSETS, subsets_pass),
    "screen/knapsack_pass": (states.FOR_KNAPSACK, knapsack_pass),
    "screen/lagrangian_pass": (
        states.FOR_MULTIPLIERS,
        lambda batch: lagrangian_pass(batch, LAGRANGIAN_TURNS),
    ),
    "screen/giants_pass": (states.FOR_GIANTS, lambda batch: giants_pass(batch, GIANT_TURNS)),
    "screen/scenarios_pass": (states.FOR_SCENARIOS, scenarios_pass),
    "screen/machines_pass": (states.FOR_MACHINES, lambda batch: machines_pass(batch, MACHINE_TURNS)),
}
CERTIFICATES = [f"{name}/certificate" for name, step in STEPS.items() if step.checkable]
NAMES = (*STEPS, *CERTIFICATES, "screen/first_pass", *PASSES, "solve", "solve/certificate")


def claims_on(case):
    instance = case.instance()
    yield from _step_claims(case, instance)
    if not instance.rules and not isinstance(instance.deadline, Oracle):
        yield from _screen_claims(case, instance)
    yield _whole_claim(case, certify=case.seed % 4 == 0)


def _whole_claim(case, certify):
    given = case.weights, case.times, case.deadline
    result = solve(*given, case.epsilon, 0.01, machines=case.machines, certify=certify, **case.rules)
    if certify:
        proved = proved_bound(*given, result.certificate, case.machines, **case.rules)
        assert proved <= result.upper_bound * (1 + 1e-9), f"the certificate of seed {case.seed} proves less"
    # A subnormal value is rounded by more than any share of it.
    value = Fraction(result.value) - len(case.times) * Fraction(5e-324)
    bound = Fraction(proved if certify else result.upper_bound)
    return Claim("solve/certificate" if certify else "solve", value, bound, result.status != "limit")


def _step_claims(case, instance):
    problem = Problem(instance, case.epsilon, bool)
    certifying = copy.copy(problem)
    certifying.certify = True
    if not problem.total_weight:
        return
    work = _WORKS[case.seed % len(_WORKS)]
    first = Watched(problem, case.epsilon)
    first.adopt(Proved(2 * problem.best_case_value, "loose"))
    notes = {}
    for name, step in STEPS.items():
        if not (step.is_for(problem) or step.is_for(certifying)):
            continue
        best = copy.deepcopy(first)
        if step.improve is search_paths:  # It takes its multipliers from either tuner.
            best.notes = notes[solve_program if case.seed % 2 else tune_by_volume]
        # A search over cases needs the work of several programs.
        more = 4 if name == "branch_on_program" and case.seed % 3 == 2 else 1
        if name == "price_machine_sets":  # It waits for more work, and is slow to set up.
            if case.seed % 3:
                continue
            more = (1 << 25) // work
        # Little memory keeps the lattices short, which are slow to check.
        memory = 1 << (19 if step.improve is tune_by_volume else 28)
        step.improve(problem, best, Budget(more * work, InlineExecutor(60, memory)))
        notes[step.improve] = best.notes
        assert not best.refuted, f"{name} contradicts itself on seed {case.seed}"
        only_schedules = name.startswith(("polish", "anneal"))
        gained = best.value > first.value if only_schedules else best.bound < first.bound
        value, bound = (_in_true_unit(problem, each) for each in (best.value, best.bound))
        yield Claim(name, value, bound, gained)
        if step.checkable and best.proof and step.is_for(certifying):
            checked = Fraction(checked_bound(instance, best.proof.certificate(_coarse(problem))))
            yield Claim(f"{name}/certificate", value, checked, checked <= bound * Fraction(1003, 1000))


def _coarse(problem):
    """Few samples of f keep the checks quick."""
    coarse = copy.copy(problem)
    coarse.epsilon = 0.02
    return coarse


def _in_true_unit(problem, amount):
    return (Fraction(amount) + Fraction(problem.instant_value)) / Fraction(problem.weight_scale)


def _screen_claims(case, instance):
    batch = batch_of_one(instance.weights, instance.times, instance.deadline, case.machines, case.epsilon)
    first_pass(batch, False)
    row = batch.rows[0]
    if row["state"] == states.UNFIT or not row["in_question"]:
        return
    yield _claim_of("screen/first_pass", row, np.inf)
    loose = 2 * row["bound"]
    applies = {
        states.FOR_SUBSETS: row["in_question"] <= 11,
        states.FOR_KNAPSACK: case.kind == "fixed",
        states.FOR_SCENARIOS: row["kind"] == STEP_CURVE and row["knots"] <= 16,
    }
    is_on_several = min(case.machines, row["in_question"]) > 1
    for name, (state, run_pass) in PASSES.items():
        if applies.get(state, True) and (state == states.FOR_MACHINES) == is_on_several:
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
