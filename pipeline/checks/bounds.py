"""Proving a stored bound again from its certificate, and saying how many were."""

from collections import Counter
from enum import Enum

from pipeline.checks.claims import Finding, Stored
from pipeline.terminal import counted
from uckp_core.checker.checking import checked_bound
from uckp_core.problem.instance import Instance

_ROUNDING = 1e-9
"""The checker rounds upwards, so it may prove a bound that is higher by this share."""
_REMEDY = "solve the instance again in a new output"


class Verdict(Enum):
    """What became of a stored bound."""

    PROVED = "proved"
    UNSUPPORTED = "unsupported"
    NOT_CERTIFIED = "not certified"
    NO_INSTANCE = "no instance"
    NO_ROW = "no row"


_WHY_UNCHECKED = {
    Verdict.NOT_CERTIFIED: "the run had no --certify",
    Verdict.NO_INSTANCE: "the input has no valid instance for the row",
    Verdict.NO_ROW: "the row is missing or cannot be read",
}


def unsupported_claim(stored: Stored, bound: float, instance: Instance) -> Finding | None:
    """Return why a row's certificate does not prove its bound, or None if it does."""
    if stored.certificate is None:
        return "certificate", f"is missing, although the run had --certify; {_REMEDY}"
    try:
        proved = checked_bound(instance, stored.certificate)
    except ValueError as error:
        return "certificate", f"proves nothing ({error}); {_REMEDY}"
    if not proved <= bound * (1 + _ROUNDING):
        return "upper_bound", f"is {bound:.12g}, but its certificate proves only {proved:.12g}; {_REMEDY}"
    return None


def verdicts_in_words(verdicts: Counter[Verdict]) -> str:
    """Return how many bounds were proved, and how many could not be checked and why.

    >>> verdicts_in_words(Counter({Verdict.PROVED: 2, Verdict.UNSUPPORTED: 1}))
    'Proved 2 of 3 bounds again; 1 not supported by a certificate; 0 could not be checked.'
    """
    clauses = [f"Proved {verdicts[Verdict.PROVED]:,} of {counted(verdicts.total(), 'bound')} again"]
    if unsupported := verdicts[Verdict.UNSUPPORTED]:
        clauses.append(f"{unsupported:,} not supported by a certificate")
    unchecked = [
        f"{verdicts[verdict]:,} could not be checked, since {reason}"
        for verdict, reason in _WHY_UNCHECKED.items()
        if verdicts[verdict]
    ]
    clauses += unchecked or ["0 could not be checked"]
    return f"{'; '.join(clauses)}."
