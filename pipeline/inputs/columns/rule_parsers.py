"""The kinds of value that state rules, as people type them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells import kinds
from pipeline.inputs.cells.ids import identifiers
from pipeline.inputs.cells.lists import as_lists
from pipeline.inputs.cells.notation import Notation, Unit
from pipeline.inputs.columns.parsers import ID, NUMBER, Parsed, Parser

_BLANKS = pa.array(sorted(kinds.BLANKS))
_YES_WORDS = "yes y x true t 1 1.0 ✓ ✔ ✅ ☑ ☒ must mandatory required ja wahr oui vrai si sí"
_NO_WORDS = "no n false f 0 0.0 ☐ optional nein falsch non faux"
_YES = pa.array(_YES_WORDS.split())
_NO = pa.array(_NO_WORDS.split())
_ANSWERS = pa.array(["yes", "no", "true", "false"])


def _texts(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(identifiers(cells, pa.string()))


def _read_names(cells: pa.Array, _: Notation, __: pa.DataType) -> Parsed:
    """Return each cell as a list of texts. Only the instance's ids tell where a text is to be split."""
    cells = kinds.unwrapped(cells)
    if kinds.is_list(cells.type):
        return Parsed(as_lists(pc.list_value_length(cells), identifiers(cells.flatten(), pa.string())), {})
    texts = identifiers(cells, pa.string())
    return Parsed(as_lists(texts.is_valid().cast(pa.int32()), texts.drop_null()), {})


def _holds_names(kind: pa.DataType) -> bool:
    return ID.accepts(kind.value_type if kinds.is_list(kind) else kind)


def _read_labels(cells: pa.Array, notation: Notation, _: pa.DataType) -> Parsed:
    labels = _texts(cells)
    words = pc.utf8_lower(labels)
    is_blank = pc.is_in(words, _BLANKS)
    for word in labels.filter(pc.and_(is_blank, pc.not_equal(labels, "")))[:1].to_pylist():
        notation.note(f"the choice {word!r} was read as no choice; if it is a label, rename it")
    for word in labels.filter(pc.is_in(words, _ANSWERS))[:1].to_pylist():
        notation.note(f"the choice {word!r} was read as a label, so at most one job with it runs")
    return Parsed(pc.if_else(is_blank, None, labels), {})


def _read_answers(cells: pa.Array, _: Notation, __: pa.DataType) -> Parsed:
    texts = _texts(cells).fill_null("")
    # A tick may come with the mark that draws it in colour.
    words = pc.utf8_rtrim(pc.utf8_lower(texts), "\ufe0f")
    is_yes = pc.is_in(words, _YES)
    is_no = pc.or_(pc.is_in(words, _NO), pc.is_in(words, _BLANKS))
    reasons = {
        position: f"{texts[position].as_py()[:60]!r} is neither yes nor no; give one of those, or nothing"
        for position in np.flatnonzero(~kinds.flags(pc.or_(is_yes, is_no))).tolist()
    }
    return Parsed(is_yes, reasons)


def _read_amounts(cells: pa.Array, notation: Notation, kind: pa.DataType) -> Parsed:
    parsed = NUMBER.read(cells, notation, kind)
    amounts = parsed.values.fill_null(0).to_numpy()
    for position in np.flatnonzero(~(np.isfinite(amounts) & (amounts >= 0))).tolist():
        parsed.reasons[position] = f"the value is {amounts[position]:g}; give a finite number >= 0"
    # A length of time would become seconds, which the other side of the cap need not be in.
    for position in np.flatnonzero(parsed.unit_of_each() & Unit.CLOCK).tolist():
        parsed.reasons[position] = "the value is a length of time; give a plain number"
    return parsed


def _read_uses(cells: pa.Array, notation: Notation, kind: pa.DataType) -> Parsed:
    parsed = _read_amounts(cells, notation, kind)
    if parsed.values.null_count > len(parsed.reasons):
        notation.note("a job with an empty cell under a cap uses none of it")
    return parsed._replace(values=parsed.values.fill_null(0))


NAMES = Parser(
    pa.list_(pa.int32()), _read_names, _holds_names, "list", "lists of ids", is_text=True, is_nested=True
)
"""Its type is that of the indices, which `link_prerequisites` makes of the texts."""
LABEL = Parser(pa.string(), _read_labels, ID.accepts, "label", "text or integers", is_text=True)
ANSWER = Parser(pa.bool_(), _read_answers, ID.accepts, "yes or no", "yes or no", is_text=True)
TEXT = ID._replace(type=pa.string())
CAP_AMOUNT = NUMBER._replace(read=_read_amounts, wanted="numbers")
CAP_USE = NUMBER._replace(read=_read_uses, wanted="numbers")
