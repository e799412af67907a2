"""The methods that a user can ask for. Each is a list of steps, and each step says what it supports."""

from functools import partial
from typing import NamedTuple

from uckp_core.bounds.closure import has_prerequisites
from uckp_core.bounds.lagrangian.known_deadline import has_few_steps, prove_known_deadline
from uckp_core.bounds.lagrangian.program.step import has_few_types, solve_program
from uckp_core.bounds.lagrangian.volume.step import tune_by_volume
from uckp_core.exact.branching.steps import branch_by_smoothing, branch_on_program, branch_under_rules
from uckp_core.exact.closed_sets import fill_closed_sets, has_few_goals
from uckp_core.exact.fast_machine import on_fast_machine, solve_fast_knapsacks
from uckp_core.exact.index_rule import apply_index_rule
from uckp_core.exact.knapsack.fixed.step import has_one_step, solve_fixed_deadline
from uckp_core.exact.knapsack.rules.step import has_frontier, solve_for_every_deadline
from uckp_core.exact.knapsack.scenarios.step import solve_scenarios
from uckp_core.exact.knapsack.tallies.step import has_whole_steps, search_tallies
from uckp_core.exact.machine_sets.step import fits_in_a_word, price_machine_sets
from uckp_core.exact.order_search import has_very_few_jobs, search_orders
from uckp_core.exact.paths.step import search_paths
from uckp_core.exact.subset_table import fill_subset_table, has_few_jobs
from uckp_core.heuristics.one_machine.annealing import anneal
from uckp_core.heuristics.one_machine.local_search import polish
from uckp_core.heuristics.rules.searches import anneal_under_rules, order_by_blocks, polish_under_rules
from uckp_core.heuristics.several_machines.searches import anneal_machines, polish_machines
from uckp_core.problem.problem import Problem
from uckp_core.scheme.practical.shares import scheme_alone, scheme_for_giants
from uckp_core.solver.certifying import for_schedules_only
from uckp_core.steps.step import Improve, Step


class Method(NamedTuple):
    """Steps to try in order, round after round, with more work in each round.

    The first of `polishes` that supports a problem is applied to its first schedule, and to each better one.
    """

    steps: tuple[Step, ...]
    polishes: tuple[Step, ...] = ()

    def steps_for(self, problem: Problem) -> list[Step]:
        """Return the steps that support a problem."""
        steps = [step for step in self.steps if step.is_for(problem)]
        return [
            for_schedules_only(step) if problem.certify and not step.checkable else step for step in steps
        ]

    def polish_for(self, problem: Problem) -> Improve | None:
        """Return the local search for a problem, if the method has one."""
        return next((step.improve for step in self.polishes if step.is_for(problem)), None)


def no_rules(problem: Problem) -> bool:
    """Return whether the jobs may run in any order."""
    return problem.rules is None


def under_rules(problem: Problem) -> bool:
    """Return whether there are rules between the jobs."""
    return problem.rules is not None


def beyond_the_thesis(problem: Problem) -> bool:
    """Return whether the scheme can be given only a relaxation of the problem."""
    return several_machines(problem) or under_rules(problem)


def one_machine(problem: Problem) -> bool:
    """Return whether all jobs share one machine."""
    return problem.machines == 1


def several_machines(problem: Problem) -> bool:
    """Return whether jobs can run side by side."""
    return problem.machines > 1


def certifying(problem: Problem) -> bool:
    """Return whether certificates are asked for. Without them, the searches prove the same sooner."""
    return problem.certify


def lacks_path_search(problem: Problem) -> bool:
    """Return whether the path search cannot give the proof, so that branching must."""
    return several_machines(problem) or certifying(problem)


_POLISH = Step(polish, (no_rules, one_machine))
_POLISH_MACHINES = Step(polish_machines, (no_rules, several_machines))
_POLISH_UNDER_RULES = Step(polish_under_rules, (under_rules,))

METHODS = {
    "auto": Method(
        steps=(
            Step(apply_index_rule, (no_rules, one_machine), checkable=True),
            Step(solve_fixed_deadline, (no_rules, one_machine, has_one_step), head_start=1 << 23),
            Step(search_tallies, (no_rules, one_machine, has_whole_steps), head_start=1 << 22),
            Step(solve_scenarios, (no_rules, one_machine), head_start=1 << 20),
            Step(fill_subset_table, (no_rules, has_few_jobs), checkable=True),
            Step(solve_fast_knapsacks, (no_rules, several_machines)),
            Step(prove_known_deadline, (no_rules, certifying, has_few_steps), checkable=True),
            Step(scheme_for_giants, (no_rules, one_machine), fans_out=True, head_start=1 << 22),
            Step(tune_by_volume, (no_rules, one_machine), checkable=True),
            Step(solve_program, (no_rules, one_machine, has_few_types), checkable=True),
            Step(branch_by_smoothing, (no_rules, lacks_path_search), checkable=True),
            Step(price_machine_sets, (no_rules, several_machines, fits_in_a_word)),
            Step(branch_on_program, (no_rules, lacks_path_search, has_few_types), checkable=True),
            Step(anneal, (no_rules, one_machine)),
            Step(anneal_machines, (no_rules, several_machines)),
            Step(search_paths, (no_rules, one_machine)),
            Step(order_by_blocks, (has_prerequisites,), checkable=True),
            Step(fill_closed_sets, (under_rules, one_machine, has_few_goals), checkable=True),
            Step(solve_for_every_deadline, (has_frontier, one_machine)),
            Step(search_orders, (under_rules, several_machines, has_very_few_jobs)),
            Step(branch_under_rules, (under_rules,), checkable=True),
            Step(anneal_under_rules, (under_rules,)),
        ),
        polishes=(_POLISH, _POLISH_MACHINES, _POLISH_UNDER_RULES),
    ),
    "ptas": Method(
        steps=(
            Step(scheme_alone, (no_rules, one_machine), fans_out=True),
            Step(partial(on_fast_machine, scheme_alone), (beyond_the_thesis,), fans_out=True),
        ),
        polishes=(_POLISH_MACHINES, _POLISH_UNDER_RULES),
    ),
    "greedy": Method(steps=()),
}
