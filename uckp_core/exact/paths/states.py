"""How the path search stores its states, and finds the one that holds a given set of jobs."""

from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper

# A state is a row of `numbers` and a row of `links`, which ends with its set as a bit mask.
START, END, VALUE, WEIGHT, BOUND = range(5)
PARENT, LAST_JOB, MEMBERS = range(3)
BITS = 64


class Layer(NamedTuple):
    """States: a set of jobs, with the value of its best order and a bound on any schedule it starts."""

    numbers: Floats
    links: Ints


def empty_layer(capacity: int, jobs: int) -> Layer:
    """Return room for `capacity` states. The first is the empty set."""
    return Layer(np.zeros((capacity, BOUND + 1)), np.zeros((capacity, MEMBERS + jobs // BITS + 1), np.int64))


@helper
def write_child(
    parents: Layer,
    parent: int,
    job: int,
    end: float,
    value: float,
    weight: float,
    children: Layer,
    child: int,
) -> None:
    children.numbers[child, START] = parents.numbers[parent, END]
    children.numbers[child, END] = end
    children.numbers[child, VALUE] = value
    children.numbers[child, WEIGHT] = weight
    children.links[child, PARENT] = parent
    children.links[child, LAST_JOB] = job
    for column in range(MEMBERS, children.links.shape[1]):
        children.links[child, column] = parents.links[parent, column]
    children.links[child, MEMBERS + job // BITS] |= 1 << job % BITS


@helper
def slot_of(layer: Layer, slots: Ints, state: int) -> int:
    """Return the slot that holds the state with the same set, or the free one where it belongs."""
    mixed = np.uint64(0)
    mask = len(slots) - 2
    for column in range(MEMBERS, layer.links.shape[1]):
        mixed = (mixed ^ np.uint64(layer.links[state, column])) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    slot = int(np.int64(mixed >> np.uint64(32))) & mask
    while slots[slot] >= 0:
        difference = 0
        for column in range(MEMBERS, layer.links.shape[1]):
            difference |= layer.links[slots[slot], column] ^ layer.links[state, column]
        if not difference:
            break
        slot = (slot + 1) & mask
    return slot
