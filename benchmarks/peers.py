"""Time to prove a gap, against HiGHS and CP-SAT on the nested 0/1 model.

x[j, k, r] says that job j is done on machine k by scenario r. Each solver has one thread, its own process,
the same gap and the same limit. The peers start from the density order. Building their model is not timed.
"""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.contestant import OURS, Answer, Contestant, contradictions, our_answer
from benchmarks.instances import Case, read_cases
from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.deadlines import Scenarios
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.keeping import keep_rules
from uckp_core.problem.schedule import by_start
from uckp_core.warm_up import run_every_step

_MEMORY = 4 << 30
_GRACE_SECONDS = 10
_WARM_UP = Case("warm-up", np.array([6.0, 5, 5]), np.array([6.0, 5, 5]), "discrete(6: 0.5, 10: 0.5)", None)


class Model(NamedTuple):
    """Each scenario's capacity, the worth and starting value of each x[j, k, r], and the rules.

    Attributes:
        arcs: pairs of a job and one that it requires, which must be done by every scenario that it is.
        limits: for each choice and cap, what each job uses, and the most that those done may use together.
    """

    capacities: Floats
    worth: Floats
    start: Flags
    arcs: Ints
    limits: list[tuple[Floats, float]]


def nested_model(case: Case) -> Model:
    """Return the model of an instance with whole-number times and finitely many deadlines."""
    instance = case.instance()
    deadline = instance.deadline
    assert isinstance(deadline, Scenarios)
    assert not case.rules or (case.machines == 1 and "mandatory" not in case.rules)
    order = instance.greedy_order()
    ends = np.full((len(case.times), case.machines, 1), np.inf)
    timeline = instance.timeline(order)
    ends[order, timeline.machine, 0] = timeline.completion_times
    capacities = np.floor(deadline.values)
    worth = np.outer(case.weights, -np.diff(deadline.levels))[:, None].repeat(case.machines, axis=1)
    arcs = np.empty((0, 2), np.int64)
    limits = list(case.rules.get("caps", {}).values())
    if (rules := instance.rules) is not None:
        arcs = np.stack((rules.requiring, rules.required), axis=1)
        limits += [((rules.choice == choice).astype(float), 1) for choice in range(rules.choices)]
    return Model(capacities, worth, ends <= capacities, arcs, limits)


def highs_answer(case: Case, epsilon: float, time_limit: float) -> Answer:
    """Solve the model with HiGHS."""
    import highspy

    model, solver = nested_model(case), highspy.Highs()
    (jobs, machines, scenarios), size = model.worth.shape, model.worth.size
    options = {
        "output_flag": False,
        "threads": 1,
        "time_limit": time_limit,
        "mip_rel_gap": _peer_gap(epsilon),
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    columns = np.arange(size, dtype=np.int32)
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, columns, model.worth.ravel())
    solver.changeColsIntegrality(size, columns, np.ones(size, np.uint8))
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    loads = sparse.kron(case.times[None], sparse.eye(machines * scenarios), "csr")
    nesting = sparse.kron(sparse.eye(jobs * machines), -np.diff(np.eye(scenarios), axis=0), "csr")
    once = sparse.kron(sparse.eye(jobs), np.tile(np.eye(scenarios)[-1:], machines), "csr")[
        : jobs * (machines > 1)
    ]
    each_job = sparse.eye(jobs, format="csr")
    waiting = sparse.kron(
        each_job[model.arcs[:, 0]] - each_job[model.arcs[:, 1]], sparse.eye(machines * scenarios), "csr"
    )
    uses = np.reshape([use for use, _ in model.limits], (-1, jobs))
    using = sparse.kron(uses, np.tile(np.eye(scenarios)[-1:], machines), "csr")
    rows = sparse.vstack((loads, nesting, waiting, once, using), "csr")
    upper = np.concatenate(
        (
            np.tile(model.capacities, machines),
            np.zeros(nesting.shape[0] + waiting.shape[0]),
            np.ones(once.shape[0]),
            [amount for _, amount in model.limits],
        )
    )
    solver.addRows(
        len(upper), np.full(len(upper), -np.inf), upper, rows.nnz, rows.indptr, rows.indices, rows.data
    )
    solver.setSolution(size, columns, model.start.ravel().astype(float))
    start = time.perf_counter()
    solver.run()
    seconds, solution = time.perf_counter() - start, solver.getSolution()
    done = np.reshape(solution.col_value, model.worth.shape) > 0.5 if solution.value_valid else model.start
    proved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(_order(case, done), solver.getInfo().mip_dual_bound, proved, seconds)


def cp_sat_answer(case: Case, epsilon: float, time_limit: float) -> Answer:
    """Solve the model with CP-SAT."""
    from ortools.sat.python import cp_model

    model, sat, solver = nested_model(case), cp_model.CpModel(), cp_model.CpSolver()
    x = np.array([sat.new_bool_var("") for _ in model.worth.flat], object).reshape(model.worth.shape)
    for column, capacity in zip(
        x.reshape(len(x), -1).T, np.tile(model.capacities, case.machines), strict=True
    ):
        sat.add(
            cp_model.LinearExpr.weighted_sum(list(column), case.times.astype(int).tolist()) <= int(capacity)
        )
    for earlier, later in zip(x[..., :-1].flat, x[..., 1:].flat, strict=True):
        sat.add_implication(earlier, later)
    for on_each_machine in x[..., -1] if case.machines > 1 else ():
        sat.add_at_most_one(on_each_machine)
    for requiring, required in zip(x[model.arcs[:, 0]].flat, x[model.arcs[:, 1]].flat, strict=True):
        sat.add_implication(requiring, required)
    for use, amount in model.limits:
        users = np.flatnonzero(use)
        total = cp_model.LinearExpr.weighted_sum(list(x[users, 0, -1]), use[users].astype(int).tolist())
        sat.add(total <= int(amount))
    for variable, value in zip(x.flat, model.start.flat, strict=True):
        sat.add_hint(variable, bool(value))
    sat.maximize(cp_model.LinearExpr.weighted_sum(list(x.flat), model.worth.ravel().tolist()))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, time_limit
    solver.parameters.relative_gap_limit = _peer_gap(epsilon)
    start = time.perf_counter()
    status = solver.solve(sat)
    seconds = time.perf_counter() - start
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(_order(case, model.start), np.inf, False, seconds)
    done = np.vectorize(solver.boolean_value)(x)
    return Answer(_order(case, done), solver.best_objective_bound, status == cp_model.OPTIMAL, seconds)


def _peer_gap(epsilon: float) -> float:
    """The peers divide by the value where we divide by the bound."""
    return epsilon / (1 - epsilon)


def _order(case: Case, done: Flags) -> Ints:
    """Each machine runs its jobs by the first scenario that they meet. Those that meet none go last."""
    met = done.sum(axis=2)
    jobs = (-met.max(axis=1)).argsort(kind="stable")
    instance = case.instance()
    if instance.rules is not None:
        return keep_rules(instance.rules, jobs)
    _, ends = instance.play_out(jobs, met.argmax(axis=1)[jobs])
    return by_start(jobs, ends - case.times[jobs])


PEERS: dict[str, Callable[[Case, float, float], Answer]] = {"HiGHS": highs_answer, "CP-SAT": cp_sat_answer}


def main(argv: Sequence[str] | None = None) -> int:
    """Print the table, and return 1 if a schedule beats a bound."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="wide parquet; only what the model can express is used")
    parser.add_argument("--jobs", type=int, nargs="+", default=[30, 100], help="the sizes to use")
    parser.add_argument("--epsilon", type=float, default=0.01)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--verbose", action="store_true", help="log each instance's seconds")
    options = parser.parse_args(argv)
    cases = [case for file in options.files for case in read_cases(file) if _suits(case, options.jobs)]
    if not cases:
        parser.error("no instance of these sizes has whole-number times and finitely many deadlines")
    return compare(cases, options.epsilon, options.time_limit, options.verbose)


def compare(cases: list[Case], epsilon: float, time_limit: float, verbose: bool) -> int:
    """Give each solver each case, print the table, and return 1 if a schedule beats a bound."""
    groups, faults = defaultdict(list), []
    with ExitStack() as stack:
        contestants = {OURS: stack.enter_context(Contestant(our_answer, run_every_step, _MEMORY))}
        for name, peer in PEERS.items():
            contestants[name] = stack.enter_context(Contestant(peer, partial(peer, _WARM_UP, 0, 1), _MEMORY))
        for case in cases:
            question = (time_limit + _GRACE_SECONDS, case, epsilon, time_limit)
            answers = {name: answer for name, one in contestants.items() if (answer := one.ask(*question))}
            faults += contradictions(case, answers)
            proved = {name: answer.seconds for name, answer in answers.items() if answer.proved}
            groups[_group(case)].append({name: proved.get(name, np.inf) for name in contestants})
            if verbose:
                print(
                    case.name, *(f"{name} {s:.5f}" for name, s in proved.items()), sep="\t", file=sys.stderr
                )
    _print_table(groups, time_limit)
    print(f"\nSchedules that beat another solver's bound: {len(faults)}.", *faults, sep="\n")
    return bool(faults)


def _suits(case: Case, sizes: list[int]) -> bool:
    if len(case.times) not in sizes:
        return False
    instance = Instance(case.weights, case.times, case.deadline)
    return instance.whole_times and isinstance(instance.deadline, Scenarios)


def _group(case: Case) -> tuple[int, int, int]:
    """Return the jobs, the machines, and the most scenarios of the instance's row in the table."""
    scenarios = len(nested_model(case).capacities)
    return (
        len(case.times),
        case.machines,
        next((most for most in (1, 3, 10, 200) if scenarios <= most), scenarios),
    )


def _print_table(groups: dict[tuple[int, int, int], list[dict[str, float]]], time_limit: float) -> None:
    print("Median milliseconds (instances proved). A run that proves nothing counts as the time limit.\n")
    print(
        f"| jobs | scenarios | instances | {OURS} | {' | '.join(PEERS)} | speed-up, geometric mean | least |"
    )
    print("|---:" * (6 + len(PEERS)) + "|")
    everything = [row for rows in groups.values() for row in rows]
    for (jobs, machines, scenarios), rows in [*sorted(groups.items()), (("all", 1, "all"), everything)]:
        capped = [{name: min(seconds, time_limit) for name, seconds in row.items()} for row in rows]
        cells = [
            f"{median(row[name] for row in capped) * 1000:,.2f} ({sum(row[name] < np.inf for row in rows)})"
            for name in (OURS, *PEERS)
        ]
        ratios = [min(row[name] for name in PEERS) / row[OURS] for row in capped]
        cells += [f"{geometric_mean(ratios):,.0f}", f"{min(ratios):,.1f}"]
        size = f"{jobs} on {machines}" if machines > 1 else jobs
        print(f"| {size} | {scenarios} | {len(rows)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    sys.exit(main())
