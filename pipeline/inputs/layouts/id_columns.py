"""Several columns that together name an instance, as `--column instance_id=customer,plan` asks."""

import csv
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.ids import identifiers
from pipeline.inputs.cells.kinds import unwrapped
from pipeline.inputs.columns.table import INSTANCE_ID
from pipeline.inputs.formats.tables import Columns

_SEPARATOR = "/"


def listed_names(renamed: Columns) -> list[str]:
    """Return the names that the choice for `instance_id` lists, if it can be read as several."""
    names = next(csv.reader([renamed.get(INSTANCE_ID.name, "").replace("\n", " ")], skipinitialspace=True))
    return [name.strip() for name in names] if len(names) > 1 else []


def joined_ids(columns: Sequence[pa.Array], needs_all: bool) -> pa.Array:
    """Return one id for each row. As in CSV, quotes keep a value whole, so no two rows share one by chance.

    >>> joined_ids([pa.array(["a", "a/b", "a"]), pa.array(["b/c", "c", None])], False).to_pylist()
    ['a/"b/c"', '"a/b"/c', 'a/']
    """
    texts = [_quoted(_as_text(cells)) for cells in columns]
    if needs_all:
        return pc.binary_join_element_wise(*texts, _SEPARATOR)
    joined = pc.binary_join_element_wise(*texts, _SEPARATOR, null_handling="replace")
    return pc.if_else(pc.coalesce(*texts).is_valid(), joined, None)


def _as_text(cells: pa.Array) -> pa.Array:
    """Return values in a form that does not depend on how finely tonight's writer stored them."""
    kind = unwrapped(cells).type
    texts = identifiers(cells, pa.string())
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_decimal(kind):
        texts = pc.replace_substring_regex(texts, r"(?:(\.[0-9]*[1-9])0*|\.0+)($|[Z+-])", r"\1\2")
        return pc.replace_substring_regex(texts, " 00:00:00$", "")
    return texts


def _quoted(texts: pa.Array) -> pa.Array:
    needs_quotes = pc.match_substring_regex(texts, f'^$|["{_SEPARATOR}]')
    if not needs_quotes.true_count:
        return texts
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(needs_quotes, quoted, texts)
