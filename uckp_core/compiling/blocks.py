"""Sixteen floats as one value in compiled code, for short loops that end in a sum or a maximum.

The compiler spends longer on setting up such a loop than on running it. And it keeps as many partial sums as
the processor has lanes, whereas a block gives the same result on every processor. Blocks have `+`, `-` and
`*`. Nothing checks an index, so an array needs room for its last block.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from uckp_core.compiling.decorators import routine

WIDTH = 16
_INDEX = ir.IntType(32)


class _Block(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Block({item})")


@register_model(_Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Block) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.item).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [first])
    return builder.bitcast(item, context.get_value_type(_Block(kind.dtype)).as_pointer())


@routine
def empty_rows(rows: int, blocks: int) -> Any:
    """Return rows of so many blocks of singles. Each starts a cache line, as a block across two is slow."""
    size = rows * blocks * WIDTH
    space = np.empty(size + WIDTH, np.float32)
    first = -np.int64(space.ctypes.data) // space.itemsize % WIDTH
    return space[first : first + size].reshape(rows, blocks * WIDTH)


def _load(_: Any, array: Any, first: Any) -> Any:
    """Return the block that begins at an index of a contiguous array."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return (_Block(array.dtype)(array, types.int64), build) if array.layout == "C" else None


def _store(_: Any, array: Any, first: Any, block: Any) -> Any:
    """Write a block from an index of a contiguous array on."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return (types.void(array, types.int64, _Block(array.dtype)), build) if array.layout == "C" else None


def _repeated(_: Any, number: Any) -> Any:
    """Return a block that is full of one number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = cgutils.get_null_value(context.get_value_type(signature.return_type))
        first = builder.insert_element(empty, arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, empty, cgutils.get_null_value(ir.VectorType(_INDEX, WIDTH)))

    return _Block(number)(number), build


def _any_above(_: Any, one: Any, other: Any) -> Any:
    """Return whether any number of one block is above its twin in another."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return cgutils.is_not_null(builder, flags)

    return types.boolean(one, one), build


def _lane_by_lane(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, one: Any, other: Any) -> Any:
        return one(one, one), lambda _, builder, __, arguments: combine(builder, *arguments)

    return intrinsic(typed)


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Combine one half of a block with the other, until one number is left."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        (block,) = arguments
        while half := block.type.count // 2:
            lanes = ir.VectorType(_INDEX, half)
            halves = (ir.Constant(lanes, list(range(first, first + half))) for first in (0, half))
            block = combine(builder, *(builder.shuffle_vector(block, block, each) for each in halves))
        return builder.extract_element(block, _INDEX(0))

    return intrinsic(lambda _, block: (block.item(block), build))


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _as_operator(symbol: Any, combine: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(symbol)(lambda _: _type_of_result)
    lower_builtin(symbol, _Block, _Block)(lambda _, builder, __, arguments: combine(builder, *arguments))


def _type_of_result(one, other):  # type: ignore[no-untyped-def]  # numba refuses annotations here.
    return one if isinstance(one, _Block) and one == other else None


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
repeated: Any = intrinsic(_repeated)
any_above: Any = intrinsic(_any_above)
larger = _lane_by_lane(_larger)
largest = _across_lanes(_larger)
total_of = _across_lanes(ir.IRBuilder.fadd)
_as_operator(operator.add, ir.IRBuilder.fadd)
_as_operator(operator.sub, ir.IRBuilder.fsub)
_as_operator(operator.mul, ir.IRBuilder.fmul)
