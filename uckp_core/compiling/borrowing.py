"""Arrays that compiled code need not keep count of."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _borrowed(_: Any, record: Any) -> Any:
    """Return a named tuple whose arrays, and all views of them, have no reference count.

    Each count is an atomic instruction, and a routine takes one for every array that it is handed. The caller
    must hold the arrays for as long as the result is used, as any caller does for a function's arguments.
    """

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _uncounted(context, builder, record, *arguments)

    return record(record), build


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    inner_kinds: Any = kind if isinstance(kind, types.BaseTuple) else ()
    for place, inner in enumerate(inner_kinds):
        field = _uncounted(context, builder, inner, builder.extract_value(value, place))
        value = builder.insert_value(value, field, place)
    return value


borrowed: Any = intrinsic(_borrowed)
