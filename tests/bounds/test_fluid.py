from hypothesis import given

from tests.core.reference import cases, run_steps


@given(cases())
def test_the_fluid_bound_covers_every_order(case):
    value, bound, _ = run_steps(case)
    assert value <= bound * (1 + 1e-12)
