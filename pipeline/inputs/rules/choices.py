"""Labels of choices that were likely meant to be one."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

_MOST_LABELS_COMPARED = 100_000


def doubts_about_choices(choices: pa.Array) -> Iterator[str]:
    """Yield a note if two labels differ only in case, spacing, or how a letter or a number is written."""
    labels = choices.flatten().drop_null().unique()[:_MOST_LABELS_COMPARED]
    letters = pc.utf8_lower(pc.utf8_normalize(labels, "NFKD"))
    forms = pc.replace_substring_regex(letters, r"\s|^0+\B|\.0+$", "")
    seen: dict[str, str] = {}
    for label, form in zip(labels.to_pylist(), forms.to_pylist(), strict=True):
        if (other := seen.setdefault(form, label)) != label:
            yield f"{other[:60]!r} and {label[:60]!r} are two choices; if they are one, write them alike"
            return
