"""The order of the passes. Each is a kernel of its own, so a batch compiles only those that it reaches."""

from uckp_core.screen import batch as names
from uckp_core.screen.batch import Batch
from uckp_core.screen.exact_passes import knapsack_pass, subsets_pass
from uckp_core.screen.first_pass import first_pass
from uckp_core.screen.giants_pass import GIANT_TURNS, giants_pass
from uckp_core.screen.lagrangian_pass import LAGRANGIAN_TURNS, lagrangian_pass
from uckp_core.screen.last_pass import last_pass
from uckp_core.screen.machines_pass import MACHINE_TURNS, machines_pass
from uckp_core.screen.scenarios_pass import scenarios_pass


def run_passes(batch: Batch, greedy: bool) -> None:
    """Leave every row closed, open or unfit. The work on a row is bounded, and depends on no other row."""
    run_later_passes(batch, first_pass(batch, greedy))


def run_later_passes(batch: Batch, states: int) -> None:
    """Run the passes that rows wait for. `states` has a bit for each."""
    has_worthless_jobs = states >> names.HAS_WORTHLESS_JOBS & 1
    if states >> names.FOR_MACHINES & 1:
        machines_pass(batch, MACHINE_TURNS)
    if states >> names.FOR_KNAPSACK & 1:
        states = knapsack_pass(batch)
    if states >> names.FOR_SUBSETS & 1:
        states = subsets_pass(batch)
    if states >> names.FOR_MULTIPLIERS & 1:
        states = lagrangian_pass(batch, LAGRANGIAN_TURNS)
    if states >> names.FOR_SCENARIOS & 1:
        states = scenarios_pass(batch)
    if states >> names.FOR_GIANTS & 1:
        giants_pass(batch, GIANT_TURNS)
    if has_worthless_jobs:
        last_pass(batch)
