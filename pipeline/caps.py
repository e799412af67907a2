"""Caps as options give them: for each column of uses, an amount or the column that holds the amounts."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real

from pipeline.errors import UsageError

Caps = dict[str, float | str]


def checked_caps(caps: object) -> Caps:
    """Return each amount as a number or as a column's name, or raise a `UsageError`.

    >>> checked_caps({"people": "12", "money": "budget"})
    {'people': 12.0, 'money': 'budget'}
    """
    if caps is None:
        return {}
    if not isinstance(caps, Mapping) or not all(isinstance(name, str) and name.strip() for name in caps):
        raise UsageError("caps must map the names of columns to amounts; give e.g. caps={'people': 12}")
    return {name: _checked_amount(name, amount) for name, amount in caps.items()}


def caps_in_words(caps: Mapping[str, float | str]) -> str:
    """Return caps as they are typed."""
    shown = {name: each if isinstance(each, str) else f"{each:.15g}" for name, each in caps.items()}
    return ", ".join(f"{name}={amount}" for name, amount in shown.items())


def _checked_amount(name: str, amount: object) -> float | str:
    number = math.nan
    if isinstance(amount, str) and amount.strip():
        try:
            number = float(amount)
        except ValueError:
            return amount
    elif isinstance(amount, Real | Decimal) and not isinstance(amount, bool):
        with suppress(OverflowError):
            number = float(amount)
    if not 0 <= number < math.inf:
        raise UsageError(f"--cap {name} is {amount!r}; give a finite number >= 0, or the name of a column")
    return number
