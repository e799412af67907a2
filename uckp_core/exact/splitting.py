"""The best way to split a few jobs into one set for each machine.

The subset table says what any set earns on one machine. Machines are alike, so machine k may be made to
take the lowest job left, and the sets that remain for it and those after it hold no job below k.
"""

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import kernel
from uckp_core.steps.step import SLICE_WORK, Budget


def best_split(alone: Floats, machines: int, budget: Budget) -> list[int] | None:
    """Return each machine's set, given what each set earns alone. Return None if the time runs out."""
    # shared[k][left >> k] is what the machines from k on earn with the jobs `left`.
    shared = {machines - 1: np.ascontiguousarray(alone[:: 1 << machines - 1])}
    for machine in range(machines - 2, 0, -1):
        shared[machine] = np.zeros(len(alone) >> machine)
        done = 0
        while done < len(shared[machine]):
            if budget.expired():
                return None
            done = _fill(alone, shared[machine + 1], machine, shared[machine], done)
    left = len(alone) - 1
    sets = []
    for machine in range(machines - 1):
        sets.append(_best_set(alone, shared[machine + 1], machine, left)[0])
        left ^= sets[-1]
    return [*sets, left]


@kernel
def _fill(alone: Floats, later: Floats, machine: int, shared: Floats, done: int) -> int:
    """Carry one machine's table on for a slice of work, and return how much of it is filled."""
    work = 0
    while done < len(shared) and work < SLICE_WORK // 2:
        _, shared[done], splits = _best_set(alone, later, machine, done << machine)
        done = done + 1
        work = work + splits
    return done


@kernel
def _best_set(alone: Floats, later: Floats, machine: int, left: int) -> tuple[int, float, int]:
    """Return the jobs that a machine should take, what it and those after it earn, and the splits tried."""
    others = left & (left - 1)
    chosen = left
    most = alone[left]
    splits = 1
    passed_on = others
    while passed_on:
        value = alone[left ^ passed_on] + later[passed_on >> machine + 1]
        if value > most:
            chosen = left ^ passed_on
            most = value
        passed_on = (passed_on - 1) & others
        splits = splits + 1
    return chosen, most, splits
