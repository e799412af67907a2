"""Cells as lists: Arrow's own, or text such as `[1, 2]`, `{1,2}`, `1;2` and `1 2`."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags, is_text, may_hold, stated_text, unwrapped

_SEPARATORS = ";|,"  # the strongest first
_BRACKETS = {"[": "]", "{": "}", "(": ")"}
# What Python, numpy, pandas and R print around a list or a value.
_CALLS = r"\b(?:(?:np|numpy)\.\w+|array|c|Decimal|Timedelta)\(|,\s*dtype=[^)]*"
_ONE_DURATION = r"(?i)\d [a-df-z]|\d(w[a-z]* \d+[dh]|d[a-z]* \d+[hm]|h[a-z]* \d+[ms]|m[a-z]* \d+s)"
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")"""
_ID_TOKEN = re.compile(rf"(?<![^\s,;|(]){_QUOTED}(?![^\s,;|)])|\w+|.", re.DOTALL)
_BARE, _SIMPLE = r"""[^\[\]{}()'"]*""", r"""[^\[\]{}()'"\\,;|\s]+"""
_EASY_IDS = (
    rf"""^(?:{_BARE}|\[{_BARE}\]|\{{{_BARE}\}}|\[(?:'{_SIMPLE}'(?:,? )?)*\]|\[(?:"{_SIMPLE}",? ?)*\])$"""
)


def lists(cells: pa.Array, of_ids: bool = False) -> pa.Array:
    """Return the cells as lists, whose items are still of any type."""
    cells = unwrapped(cells)
    if pa.types.is_null(cells.type):
        return pa.nulls(len(cells), pa.list_(pa.null()))
    if not is_text(cells.type):
        return cells
    return (_id_lists if of_ids else _number_lists)(stated_text(cells))


def lists_of_lists(cells: pa.Array) -> pa.Array:
    """Return the cells as lists whose items are lists, or the text of one."""
    cells = unwrapped(cells)
    if not is_text(cells.type):
        return lists(cells)
    return pa.array(map(_inner_lists, stated_text(cells).to_pylist()), pa.list_(pa.string()))


def _inner_lists(text: str | None) -> list[str | None] | None:
    if text is None:
        return None
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return [None if item in (None, []) else json.dumps(item) for item in json.loads(text)]
    return list(ids_in(text))


def as_lists(lengths: pa.Array, items: pa.Array) -> pa.Array:
    """Return the items cut into lists, with no list where the length is null."""
    offsets = np.concatenate(([0], lengths.fill_null(0).to_numpy().cumsum()))
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), items, mask=lengths.is_null())


def _number_lists(texts: pa.Array) -> pa.Array:
    if may_hold(texts, r"\("):
        texts = pc.replace_substring_regex(texts, _CALLS + r"|,?\)", "")
    return _split(pc.utf8_trim(texts, "[]{}() \t\n"), _ONE_DURATION)


def _split(inner: pa.Array, unbroken: str = "") -> pa.Array:
    """Split each cell at the strongest separator that it holds, or else at spaces."""
    split = pc.if_else(pc.equal(inner, ""), pa.scalar([], pa.list_(pa.string())), None)
    waiting = pc.not_equal(inner, "").fill_null(False)
    for separator in _SEPARATORS:
        if may_hold(inner, re.escape(separator)):
            chosen = pc.and_(waiting, pc.match_substring(inner, separator)).fill_null(False)
            split = _replaced(split, chosen, pc.split_pattern(inner, separator))
            waiting = pc.and_not(waiting, chosen)
    if waiting.true_count:
        split = _replaced(split, waiting, pc.utf8_split_whitespace(inner))
        if unbroken and (whole := pc.and_(waiting, pc.match_substring_regex(inner, unbroken))).true_count:
            split = _replaced(split, whole, pc.split_pattern(inner, ";"))
    return as_lists(pc.list_value_length(split), pc.utf8_trim(split.flatten(), " \t\n'\""))


def _replaced(cells: pa.Array, chosen: pa.Array, others: pa.Array) -> pa.Array:
    return others if chosen.true_count == len(cells) else pc.if_else(chosen, others, cells)


def _id_lists(texts: pa.Array) -> pa.Array:
    """Split lists of ids. Only cells with brackets or quotes inside them are taken apart one by one."""
    awkward = flags(pc.invert(pc.match_substring_regex(texts, _EASY_IDS)))
    split = _split(pc.utf8_trim(pc.if_else(awkward, None, texts), "[]{} \t\n"))
    if not awkward.any():
        return split
    found = pa.array(map(ids_in, texts.filter(awkward).to_pylist()), split.type)
    return pc.if_else(awkward, found.take(np.maximum(awkward.cumsum() - 1, 0)), split)


def ids_in(text: str) -> list[str]:
    """Split at separators that stand outside quotes and brackets.

    >>> ids_in("test[1;2];test[3]"), ids_in('["oak table", "bench, long"]')
    (['test[1;2]', 'test[3]'], ['oak table', 'bench, long'])
    """
    tokens = list(_outer_tokens(_unbracketed(text)))
    separator = next((mark for mark in _SEPARATORS if mark in tokens), None)
    items: list[list[str]] = [[]]
    for token in tokens:
        if token == separator or (separator is None and token.isspace()):
            items.append([])
        else:
            items[-1].append(token)
    ids = ["".join(item).strip() for item in items]
    return [_unquoted(each) for each in ids if each or (separator and not text.endswith(",)"))]


def _unbracketed(text: str) -> str:
    """Return a list without the brackets around all of it; those in `[a]x;y[b]` belong to the ids."""
    text = re.sub(r"^(?:c|array)(?=\(['\"\[])|,\s*dtype=[^)]{0,40}(?=\)$)", "", text)
    for _ in range(2):
        if _BRACKETS.get(text[:1]) != text[-1:] or _depth_ends_early(text[1:-1]):
            break
        text = text[1:-1].strip()
    return text


def _depths(text: str) -> Iterator[tuple[str, int]]:
    depth = 0
    for token in _ID_TOKEN.findall(re.sub(r"(?<=^\[)(?=['\"])|(?<=['\"])(?=\]$)", " ", text)):
        depth += (token in _BRACKETS) - (token in _BRACKETS.values())
        yield token, depth


def _depth_ends_early(inner: str) -> bool:
    return any(depth < 0 for _, depth in _depths(inner))


def _outer_tokens(text: str) -> Iterator[str]:
    """Yield the text in pieces, each bracket with all that it holds as one, if the brackets pair up."""
    tokens = list(_depths(text))
    paired = bool(tokens) and tokens[-1][1] == 0 and min(depth for _, depth in tokens) == 0
    held: list[str] = []
    for token, depth in tokens:
        held.append(token)
        if not (paired and depth):
            yield "".join(held)
            held = []


def _unquoted(item: str) -> str:
    if scalar := re.fullmatch(r"(?:np|numpy)\.\w+\((.*)\)", item, re.DOTALL):
        item = scalar[1]
    if not re.fullmatch(_QUOTED, item, re.DOTALL):
        return item
    if "\\" in item:
        for decode in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
                return decode(item).encode().decode()  # Half a surrogate pair cannot be stored.
    return item[1:-1]
