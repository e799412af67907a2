"""From the jobs that a user names to their indices."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from pipeline.errors import UsageError

_INDEX = re.compile(r"#?([0-9]{1,9})")
_MOST_NAMED = 3
_LONGEST_COMPARED = 200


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
    raise UsageError(f"{instance} has no job {typed!r}; {_suggestion(typed, list(ids.values()), count)}")


def _composed(text: str) -> str:
    """Keyboards and files differ in how they store accents."""
    return unicodedata.normalize("NFC", text)


def _suggestion(typed: str, ids: list[str], count: int) -> str:
    if not ids:
        return f"its jobs have no ids, so give an index from 0 to {count - 1}" if count else "it has no jobs"
    by_plain_form = {job_id[:_LONGEST_COMPARED].casefold(): job_id[:_LONGEST_COMPARED] for job_id in ids}
    if nearest := difflib.get_close_matches(typed[:_LONGEST_COMPARED].casefold(), by_plain_form, _MOST_NAMED):
        return f"did you mean {' or '.join(repr(by_plain_form[each]) for each in nearest)}?"
    return f"its ids include {', '.join(repr(job_id[:60]) for job_id in ids[:_MOST_NAMED])}"
