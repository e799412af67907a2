"""From the rules as a user states them to checked `Rules`."""

from collections.abc import Mapping, Sequence, Sized
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.problem.amounts import are_whole, as_amounts
from uckp_core.problem.deadlines import ON_TIME_TOLERANCE
from uckp_core.problem.errors import InputError
from uckp_core.problem.rules.graph import sort_topologically, with_prerequisites
from uckp_core.problem.rules.rules import NO_CHOICE, Rules

MOST_PREREQUISITES = 10_000_000
MOST_CAPS = 1_000
MOST_USES = 50_000_000
"""Of jobs times caps."""
_MOST_NAMED = 12


class Arcs(NamedTuple):
    """Prerequisites without a list for each job: job j requires `required[firsts[j]:firsts[j + 1]]`."""

    firsts: ArrayLike
    required: ArrayLike


class StatedRules(NamedTuple):
    """The rules as `solve` takes them. Messages name jobs by their `job_ids`, if there are any."""

    requires: Arcs | Sequence[Any] | None = None
    choice: Sequence[Any] | ArrayLike | None = None
    mandatory: ArrayLike | None = None
    caps: Mapping[str, tuple[ArrayLike, float]] | None = None
    job_ids: Sequence[Any] | None = None

    @property
    def may_leave_out(self) -> bool:
        """Whether an order need not list every job."""
        return self.choice is not None or bool(self.caps)

    def named(self, jobs: Sequence[int] | Ints, separator: str = ", ") -> str:
        """Return some jobs as a message lists them."""
        ids = self.job_ids
        names = [str(job) if ids is None or not len(ids) else repr(ids[job]) for job in jobs[:_MOST_NAMED]]
        more = [f"and {len(jobs) - _MOST_NAMED:,} more"] if len(jobs) > _MOST_NAMED else []
        return separator.join(names + more)


def checked_rules(stated: StatedRules, jobs: int) -> Rules | None:
    """Return the rules of so many jobs, or None if they rule nothing out. Bad ones raise an `InputError`."""
    rules = all_rules(stated, jobs)
    is_mixed = rules.mandatory.any() and not rules.mandatory.all()
    has_tight_cap = (rules.used_by(np.ones(jobs, np.bool_)) > rules.caps).any()
    return rules if len(rules.required) or rules.choices or is_mixed or has_tight_cap else None


def all_rules(stated: StatedRules, jobs: int) -> Rules:
    """Return the rules, even if every order of all the jobs keeps them."""
    firsts, required = _arcs(stated, jobs)
    in_order, cycle = sort_topologically(firsts, required)
    if len(cycle):
        chain_of_jobs = stated.named(np.append(cycle, cycle[0]), " requires ")
        raise InputError("requires", f"the jobs form a cycle: {chain_of_jobs}; remove one of those links")
    choice, choices = _choices(stated.choice, jobs)
    mandatory = with_prerequisites(firsts, required, in_order, _flags(stated.mandatory, jobs))
    rules = Rules(firsts, required, in_order, choice, choices, mandatory, *_caps(stated.caps, jobs))
    _check_mandatory_jobs(rules, stated)
    return rules


def _one_for_each_job(field: str, entries: Any, jobs: int) -> None:
    if not isinstance(entries, Sized) or isinstance(entries, str | bytes | Mapping):
        raise InputError(field, f"is a {type(entries).__name__}; give a list with one entry for each job")
    if len(entries) != jobs:
        raise InputError(field, f"has {len(entries):,} entries for {jobs:,} jobs; give one for each job")


def _is_missing(entry: Any) -> bool:
    """None, NaN and pandas' NA all stand for an empty cell."""
    return entry is None or (isinstance(entry, float) and entry != entry) or type(entry).__name__ == "NAType"


def _arcs(stated: StatedRules, jobs: int) -> tuple[Ints, Ints]:
    """Return the arcs by job, each once."""
    if stated.requires is None:
        return np.zeros(jobs + 1, np.int64), np.empty(0, np.int64)
    counts, given = _flattened(stated.requires, jobs)
    requiring = np.arange(jobs).repeat(counts)
    remedy = f"give indices of jobs, from 0 to {jobs - 1:,}"
    if len(given) and (given.dtype.kind not in "iuf" or given.ndim != 1):
        raise InputError("requires", f"holds something that is not an index; {remedy}")
    for arc in np.flatnonzero(~((given >= 0) & (given < jobs) & (given == np.floor(given)))):
        job = stated.named([requiring[arc]])
        raise InputError("requires", f"job {job} requires {given[arc]:g}, which is no job; {remedy}")
    requiring, required = np.divmod(np.unique(requiring * jobs + given.astype(np.int64)), max(jobs, 1))
    return requiring.searchsorted(np.arange(jobs + 1)), required


def _flattened(requires: Arcs | Sequence[Any], jobs: int) -> tuple[Ints, np.ndarray]:
    """Return how many prerequisites each job has, and all of them in a row."""
    if isinstance(requires, Arcs):
        counts = np.diff(requires.firsts).astype(np.int64)
        _one_for_each_job("requires", counts, jobs)
    else:
        _one_for_each_job("requires", requires, jobs)
        lists: list[Any] = [() if _is_missing(entry) else entry for entry in requires]
        for position, entry in enumerate(lists):
            if not isinstance(entry, list | tuple | set | frozenset | range | np.ndarray):
                reason = (
                    f"the entry at position {position} is no list; give each job a list, such as [] or [0]"
                )
                raise InputError("requires", reason)
        counts = np.array(list(map(len, lists)), np.int64)
    if counts.sum() > MOST_PREREQUISITES:
        reason = f"holds more than the limit of {MOST_PREREQUISITES:,} prerequisites; give fewer"
        raise InputError("requires", reason)
    try:
        return counts, np.asarray(requires.required if isinstance(requires, Arcs) else list(chain(*lists)))
    except ValueError:
        raise InputError("requires", "holds lists within a job's list; give indices of jobs") from None


def _choices(labels: Any, jobs: int) -> tuple[Ints, int]:
    """Number the labels that two jobs or more share."""
    choice = np.full(jobs, NO_CHOICE)
    if labels is None:
        return choice, 0
    _one_for_each_job("choice", labels, jobs)
    numbers: dict[Any, int] = {}
    for job, label in enumerate(labels.tolist() if hasattr(labels, "tolist") else labels):
        try:
            if not _is_missing(label) and label != "":
                choice[job] = numbers.setdefault(label, len(numbers))
        except (TypeError, ValueError):
            reason = f"the entry at position {job} is no label; give a text, a number or None"
            raise InputError("choice", reason) from None
    is_shared = np.bincount(choice + 1, minlength=1) > 1
    is_shared[0] = False
    renumbered = np.where(is_shared, is_shared.cumsum() - 1, NO_CHOICE)
    return renumbered[choice + 1], int(is_shared.sum())


def _flags(mandatory: Any, jobs: int) -> Flags:
    if mandatory is None:
        return np.zeros(jobs, np.bool_)
    _one_for_each_job("mandatory", mandatory, jobs)
    if isinstance(mandatory, np.ndarray) and mandatory.dtype == np.bool_ and mandatory.ndim == 1:
        return mandatory.copy()
    entries = [False if _is_missing(entry) else entry for entry in mandatory]
    for position, entry in enumerate(entries):
        if not isinstance(entry, int | float | np.number | np.bool_) or entry not in (0, 1):
            raise InputError(
                "mandatory", f"the entry at position {position} is {entry!r}; give True or False"
            )
    return np.array(entries, np.bool_)


def _caps(caps: Any, jobs: int) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Return the last five fields of `Rules`."""
    example = "give a dict such as {'people': ([2, 0, 3], 12)}"
    caps = {} if caps is None else caps
    if not isinstance(caps, Mapping):
        raise InputError("caps", f"is a {type(caps).__name__}; {example}")
    if len(caps) > MOST_CAPS or len(caps) * jobs > MOST_USES:
        limit = f"{MOST_CAPS:,} caps, or {MOST_USES:,} jobs times caps"
        raise InputError("caps", f"holds more than the limit of {limit}; give fewer")
    table = np.empty((jobs, len(caps)))
    amounts = np.empty(len(caps))
    for number, (name, cap) in enumerate(caps.items()):
        if not isinstance(cap, tuple | list) or len(cap) != 2:
            raise InputError("caps", f"the entry {name!r} is not each job's use and an amount; {example}")
        _one_for_each_job(str(name), cap[0], jobs)
        table[:, number] = as_amounts(str(name), cap[0], jobs)
        try:
            (amounts[number],) = as_amounts(str(name), [cap[1]], 1)
        except InputError:
            raise InputError(str(name), f"its cap is {cap[1]!r}; give a finite number >= 0") from None
    with np.errstate(over="ignore"):
        totals = table.sum(axis=0)
    for name, total in zip(caps, totals, strict=True):
        if total > 1e308:
            raise InputError(str(name), "the sum is too large for a floating-point number; use a larger unit")
    amounts = amounts.clip(max=1e308)
    is_exact = np.array([are_whole(uses) for uses in table.T], np.bool_) & (totals < 2.0**53)
    tolerance = np.where(is_exact & (amounts % 1 == 0), 0.0, ON_TIME_TOLERANCE)
    users, used_caps = np.nonzero(table)
    first_uses = users.searchsorted(np.arange(jobs + 1))
    uses = table[users, used_caps]
    return first_uses, used_caps.copy(), uses, amounts * (1 + tolerance), amounts * (1 + tolerance / 2)


def _check_mandatory_jobs(rules: Rules, stated: StatedRules) -> None:
    who = "mandatory jobs and their prerequisites"
    chosen = rules.choice[rules.mandatory]
    for choice in np.flatnonzero(np.bincount(chosen + 1)[1:] > 1):
        rivals = stated.named(np.flatnonzero(rules.mandatory & (rules.choice == choice)))
        remedy = "make at most one of them mandatory or required by a mandatory job"
        raise InputError("mandatory", f"among the {who}, {rivals} share a choice; {remedy}")
    used = rules.used_by(rules.mandatory)
    for cap in np.flatnonzero(used > rules.caps):
        users = rules.users[rules.used_caps == cap]
        jobs = stated.named(users[rules.mandatory[users]])
        name = list(stated.caps or ())[cap]
        reason = (
            f"among the {who}, {jobs} use {used[cap]:.9g} of {name!r}, whose cap is {rules.caps[cap]:.9g}"
        )
        raise InputError("mandatory", f"{reason}; raise the cap or make fewer jobs mandatory")
