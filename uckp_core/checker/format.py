"""The bytes of a certificate, as docs/certificates.md describes them. All numbers are little-endian."""

from enum import IntEnum
from struct import Struct
from typing import Any

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.checker.effort import Effort

MAGIC = b"UCKP"
VERSION = 1
MOST_BYTES = 1 << 24
MOST_PRECISION = 17
MOST_CELLS = 1 << 20
MOST_TICKS = 1 << 38

HEADER = Struct("<4sBBB")
"""The magic, the version, the kind, and the precision: f is sampled about 2^precision times."""
GRID = Struct("<dIQ")
"""A tick's length, the number of cells, and the ticks in one entry of the knapsack table."""
NODE = Struct("<B")
SPLIT = Struct("<IQ")
"""A job, and the tick by which it ends in the first of two cases."""
BANDS = Struct("<I")
SCALE = Struct("<d")
WIDTHS = np.dtype("<u4")
AMOUNTS = np.dtype("<f4")


class Kind(IntEnum):
    """The argument that a certificate makes."""

    FLUID = 1
    INDEX_RULE = 2
    SUBSETS = 3
    LAGRANGIAN = 4
    CLOSURE = 5


class Node(IntEnum):
    """What comes next in the tree of a Lagrangian certificate."""

    SPLIT = 0
    TIME_ALONE = 1
    WITH_LIMITS = 2
    WITH_RULES = 3


def require(holds: object, fault: str) -> None:
    """Refuse the certificate unless something holds."""
    if not holds:
        raise ValueError(f"certificate: {fault}")


class Reader:
    """Reads a certificate from front to back, and keeps count of the `effort` that it asks for."""

    def __init__(self, certificate: bytes) -> None:
        require(len(certificate) <= MOST_BYTES, f"it is longer than {MOST_BYTES:,} bytes")
        self.effort = Effort()
        self._rest = memoryview(certificate)

    def fields(self, layout: Struct) -> tuple[Any, ...]:
        """Read one record."""
        return layout.unpack(self._take(layout.size))

    def numbers(self, count: int, layout: np.dtype) -> Ints:
        """Read whole numbers."""
        return np.frombuffer(self._take(count * layout.itemsize), layout).astype(np.int64)

    def amounts(self, count: int) -> Floats:
        """Read a scale and so many multiples of it. None is negative, and no sum of them overflows."""
        (scale,) = self.fields(SCALE)
        amounts = np.frombuffer(self._take(count * AMOUNTS.itemsize), AMOUNTS).astype(np.float64) * scale
        require(((amounts >= 0) & (amounts <= 1e100)).all(), "a number is negative or too large")
        return amounts

    def finish(self) -> None:
        """Make sure that nothing is left."""
        require(not self._rest, "it has bytes after its end")

    def _take(self, size: int) -> memoryview:
        require(size <= len(self._rest), "it is cut short")
        taken = self._rest[:size]
        self._rest = self._rest[size:]
        return taken
