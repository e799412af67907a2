"""What steps keep for their next round, or for each other."""

from typing import TypeVar, cast

Note = TypeVar("Note")


class Notes:
    """At most one value of each class. They travel with tasks, so keep them small."""

    def __init__(self) -> None:
        self._by_class: dict[type, object] = {}

    def get(self, kind: type[Note]) -> Note | None:
        """Return the value of a class, if there is one."""
        return cast(Note | None, self._by_class.get(kind))

    def put(self, note: Note) -> Note:
        """Keep a value in place of any other of its class, and return it."""
        self._by_class[type(note)] = note
        return note
