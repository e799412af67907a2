"""Pabulib's budgets by category and by neighbourhood, as caps on the cost of each group's projects."""

import math
from collections.abc import Callable
from typing import Any

from pipeline.inputs.cells.ids import folded
from uckp_core.problem.rules.stated import MOST_CAPS, MOST_USES


def budgets_as_caps(
    kind: str, stated: str, labels: list[str | None] | None, costs: list[float], note: Callable[[str], None]
) -> list[dict[str, Any]]:
    """Return a cap for each group, or raise a `ValueError` that says what the file lacks.

    `stated` has the groups' names on one line and their budgets on the next. `labels` has each job's.
    """
    budgets = _budgets(kind, stated)
    if not labels or not any(labels):
        raise ValueError(f"no project has a {kind}; add that column, or remove these budgets")
    if len(budgets) > MOST_CAPS or len(budgets) * len(costs) > MOST_USES:
        raise ValueError(
            f"is past the limit of {MOST_CAPS:,} caps, or {MOST_USES:,} jobs times caps; give fewer"
        )
    uses = {folded(name): [0.0] * len(costs) for name in budgets}
    without_budget: list[str] = []
    for job, label in enumerate(labels):
        names = _items(label or "")
        groups = {folded(name) for name in names} & uses.keys()
        without_budget += [name for name in names if folded(name) not in uses]
        if len(groups) > 1:
            note(f"a project of more than one {kind} counts in full against the budget of each")
        if not names:
            note(f"some projects have no {kind}; only the other budgets limit them")
        for name in groups:
            uses[name][job] = costs[job]
    if without_budget:
        name = without_budget[0][:60]
        note(f"the {kind} {name!r} has no budget; if it should have one, spell it as META does")
    return [
        {"name": f"{kind} {name}", "amount": amount, "uses": uses[folded(name)]}
        for name, amount in budgets.items()
    ]


def _budgets(kind: str, stated: str) -> dict[str, float]:
    names, amounts = map(_items, stated.split("\n"))
    if len(names) != len(amounts) or len({folded(name) for name in names}) != len(names):
        counts = f"has {len(amounts):,} amounts, and META names {len(set(names)):,} groups"
        remedy = f"list each {kind} once, with no comma in its name, and give one amount for each"
        raise ValueError(f"{counts}; {remedy}")
    return dict(zip(names, map(_amount, amounts), strict=True))


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise ValueError(f"{text[:60]!r} is no amount; give finite numbers >= 0")
    return amount


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
