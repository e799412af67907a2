import os

import pytest
from hypothesis import HealthCheck, settings

from tests.core.reference import GAINS
from uckp_core.warm_up import run_every_step

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")


def pytest_configure(config):
    """A bound that the solver has to drop fails the test, in this process and in those that it starts."""
    rule = "error:internal error:RuntimeWarning"
    config.addinivalue_line("filterwarnings", rule)
    os.environ["PYTHONWARNINGS"] = rule


@pytest.fixture(scope="session")
def all_kernels():
    """For tests whose processes must not stop to compile. Others compile only what they call."""
    run_every_step()


@pytest.fixture(autouse=True)
def _steps_were_reached(request):
    """A property test shows nothing of a step that gives up on nearly all its cases."""
    GAINS.clear()
    yield
    if len(GAINS) >= 30:
        assert sum(GAINS) >= 0.15 * len(GAINS), f"the steps gained in {sum(GAINS)} of {len(GAINS)} cases"
