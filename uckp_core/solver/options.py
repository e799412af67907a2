"""What the user asks of one instance."""

from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

import numpy as np

from uckp_core.problem.errors import InputError
from uckp_core.solver.methods import METHODS


@dataclass(frozen=True)
class Options:
    """The gap to prove, the seconds allowed, the method and whether to certify. Making one checks them."""

    epsilon: float = 0.01
    time_limit: float = 60.0
    method: str = "auto"
    certify: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.epsilon, Real) and 0 <= self.epsilon < 1):
            raise InputError("epsilon", f"is {self.epsilon!r}; give a number from 0 to below 1, such as 0.01")
        if not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            raise InputError("time_limit", f"is {self.time_limit!r}; give a number of seconds above 0")
        if not (isinstance(self.method, str) and self.method in METHODS):
            raise InputError("method", f"is {self.method!r}; choose one of {', '.join(METHODS)}")
        if not isinstance(self.certify, bool | np.bool_):
            raise InputError("certify", f"is {self.certify!r}; give True or False")
        object.__setattr__(self, "certify", bool(self.certify))
        object.__setattr__(self, "epsilon", float(self.epsilon))
        object.__setattr__(self, "time_limit", float(self.time_limit))


_remembered = lru_cache(maxsize=64, typed=True)(Options)


def checked_options(epsilon: float, time_limit: float, method: str, certify: bool) -> Options:
    """Return `Options`. Checking them anew would cost as much as solving a small instance."""
    try:
        return _remembered(epsilon, time_limit, method, certify)
    except TypeError:  # Not hashable, so not valid either.
        return Options(epsilon, time_limit, method, certify)
