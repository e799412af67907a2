"""For any bytes and any instance, the checker gives a true bound or a `ValueError`."""

import struct
import tracemalloc
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.differential.cases import draw_case
from tests.differential.steps import STEPS, Claim, Watched, faults_of
from uckp_core import proved_bound
from uckp_core.checker.checking import checked_bound
from uckp_core.checker.effort import TooCostlyError
from uckp_core.checker.format import GRID, HEADER, MAGIC, MOST_BYTES, SPLIT, Kind, Node
from uckp_core.problem.problem import Problem
from uckp_core.steps.executor import InlineExecutor
from uckp_core.steps.incumbent import Proved
from uckp_core.steps.step import Budget

EXTREMES = (0.0, -0.0, -1.0, 5e-324, 1e-300, 1e-9, 0.5, 2.0, 1e99, 1e308, np.inf, -np.inf, np.nan)
LAGRANGIAN = HEADER.pack(MAGIC, 1, Kind.LAGRANGIAN, 8)


@cache
def honest_certificates():
    """Cases with their instances, and the certificate of each checkable step."""
    found = []
    for case in map(draw_case, range(90)):
        instance = case.instance()
        problem = Problem(instance, 0.3, bool)
        certifying = Problem(instance, 0.3, bool, certify=True)
        for step in STEPS.values():
            if problem.total_weight and step.checkable and step.is_for(certifying):
                best = Watched(problem, 0.001)
                best.adopt(Proved(2 * problem.best_case_value, "loose"))
                step.improve(problem, best, Budget(1 << 19, InlineExecutor(60, 1 << 28)))
                found += [(case, instance, best.proof.certificate(problem))] if best.proof else []
    return found


def outcome(case, instance, certificate):
    try:
        bound = checked_bound(instance, bytes(certificate))
    except ValueError as error:
        assert str(error).startswith("certificate: ")  # noqa: PT017
        return "refused"
    assert not faults_of(case, [Claim(bytes(certificate).hex(), Fraction(0), Fraction(bound), True)])
    return "bound"


def changed(certificate, rng):
    """Flip a bit, overwrite a number, or move a run of bytes. The header and the grid get their share."""
    content = bytearray(certificate)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(5, min(len(content), rng.choice([30, 1 << 30])))
        match rng.integers(5):
            case 0 | 1:
                content[at] ^= 1 << rng.integers(8)
            case 2:
                at = rng.choice([at, HEADER.size])
                content[at : at + 8] = struct.pack("<d", rng.choice(EXTREMES))
            case 3:
                content[at : at + 64] = bytes(len(content[at : at + 64]))
            case 4:
                content[at:] = content[at + 4 :] + content[at : at + 4]
    return content


@pytest.mark.parametrize("seed", [0, 1])
def test_a_changed_certificate_proves_nothing_false(seed):
    rng = np.random.default_rng(seed)
    outcomes = Counter(outcome(*given, changed(honest, rng)) for *given, honest in honest_certificates() * 3)
    assert min(outcomes["bound"], outcomes["refused"]) > 100


def test_a_swapped_certificate_proves_nothing_false():
    honest = honest_certificates()
    others = np.random.default_rng(0).permutation(len(honest) * 3) % len(honest)
    outcomes = Counter(
        outcome(*own[:2], honest[other][2]) for own, other in zip(honest * 3, others, strict=True)
    )
    assert outcomes["bound"] > 300


def test_a_cut_or_lengthened_certificate_is_refused():
    rng = np.random.default_rng(0)
    for case, instance, honest in honest_certificates():
        for content in honest[:-1], honest[: rng.integers(len(honest))], honest + b"\0":
            assert outcome(case, instance, content) == "refused"


def amounts(values, scale=1.0):
    return struct.pack(f"<d{len(values)}f", scale, *values)


@st.composite
def well_formed(draw):
    """Bytes that follow the format, with any numbers in it."""
    cells = draw(st.integers(1, 5))
    scale = st.sampled_from([0, 1e-3, 0.1, 0.1, 1, 1, 1e20])
    row = st.builds(amounts, st.lists(st.floats(0, 1, width=32), min_size=cells, max_size=cells), scale)
    widths = draw(st.lists(st.integers(1, 40), min_size=cells, max_size=cells))
    tick = draw(st.sampled_from([1, 1, 0.5, 0.1, 3, 7.3, 5e-324, 1e308]))
    leaf = st.builds(lambda time: b"\1" + time, row) | st.builds(
        lambda *rows: b"\2" + b"".join(rows), row, row, row
    )
    split = st.builds(SPLIT.pack, st.integers(0, 2), st.integers(0, sum(widths)))
    nodes = st.recursive(
        leaf, lambda case: st.tuples(st.just(b"\0"), split, case, case).map(b"".join), max_leaves=6
    )
    grid = GRID.pack(tick, cells, draw(st.integers(1, 9))) + struct.pack(f"<{cells}I", *widths)
    return LAGRANGIAN + grid + draw(row) + draw(nodes)


@given(well_formed())
def test_any_numbers_in_the_format_prove_nothing_false(certificate):
    outcomes = Counter(
        outcome(case, instance, certificate) for case, instance, _ in honest_certificates()[::25]
    )
    assert outcomes["bound"]


@given(st.sampled_from([b"", MAGIC, MAGIC + b"\1", LAGRANGIAN]), st.binary(max_size=120))
def test_any_bytes_prove_nothing_false(start, rest):
    case, instance, _ = honest_certificates()[0]
    outcome(case, instance, start + rest)


def test_a_split_cannot_leave_out_a_case():
    """The early case is empty, but the late one must still be given its multipliers."""
    start = LAGRANGIAN + GRID.pack(1, 1, 1) + struct.pack("<I", 9) + amounts([0])
    split = bytes([Node.SPLIT]) + SPLIT.pack(0, 0)
    leaf = bytes([Node.TIME_ALONE]) + amounts([0])
    assert proved_bound([3, 4], [2, 2], 5, start + split + leaf + leaf) == 7
    with pytest.raises(ValueError, match="cut short"):
        proved_bound([3, 4], [2, 2], 5, start + split + leaf)


ONE_CELL = GRID.pack(1, 1, 1) + struct.pack("<I", 2**32 - 1) + amounts([0])
COSTLY = {
    "subsets": HEADER.pack(MAGIC, 1, Kind.SUBSETS, 8),
    "a wide table": LAGRANGIAN + ONE_CELL + b"\2" + 3 * amounts([1]),
    "a deep tree": LAGRANGIAN + ONE_CELL + (b"\0" + SPLIT.pack(0, 5)) * 100_000,
    "many ends": LAGRANGIAN
    + GRID.pack(1, 1 << 18, 1)
    + b"\1\0\0\0" * (1 << 18)
    + b"\1".join([amounts([0] * (1 << 18))] * 2),
}


@pytest.mark.parametrize("name", COSTLY)
def test_a_costly_certificate_is_refused_before_it_fills_the_memory(name):
    times = np.arange(1.0, 5000)
    tracemalloc.start()
    try:
        with pytest.raises(TooCostlyError):
            proved_bound(times, times, "normal(1e6, 1e5)", COSTLY[name])
        assert tracemalloc.get_traced_memory()[1] < 300e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("certificate", "fault"),
    [
        (None, "it is not bytes"),
        ("UCKP", "it is not bytes"),
        (bytes(MOST_BYTES + 1), "it is longer than"),
        (HEADER.pack(MAGIC, 2, Kind.FLUID, 8), "it has version 2, and this release reads version 1"),
        (HEADER.pack(MAGIC, 1, Kind.INDEX_RULE, 8), "no index rule holds"),
    ],
    ids=range(5),
)
def test_a_refusal_says_why(certificate, fault):
    with pytest.raises(ValueError, match=f"certificate: {fault}"):
        proved_bound([3, 4], [2, 3], 4, certificate)
