"""The columns that `--rules` and `--cap` add to those of the table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pipeline.inputs.columns.column import Column, Declared, Scope
from pipeline.inputs.columns.rule_parsers import CAP_AMOUNT, CAP_USE, TEXT
from pipeline.inputs.columns.table import RULES

GROUP_BUDGETS = [
    (
        Column(kind, kind, Scope.JOB, TEXT, only_if_asked=True),
        Column(f"budget_per_{kind}", f"budget_per_{kind}", Scope.INSTANCE, TEXT, only_if_asked=True),
    )
    for kind in ("category", "neighborhood")
]
"""Each job's groups, and the groups' budgets. Only a format that defines them gives these roles away."""


def with_rules(declared: Declared) -> Declared:
    """Return the columns under `--rules`, which finds those of rules by their names."""
    columns = [replace(column, only_if_asked=False) if column in RULES else column for column in declared]
    return Declared(*columns, *(column for pair in GROUP_BUDGETS for column in pair))


def with_caps(declared: Declared, caps: Mapping[str, float | str]) -> Declared:
    """Return the columns with two more for each cap: each job's use, and the instance's amount."""
    added = (column for name, amount in caps.items() for column in _columns_of_cap(name, amount))
    return Declared(*declared, *added)


def amount_role(cap: str) -> str:
    """Return the role of a cap's amount."""
    return f"cap on {cap}"


def _columns_of_cap(name: str, amount: float | str) -> Iterator[Column]:
    role = f"use of {name}"
    yield Column(role, role, Scope.JOB, CAP_USE, only_if_asked=True, source=name, cap=name)
    role = amount_role(name)
    column = Column(role, role, Scope.INSTANCE, CAP_AMOUNT, only_if_asked=True)
    yield replace(column, source=amount) if isinstance(amount, str) else replace(column, default=amount)
