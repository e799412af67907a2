"""Each of the screen's bounds on its own, against brute force."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.core.reference import KINDS, ROUNDING, cases
from uckp_core.problem.instance import as_deadline
from uckp_core.screen import batch as names
from uckp_core.screen.exact_passes import knapsack_pass, subsets_pass
from uckp_core.screen.first_pass import first_pass
from uckp_core.screen.giants_pass import GIANT_TURNS, giants_pass
from uckp_core.screen.lagrangian_pass import LAGRANGIAN_TURNS, lagrangian_pass
from uckp_core.screen.last_pass import last_pass

SCREENED = [kind for kind in KINDS if not kind.startswith("scipy") and not kind.endswith("function")]


def ranked(case, greedy=True):
    batch = names.batch_of_one(case.weights, case.times, as_deadline(case.deadline), 1, 0.0)
    first_pass(batch, greedy)
    assume(batch.rows["state"][0] != names.UNFIT)
    return batch


def checked(case, batch):
    last_pass(batch)
    row, optimum = batch.rows[0], case.optimum()
    assert row["bound"] >= optimum * (1 - ROUNDING), names.STEP_NAMES[row["proved_by"]]
    assert np.isclose(row["value"], case.value(batch.order), rtol=1e-9, atol=0)
    return row, optimum


def after_pass(case, state, kernel, *turns):
    batch = ranked(case, greedy=state != names.FOR_KNAPSACK)  # That search starts from the baseline.
    assume(batch.rows["in_question"][0])
    batch.rows["state"], batch.rows["bound"] = state, np.inf
    kernel(batch, *turns)
    return checked(case, batch)


def assert_not_lifted(row):
    """A bound that is below the schedule only by rounding is lifted to it."""
    assert row["value"] < row["bound"] < np.inf or row["whole_values"]


@given(cases(SCREENED), st.booleans())
def test_the_first_pass_covers_every_order(case, greedy):
    checked(case, ranked(case, greedy))


@given(cases(SCREENED), st.sampled_from([1, 3, 40, 700]), st.sampled_from([0, 3, 30]))
def test_multipliers_on_any_cells_cover_every_order(case, cells, steps):
    two_turns = [(np.inf, cells, steps, 0.002, 0, 0, 0), (np.inf, 2 * cells, steps, 0.001, 0, 0, 0)]
    turns = np.array([two_turns] * 2, LAGRANGIAN_TURNS.dtype)
    assert_not_lifted(after_pass(case, names.FOR_MULTIPLIERS, lagrangian_pass, turns)[0])


@given(cases(SCREENED), st.sampled_from([0, 1, 4, 9]), st.sampled_from([1, 5, 60, 1000]))
def test_any_giants_on_any_cells_cover_every_order(case, giants, cells):
    turns = np.array([(giants, cells, np.inf)], GIANT_TURNS.dtype)
    assert_not_lifted(after_pass(case, names.FOR_GIANTS, giants_pass, turns)[0])


@given(cases(SCREENED))
def test_the_subsets_give_the_optimum(case):
    row, optimum = after_pass(case, names.FOR_SUBSETS, subsets_pass)
    assert row["state"] == names.OPTIMAL
    assert row["value"] >= optimum * (1 - ROUNDING)


@given(cases(["fixed"], most_jobs=12))
def test_the_knapsack_covers_every_order_and_is_exact_on_whole_times(case):
    row, _ = after_pass(case, names.FOR_KNAPSACK, knapsack_pass)
    assert row["state"] == names.OPTIMAL or not row["whole_times"]
