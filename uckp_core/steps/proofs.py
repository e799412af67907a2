"""A proof knows its bound. Where the checker can follow it, it also writes its certificate."""

import math
from dataclasses import dataclass

import numpy as np

from uckp_core.arrays import Floats
from uckp_core.checker.format import AMOUNTS, HEADER, MAGIC, MOST_PRECISION, SCALE, VERSION, Kind
from uckp_core.problem.problem import Problem

_SAMPLES_PER_EPSILON = 64
"""The checker samples f. With so many samples, divided by epsilon, that costs a few per cent of epsilon."""


@dataclass(frozen=True)
class Proof:
    """A step's word that no order of a problem's jobs is worth more than `bound`. Searches give these."""

    step: str
    bound: float

    def certificate(self, problem: Problem) -> bytes | None:
        """Return the bytes from which the checker proves about the same bound, if there are any."""
        return None


@dataclass(frozen=True)
class RepeatableProof(Proof):
    """A proof that the checker can repeat from the instance alone, once it is told which `kind`."""

    kind: Kind

    def certificate(self, problem: Problem) -> bytes:
        return header(problem, self.kind)


def header(problem: Problem, kind: Kind) -> bytes:
    """Return the start of a certificate."""
    samples = _SAMPLES_PER_EPSILON / max(problem.epsilon, 2.0**-MOST_PRECISION)
    precision = min(math.ceil(math.log2(samples)), MOST_PRECISION)
    return HEADER.pack(MAGIC, VERSION, kind, precision)


def row(amounts: Floats) -> bytes:
    """Return amounts as a certificate holds them. What is not above 0 becomes 0."""
    amounts = np.fmax(amounts, 0)
    scale = float(amounts.max(initial=0)) or 1.0
    return SCALE.pack(scale) + (amounts / scale).astype(AMOUNTS).tobytes()


def weight_exponent(problem: Problem) -> int:
    """Return the power of two by which the checker's weights exceed the problem's."""
    return -math.frexp(problem.weights.max())[1]
