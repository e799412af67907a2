"""The checksum of a whole part, which it keeps in its own footer.

Parquet's checksums cover the data in the pages, but neither the pages' headers nor the footer.
"""

import zlib

KEY = "uckp_checksum"
_PREFIX = b"uckp-crc32:"
_DIGITS = 8
BLANK = _PREFIX + b"0" * _DIGITS
"""The value to write under `KEY`, for `with_checksum` to fill in."""


def with_checksum(part: bytes | memoryview) -> bytes:
    """Return a parquet file with its blank checksum filled in."""
    place = _place(part)
    assert place is not None
    view = memoryview(part)
    return b"".join((view[:place], _checksum(view, place), view[place + _DIGITS :]))


def has_checksum(part: bytes) -> bool:
    """Return whether a file has a checksum, be it right or wrong."""
    return _place(part) is not None


def checksum_holds(part: bytes) -> bool | None:
    """Return whether a file is as it was written, or None if it has no checksum."""
    place = _place(part)
    if place is None:
        return None
    return part[place : place + _DIGITS] == _checksum(memoryview(part), place)


def _place(part: bytes | memoryview) -> int | None:
    """Return where the checksum's digits start. A file ends with its footer, that one's size and `PAR1`."""
    footer_size = int.from_bytes(part[-8:-4], "little")
    footer_start = max(len(part) - 8 - footer_size, 0)
    found = bytes(part[footer_start:]).rfind(_PREFIX)
    return None if found < 0 else footer_start + found + len(_PREFIX)


def _checksum(part: memoryview, place: int) -> bytes:
    """Return the checksum of all but its own digits."""
    before = zlib.crc32(part[:place])
    return b"%08x" % zlib.crc32(part[place + _DIGITS :], before)
