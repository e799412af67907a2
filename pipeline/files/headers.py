"""The form in which the names of columns and roles are compared."""

import re
import unicodedata

_ASCII_JOINS = {code: None for code in range(128) if chr(code).isspace() or chr(code) in "_.-"}


def plain(name: str) -> str:
    """Return a header without its case, spaces and joining marks.

    >>> plain(" Processing Time"), plain("processing_time")
    ('processingtime', 'processingtime')
    """
    if name.isascii():
        return name.translate(_ASCII_JOINS).lower()
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()
