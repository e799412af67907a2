"""Sets of whole numbers as spans, which keep a million consecutive ones to two."""

import numpy as np
import numpy.typing as npt

from uckp_core.arrays import Ints


def spans_of(numbers: Ints) -> Ints:
    """Return the start and the stop of each span among distinct numbers.

    >>> spans_of(np.array([5, 0, 1, 2])).tolist()
    [[0, 3], [5, 6]]
    """
    numbers = np.sort(numbers)
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    starts, lasts = (
        np.concatenate((numbers[:1], numbers[breaks + 1])),
        np.append(numbers[breaks], numbers[-1:]),
    )
    return np.column_stack((starts, lasts + 1))


def numbers_in(spans: npt.ArrayLike) -> Ints:
    """Return the numbers of some spans.

    >>> numbers_in([[0, 3], [5, 6]]).tolist()
    [0, 1, 2, 5]
    """
    starts, stops = np.asarray(spans, np.int64).reshape(-1, 2).T
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(starts - lengths.cumsum() + lengths, lengths)
