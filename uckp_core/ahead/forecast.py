"""Which exercises compile what a batch is likely to need. A wrong guess only costs time."""

from uckp_core.problem.curve import STEPS
from uckp_core.screen.batch import NO_CURVE, Batch
from uckp_core.solver.options import Options
from uckp_core.warm_up import step_exercise, step_exercises

_FEW_JOBS = 10
"""Up to about here, the screen solves an instance outright."""
_USUAL_EPSILON = 0.01


def forecast(batch: Batch, has_rules: bool, options: Options) -> list[str]:
    """Return exercises in the order in which other processes should take them.

    The run itself begins with the first pass. The largest of the later passes come first here, and then the
    steps from the last one backwards, so that the run seldom waits for a kernel that is half done.
    """
    rows = batch.rows[batch.rows["kind"] != NO_CURVE]
    is_alone = rows["machines"] == 1
    is_large = is_alone & (rows["stop"] - rows["first"] > _FEW_JOBS)
    has_steps = rows["kind"] == STEPS
    is_fixed = has_steps & (rows["knots"] == 1)
    kinds = {"smooth": ~has_steps, "scenarios": has_steps & ~is_fixed, "fixed": is_fixed}
    needs_multipliers = (is_large & ~is_fixed).any()
    likely = {
        "lagrangian_pass": needs_multipliers,
        "machines_pass": not is_alone.all(),
        "scenarios_pass": (is_large & kinds["scenarios"]).any(),
        "subsets_pass": (is_alone & ~is_large).any(),
        "digests": True,
        # The first pass calls these kernels last.
        step_exercise("smooth", "polish"): True,
        step_exercise("smooth", "apply_index_rule"): True,
        "last_pass": (batch.weights == 0).any(),
        step_exercise("smooth", "search_paths"): needs_multipliers,
        "giants_pass": needs_multipliers,
        step_exercise("smooth", "anneal"): needs_multipliers,
        # The first pass closes most fixed deadlines.
        "knapsack_pass": (is_large & is_fixed).any(),
    }
    exercises = step_exercises("rules", options.method) if has_rules else []
    if options.method == "auto":
        exercises += [exercise for exercise, is_likely in likely.items() if is_likely]
    if not is_alone.all():
        exercises += step_exercises("machines", options.method)
    stays_open = is_large & (rows["epsilon"] < _USUAL_EPSILON)
    if options.certify or options.method == "ptas":
        stays_open = is_alone
    for kind, is_of_kind in kinds.items():
        if (stays_open & is_of_kind).any():
            exercises += step_exercises(kind, options.method)
    return exercises
