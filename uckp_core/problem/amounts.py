"""Turning a caller's list of numbers into a checked array."""

from collections.abc import Sized

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Flags, Floats
from uckp_core.compiling.decorators import kernel
from uckp_core.problem.completion import rough_decimal_exponent
from uckp_core.problem.errors import InputError

_EXACT_POWERS = np.array([float(10**exponent) for exponent in range(23)])


def as_amounts(field: str, numbers: ArrayLike, most: int) -> Floats:
    """Return a copy of at most `most` finite numbers >= 0, or raise an error that names `field`."""
    if isinstance(numbers, np.ma.MaskedArray) and np.ma.is_masked(numbers):
        remedy = "pass a plain array: leave those entries out, or fill them with .filled(value)"
        raise InputError(field, f"is a masked array with masked entries; {remedy}")
    try:
        too_many = isinstance(numbers, Sized) and len(numbers) > most
        given = np.asarray([] if too_many else numbers)
        if given.dtype.kind not in "biufO":
            raise TypeError
        amounts = as_written(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "holds something that is not a number; give a list of numbers") from None
    if too_many:
        raise InputError(field, f"holds more than the limit of {most:,} values; give fewer")
    if amounts.ndim != 1:
        raise InputError(field, f"has {amounts.ndim} dimensions; give a flat list of numbers")
    if len(amounts) and not (is_amount(amounts[amounts.argmin()]) and is_amount(amounts[amounts.argmax()])):
        position = np.flatnonzero(~is_amount(amounts))[0]
        found = "missing or NaN" if np.isnan(amounts[position]) else f"{amounts[position]:g}"
        raise InputError(field, f"the value at position {position} is {found}; give finite numbers >= 0")
    amounts += 0.0  # -0.0 would sort as an infinitely bad density
    return amounts


def is_amount(numbers: Floats) -> Flags:
    """Flag the numbers that are finite and >= 0."""
    return (numbers >= 0) & (numbers < np.inf)


def as_written(given: np.ndarray) -> Floats:
    """Return a float64 copy in which a narrower float is the decimal that it prints as: 0.1 stays 0.1."""
    if given.dtype.kind != "f" or given.dtype.itemsize >= 8:
        return given.astype(np.float64, order="C")
    narrow = np.array(given).reshape(-1)
    amounts = np.full(given.size, np.nan)
    if given.dtype == np.float32:
        _round_to_fewest_digits(narrow, amounts)
    # Printing is slow, so it is left for the unusual numbers.
    unusual = np.isnan(amounts)
    amounts[unusual] = narrow[unusual].astype(str).astype(np.float64)
    return amounts.reshape(given.shape)


@kernel
def _round_to_fewest_digits(singles: np.ndarray, amounts: Floats) -> None:
    """Write the shortest decimal that reads back as each number, if that is of a usual size."""
    for index in range(len(singles)):
        exact = np.float64(singles[index])
        if exact == np.floor(exact) and abs(exact) <= 2.0**24:
            amounts[index] = exact
        elif 1e-4 < exact < 1e6:
            fewest = 4 - rough_decimal_exponent(exact)  # Five or six digits are left.
            shortest = exact
            for decimals in range(fewest + 4, max(fewest, 0) - 1, -1):
                rounded = np.rint(exact * _EXACT_POWERS[decimals]) / _EXACT_POWERS[decimals]
                shortest = rounded if np.float32(rounded) == singles[index] else shortest
            amounts[index] = shortest


def are_whole(amounts: Floats) -> bool:
    """Return whether no amount has a fractional part."""
    return not np.count_nonzero(amounts != np.floor(amounts))
