"""Sixteen bytes that stand for all that decides an instance's optimum, so that a bound can be used again.

They guard against chance, not against someone who sets out to make two instances agree.
"""

import hashlib

import numpy as np

from uckp_core.arrays import Ints
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.compiling.vectors import bits
from uckp_core.problem.deadlines import Oracle
from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.rules import NO_CHOICE
from uckp_core.screen.batch import Batch, Row, batch_of_one

DIGEST_BYTES = 16
_SEEDS = (0x243F6A8885A308D3, 0x13198A2E03707344)
"""Change these to keep all stored bounds from being used again."""


@kernel
def digests_of(batch: Batch) -> Ints:
    """Return two words for each row. They add up over the jobs, whose order does not matter without rules."""
    digests = np.empty((len(batch.rows), 2), np.int64)
    for index in range(len(batch.rows)):
        row: Row = batch.rows[index]
        for word in range(2):
            seed = _SEEDS[word]
            total = 0
            for job in range(np.uint64(row.first), np.uint64(row.stop)):
                total += _mixed(_mixed(seed, bits(batch.weights[job])), bits(batch.times[job]))
            for number in (row.stop - row.first, row.machines, row.kind, row.knots):
                total = _mixed(total, number)
            for knot in range(row.first_knot, row.first_knot + row.knots):
                total = _mixed(total, bits(batch.knots[knot]))
            for level in range(row.first_level, row.first_level + row.levels):
                total = _mixed(total, bits(batch.levels[level]))
            digests[index, word] = total
    return digests


@helper
def _mixed(state: int, number: int) -> int:
    """The finaliser of SplitMix64, after which each bit depends on all."""
    value = np.uint64(state ^ number) + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(value ^ value >> np.uint64(31))  # type: ignore[return-value]


def digest_of(instance: Instance) -> bytes:
    """Return one instance's digest. Under rules, its jobs are taken in the order of their ids, if any."""
    assert not isinstance(instance.deadline, Oracle)
    batch = batch_of_one(instance.weights, instance.times, instance.deadline, instance.machines, 0.0)
    digest = digests_of(batch).astype("<i8").tobytes()
    rules = instance.rules
    if rules is None:
        return digest
    count = len(instance.times)
    ids = instance.stated.job_ids
    jobs = np.array(sorted(range(count), key=lambda job: str(ids[job]))) if ids else np.arange(count)
    places = jobs.argsort()
    first_rivals = np.full(rules.choices + 1, count)
    np.minimum.at(first_rivals, rules.choice, places)
    by_use = np.lexsort((rules.used_caps, places[rules.users]))
    parts = (
        instance.weights[jobs],
        instance.times[jobs],
        np.sort(places[rules.requiring] * count + places[rules.required]),
        np.where(rules.choice == NO_CHOICE, NO_CHOICE, first_rivals[rules.choice])[jobs],
        rules.mandatory[jobs],
        places[rules.users][by_use],
        rules.used_caps[by_use],
        rules.uses[by_use],
        rules.caps,
    )
    hashed = hashlib.sha256(digest)
    for part in parts:
        hashed.update(b"%d " % len(part) + part.tobytes())
    return hashed.digest()[:DIGEST_BYTES]
