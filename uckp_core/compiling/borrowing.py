"""Arrays that compiled code need not keep count of."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _borrowed(_: Any, record: Any) -> Any:
    """Return a named tuple whose arrays, and all views of them, have no reference count.

    Each count is an atomic instruction, and a routine takes one for every array that it is handed. The caller
    must hold the arrays for as long as the result is used, as Python does for a kernel's arguments.
    """

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (fields,) = arguments
        for place, kind in enumerate(record):
            assert isinstance(kind, types.Array)
            array = context.make_array(kind)(context, builder, builder.extract_value(fields, place))
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            fields = builder.insert_value(fields, array._getvalue(), place)
        return fields

    return record(record), build


borrowed: Any = intrinsic(_borrowed)
