"""Why the rules keep a job from being added to a schedule, in words."""

from collections.abc import Callable, Iterator

import numpy as np

from uckp_core.arrays import Flags
from uckp_core.problem.rules.rules import NO_CHOICE, Rules
from uckp_core.problem.rules.stated import StatedRules


class LeftOut:
    """The reasons, given which jobs run. `name` says what to call a job."""

    def __init__(self, rules: Rules, stated: StatedRules, runs: Flags, name: Callable[[int], str]) -> None:
        self._rules = rules
        self._name = name
        self._caps = [(cap, float(amount)) for cap, (_, amount) in (stated.caps or {}).items()]
        self._used = rules.used_by(runs)
        chosen = np.flatnonzero(runs & (rules.choice != NO_CHOICE))
        self._winners = dict(zip(rules.choice[chosen].tolist(), chosen.tolist(), strict=True))
        is_missing = ~runs[rules.required]
        waiting = rules.requiring[is_missing].tolist()
        self._missing = dict(zip(waiting, rules.required[is_missing].tolist(), strict=True))
        too_much = np.flatnonzero(rules.uses > (rules.safe_caps - self._used)[rules.used_caps])
        self._excesses = dict(zip(rules.users[too_much].tolist(), too_much.tolist(), strict=True))

    def reasons(self, job: int) -> Iterator[str]:
        """Yield what a choice, a cap and a prerequisite have against a job that does not run."""
        rules = self._rules
        if (winner := self._winners.get(rules.choice[job])) is not None:
            yield f"its choice went to {self._name(winner)}"
        if (use := self._excesses.get(job)) is not None:
            cap, amount = self._caps[rules.used_caps[use]]
            left = f"{max(amount - self._used[rules.used_caps[use]], 0):,.9g} of {amount:,.9g}"
            yield f"the cap on {cap} is full: it needs {rules.uses[use]:,.9g}, with {left} left"
        if job in self._missing:
            yield f"it requires {self._name(self._missing[job])}, which is left out"
