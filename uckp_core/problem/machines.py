"""The count of machines, as a user gives it."""

from decimal import Decimal
from numbers import Real
from typing import Any

from uckp_core.problem.errors import InputError

MOST_MACHINES = 10_000


def checked_count(machines: Any) -> int:
    """Return a count of machines as an int, or raise an error that says what is allowed."""
    is_number = type(machines) is int or (
        isinstance(machines, Real | Decimal) and not isinstance(machines, bool)
    )
    if is_number and machines == machines and 1 <= machines <= MOST_MACHINES and machines % 1 == 0:
        return int(machines)
    shown = f"{machines}".removesuffix(".0") if is_number else repr(machines)
    raise InputError("machines", f"is {shown}; give a whole number from 1 to {MOST_MACHINES:,}")
