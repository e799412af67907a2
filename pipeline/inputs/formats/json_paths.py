"""Values inside JSON's objects. A path names the keys that lead to one, and passes through arrays."""

from collections.abc import Iterator
from typing import Any

from pipeline.inputs.cells.structs import FieldPath


def is_nested(value: Any) -> bool:
    """Return whether a value is an object, or an array of them."""
    return isinstance(value[0] if isinstance(value, list) and value else value, dict)


def paths_in(value: Any) -> Iterator[FieldPath]:
    """Yield the paths to the innermost values, once for each value.

    >>> list(paths_in({"key": "a", "fields": {"points": 3, "tags": [{"name": "x"}]}}))
    [('key',), ('fields', 'points'), ('fields', 'tags', 'name')]
    """
    if not is_nested(value):
        yield ()
    elif isinstance(value, list):
        yield from (path for item in value for path in paths_in(item))
    else:
        yield from ((key, *path) for key, inner in value.items() for path in paths_in(inner))


def value_at(value: Any, path: FieldPath) -> Any:
    """Return the value at a path, or None if there is none. An array of objects gives an array."""
    if not path:
        return value
    if isinstance(value, list):
        return [value_at(item, path) for item in value]
    return value_at(value.get(path[0]), path[1:]) if isinstance(value, dict) else None
