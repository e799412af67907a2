"""Blocks compute what numpy does, with their sums taken half against half."""

import numba
import numpy as np
import pytest

from uckp_core.compiling.blocks import (
    WIDTH,
    any_above,
    empty_rows,
    larger,
    largest,
    load,
    repeated,
    store,
    total_of,
)


@numba.njit
def with_blocks(numbers, results):
    one = load(numbers, 1)
    other = load(numbers, 7)
    store(results, 3, larger(one * other - one, repeated(numbers[0]) + other))
    return total_of(one), largest(one), any_above(one, other), any_above(one, one)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_every_operation(kind):
    numbers = np.random.default_rng(0).normal(size=30).astype(kind)
    one, other = numbers[1:][:WIDTH], numbers[7:][:WIDTH]
    results = np.zeros(WIDTH + 5, kind)
    sums = one
    while len(sums) > 1:
        sums = np.add(*np.split(sums, 2))
    assert with_blocks(numbers, results) == (sums[0], one.max(), True, False)
    assert results.tolist() == [0, 0, 0, *np.maximum(one * other - one, numbers[0] + other), 0, 0]


@numba.njit
def some_rows(count):
    return [empty_rows(3, blocks) for blocks in range(1, count)]


def test_rows_start_cache_lines():
    for blocks, rows in enumerate(some_rows(20), 1):
        assert rows.shape == (3, blocks * WIDTH)
        assert [row.ctypes.data % 64 for row in rows] == [0, 0, 0]
