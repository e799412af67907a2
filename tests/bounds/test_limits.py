"""The solver's limits and the checker's, against every way to share some jobs out."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uckp_core.bounds.lagrangian.limits import limits_of
from uckp_core.checker.effort import Effort
from uckp_core.checker.limits import earliest_ends, earliest_weights

JOBS = st.lists(st.tuples(st.integers(1, 30), st.integers(0, 30)), min_size=1, max_size=6)
MACHINES = st.integers(1, 3)


def most_done(weights, lengths, machines, ticks):
    """The most jobs and the most weight by each tick. A job on the machine -1 does not run."""
    places = np.array(list(product(range(-1, machines), repeat=len(lengths))))
    makespans = np.max([(places == machine) @ lengths for machine in range(machines)], axis=0)
    worths = np.stack(((places >= 0).sum(axis=1), (places >= 0) @ weights))
    return np.array([worths[:, makespans <= tick].max(axis=1) for tick in range(ticks)])


@given(JOBS, MACHINES, st.sets(st.integers(1, 90), min_size=1, max_size=6), st.sampled_from([1, 9, 100]))
def test_the_solver_s_limits_cover_every_schedule(jobs, machines, knots, entries):
    weights, lengths = np.array(jobs, float).T.copy()
    knots = [0, *sorted(knots)]
    cells = np.split(most_done(weights, lengths, machines, knots[-1]), knots[1:-1])
    truth = np.array([[cell.mean(axis=0) for cell in cells], [cell[-1] for cell in cells]]).swapaxes(1, 2)
    limits = np.array(limits_of(weights, lengths, machines, np.array(knots, float), entries)[:2])
    assert (limits >= truth).all()
    assert entries < 100 or machines > 1 or limits == pytest.approx(truth)


@given(JOBS, MACHINES, st.integers(1, 90), st.sampled_from([1, 4, 50]))
def test_the_checker_s_limits_cover_every_schedule(jobs, machines, last, width):
    weights, lengths = np.array(jobs, float).T.copy()
    most_jobs, most_weight = most_done(weights, lengths, machines, last).T
    ticks, gains = earliest_weights(weights, lengths, machines, last, width, Effort())
    until = np.arange(last)[:, None]
    assert ((earliest_ends(lengths, machines) <= until).sum(axis=1) >= most_jobs).all()
    assert ((ticks <= until) @ gains >= most_weight).all()


def test_a_machine_holds_a_whole_number_of_jobs():
    assert earliest_ends(np.full(5, 10.0), 2).tolist() == [10, 10, 20, 20, 30]
