"""From the jobs that a user names to their indices."""

import re
import unicodedata
from collections.abc import Sequence

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.show.nearest import suggestion

_INDEX = re.compile(r"#?([0-9]{1,9})")
_MOST_NAMED = 3


def job_index(typed: str, job_ids: Sequence[object] | None, count: int, instance: str) -> int:
    """Return the job with an id. `#4` is the job with that index, and so is `4` if there are no ids."""
    ids = {index: str(job_id) for index, job_id in enumerate(job_ids or ()) if job_id is not None}
    found = [index for index, job_id in ids.items() if job_id == typed]
    found = found or [index for index, job_id in ids.items() if _composed(job_id) == _composed(typed)]
    if len(found) == 1:
        return found[0]
    if found:
        some = " or ".join(f"'#{index}'" for index in found[:_MOST_NAMED])
        raise UsageError(f"{instance} has {len(found):,} jobs {typed!r}; name one by its index, as {some}")
    index = _INDEX.fullmatch(typed)
    if index and int(index[1]) < count and (typed.startswith("#") or not ids):
        return int(index[1])
    by_index = f"its jobs have no ids, so give an index from 0 to {count - 1}" if count else "it has no jobs"
    remedy = suggestion(typed, [pa.array(ids.values(), pa.string())]) or by_index
    raise UsageError(f"{instance} has no job {typed!r}; {remedy}")


def _composed(text: str) -> str:
    """Keyboards and files differ in how they store accents."""
    return unicodedata.normalize("NFC", text)
