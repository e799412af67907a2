"""A digest changes with all that decides the optimum, and with nothing else."""

import numpy as np

from uckp_core.problem.instance import Instance
from uckp_core.problem.rules.stated import StatedRules
from uckp_core.screen.digests import digest_of

WEIGHTS, TIMES = np.array([3.0, 3, 5, 0]), np.array([2.0, 2, 1, 4])


def digest(weights=WEIGHTS, times=TIMES, deadline="normal(5, 1)", machines=1, **rules):
    return digest_of(Instance(weights, times, deadline, machines, StatedRules(**rules)))


def test_each_change_gives_another_digest():
    deadlines = 5, 6, "normal(1, 5)", "lognormal(median=5, sigma=1)", "uniform(1, 5)", [1, 5], [1, 5, 5]
    digests = [
        digest(),
        digest(weights=np.nextafter(WEIGHTS, 9)),
        digest(weights=WEIGHTS[::-1]),
        digest(weights=TIMES, times=WEIGHTS),
        digest(weights=WEIGHTS[2:], times=TIMES[2:]),
        digest(weights=[7, 7, 5, 0]),
        digest(machines=2),
        *(digest(deadline=deadline) for deadline in deadlines),
        digest(requires=[[2], [3], [], []]),
        digest(requires=[[2, 3], [], [], []]),
        digest(requires=[[], [], [0], [1]]),
        digest(choice=["a", "a", "b", "b"]),
        digest(choice=["a", "b", "a", "b"]),
        digest(choice=["a", "a", None, None]),
        digest(mandatory=[0, 0, 0, 1]),
        digest(caps={"a": ([1, 1, 1, 0], 2)}),
        digest(caps={"a": ([1, 1, 0, 1], 2)}),
        digest(caps={"a": ([1, 1, 1, 0], 1)}),
        digest(caps={"a": ([1, 1, 2, 0], 2)}),
    ]
    assert len(set(digests)) == len(digests)


def test_the_order_of_the_jobs_and_the_wording_do_not_matter():
    assert digest(WEIGHTS[::-1], TIMES[::-1], "normal(mean=5, sd=1.0)") == digest()
    forward = {
        "requires": [[2], [], [], []],
        "choice": ["a", "b", "b", "a"],
        "caps": {"x": ([1, 2, 0, 0], 2)},
    }
    backward = {"requires": [[], [], [], [1]], "choice": [7, 8, 8, 7], "caps": {"x": ([0, 0, 2, 1], 2)}}
    assert digest(**forward, job_ids="pqrs") == digest(WEIGHTS[::-1], TIMES[::-1], **backward, job_ids="srqp")
