"""Seeded rules for a few jobs, and the optimum under them. It shares no code with the solver."""

from fractions import Fraction

import numpy as np

from tests.core.reference import written


def draw_rules(rng, count):
    """Return the rule arguments of `solve`. Their mandatory jobs can all run."""
    kinds = rng.random(4) < (0.75, 0.4, 0.35, 0.4)
    places = rng.permutation(count)
    density = rng.choice([0.1, 0.25, 0.6]) * (kinds[0] or not kinds.any())
    is_arc = (rng.random((count, count)) < density) & (places[:, None] > places)
    rules = {"requires": [np.flatnonzero(arcs).tolist() for arcs in is_arc]}
    if kinds[1]:
        rules["choice"] = [(None, None, "a", "a", "b")[each] for each in rng.integers(5, size=count)]
    if kinds[3]:
        rules["caps"] = {}
        for name in ("people", "money")[: rng.integers(1, 3)]:
            tenths = rng.integers(0, 6, count) * rng.choice([1, 10])
            cap = tenths[rng.random(count) < 0.5].sum()  # Some jobs fill it exactly.
            scale = rng.choice([1, 1, 1e-200, 1e200])
            rules["caps"][name] = (tenths / 10 * scale, cap / 10 * scale)
    mandatory = (rng.random(count) < 0.25).tolist()
    if kinds[2] and may_all_run(rules, first_jobs(rules | {"mandatory": mandatory})):
        rules["mandatory"] = mandatory
    return rules


def first_jobs(rules):
    first = set(np.flatnonzero(rules.get("mandatory", [])).tolist())
    while more := {before for job in first for before in rules["requires"][job]} - first:
        first |= more
    return first


def may_all_run(rules, jobs):
    labels = [rules["choice"][job] for job in jobs if "choice" in rules and rules["choice"][job]]
    caps = rules.get("caps", {}).values()
    fits = all(sum(uses[job] for job in jobs) <= cap * (1 + 1e-13) for uses, cap in caps)
    return fits and len(set(labels)) == len(labels)


def optimum_under(rules, weights, times, f, machines):
    """Extend schedules job by job. Of those that are alike for all later jobs, keep the best."""
    lengths = [written(time) for time in times]
    first = first_jobs(rules)
    nothing = Fraction(0)
    layer = {(frozenset(), (nothing,) * machines, nothing, ()): 0.0}
    best = 0.0
    while layer:
        children = []
        for (done, free_at, last_start, ends), value in layer.items():
            best = max(best, value if first <= done else 0.0)
            for job in first - done or set(range(len(times))) - done:
                if done.issuperset(rules["requires"][job]) and may_all_run(rules, done | {job}):
                    awaited = (end for other, end in ends if other in rules["requires"][job])
                    start = max(last_start, free_at[0], *awaited)
                    end = start + lengths[job]
                    running = tuple(sorted(each for each in (*ends, (job, end)) if each[1] > start))
                    state = done | {job}, tuple(sorted((*free_at[1:], end))), start, running
                    alone = done | {job}, (end,), nothing, ()
                    children.append((state if machines > 1 else alone, value, weights[job], float(end)))
        layer = {}
        for (state, value, weight, _), level in zip(
            children, f(np.array([each[3] for each in children])), strict=True
        ):
            layer[state] = max(layer.get(state, 0.0), value + weight * level)
    return best
