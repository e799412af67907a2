"""Every step alone against the exact optimum. `__main__.py` runs the same on many more cases."""

from collections import Counter

import pytest

from tests.differential.cases import KINDS, draw_case
from tests.differential.steps import CERTIFICATES, NAMES, claims_on, faults_of

CASES = 450
# The scheme takes only a small share of the work in `auto`, unless there are giants.
LEAST_SHARES = dict.fromkeys(NAMES, 0.1) | dict.fromkeys(CERTIFICATES, 0.75) | {"scheme_for_giants": 0.01}


@pytest.mark.parametrize("first_seed", [0, CASES])
def test_every_step_gains_often_and_claims_nothing_false(first_seed):
    cases = [draw_case(seed) for seed in range(first_seed, first_seed + CASES)]
    runs, gains = Counter(), Counter()
    for case in cases:
        claims = list(claims_on(case))
        assert not faults_of(case, claims)
        runs.update(claim.step for claim in claims)
        gains.update(claim.step for claim in claims if claim.gained)
    assert {case.kind for case in cases} == set(KINDS)
    assert sum(len(case.times) >= 25 for case in cases) > CASES / 4
    assert [step for step in NAMES if gains[step] <= LEAST_SHARES[step] * runs[step]] == []


def test_a_bound_that_is_a_little_too_low_is_a_fault():
    case = draw_case(3)
    optimum = case.optimum()
    claim = next(claims_on(case))
    assert not faults_of(case, [claim._replace(bound=optimum)])
    assert faults_of(case, [claim._replace(bound=optimum * (1 - 1e-10))])
