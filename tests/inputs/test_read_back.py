"""Whatever is written by the rules of a notation is read back."""

import csv
import io
import json
import unicodedata
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import UsageError
from pipeline.inputs.cells.lists import lists
from pipeline.inputs.cells.notation import Notation
from pipeline.inputs.cells.numbers import numbers
from pipeline.inputs.columns.table import COLUMNS
from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.text.encodings import detect_encoding
from pipeline.inputs.formats.text.header import find_header
from tests.inputs.reading import read, saved

AMOUNTS = st.floats(0, 1e300) | st.integers(0, 10**15)
AWKWARD = st.text("ab7 ,;|'\"\\[](){}é漢\t\n", max_size=8)
IDS = AWKWARD.map(str.strip).filter(bool)
SEPARATORS = st.sampled_from(",;\t|")
KNOWN = Known({"weight": "weight", "processingtime": "processing_time", "jobid": "job_id"}, COLUMNS)


def _numbers(cells):
    found = numbers(cells, Notation(lambda: [[cells]], ",", lambda _: None))
    assert not found.reasons
    return found.values.to_pylist()


@given(
    st.lists(st.decimals(0, 10**12, places=3), min_size=1, max_size=5),
    st.sampled_from([("", "."), (",", "."), ("'", "."), (" ", "."), ("", ","), (".", ","), ("\u202f", ",")]),
    st.sampled_from(["{}", "${}", "{} €", " {} ", "+{}"]),
)
def test_numbers_in_a_local_notation(amounts, marks, form):
    amounts = [*amounts, Decimal("0.5")]  # It shows which mark is the decimal one.
    local = str.maketrans({",": marks[0], ".": marks[1]})
    cells = pa.array([form.format(f"{amount.normalize():,f}".translate(local)) for amount in amounts])
    assert _numbers(cells) == list(map(float, amounts))


@given(st.decimals(0, 999, places=2))
def test_percentages(share):
    assert _numbers(pa.array([f"{share}%"])) == [float(share / 100)]


@given(st.integers(0, 10**10))
def test_durations_as_python_and_pandas_print_them(milliseconds):
    length = pd.Timedelta(milliseconds=milliseconds)
    cells = [str(length), str(timedelta(milliseconds=milliseconds)), length.isoformat(), f"{milliseconds} ms"]
    assert _numbers(pa.array(cells)) == [milliseconds / 1000] * 4
    assert _numbers(pa.array([milliseconds], pa.duration("ms"))) == [milliseconds / 1000]


@given(st.lists(st.none() | st.floats(0, 2.0**100, width=32), min_size=1))
def test_a_narrow_float_is_what_it_prints_as(amounts):
    printed = [amount and float(str(np.float32(amount))) for amount in amounts]
    assert _numbers(pa.array(amounts, pa.float32())) == printed


@given(st.lists(AMOUNTS, max_size=30))
def test_lists_of_numbers(amounts):
    items = list(map(repr, amounts))
    with np.printoptions(floatmode="unique"):
        by_numpy = [str(np.array(amounts, float)), repr(list(np.array(amounts, float)))]
    texts = [
        str(amounts),
        str(tuple(amounts)),
        "{" + ",".join(items) + "}",
        f"c({', '.join(items)})",
        *by_numpy,
    ]
    texts += [separator.join(items) for separator in ";| " if items]
    found = lists(pa.array(texts)).to_pylist()
    assert [list(map(float, each)) for each in found] == [amounts] * len(texts)


@given(st.lists(AWKWARD, max_size=4))
def test_lists_of_quoted_ids(ids):
    texts = [str(ids), str(tuple(ids)), json.dumps(ids), json.dumps(ids, separators=",:"), str(np.array(ids))]
    assert lists(pa.array(texts), of_ids=True).to_pylist() == [ids] * len(texts)


@given(
    st.lists(st.just("test_a") | st.text("a1,; ", max_size=4).map("test[{}]".format), min_size=1, max_size=4),
    st.sampled_from(";|, "),
)
def test_lists_of_bare_ids(ids, separator):
    texts = [separator.join(ids), f"[{separator.join(ids)}]"]
    assert lists(pa.array(texts), of_ids=True).to_pylist() == [ids] * 2


@given(
    st.permutations(["Weight", "processing time", "JOB_ID", "remark", ""]),
    st.lists(st.lists(AWKWARD | st.just("weight"), max_size=3, unique=True), max_size=4),
    SEPARATORS,
)
def test_a_header_below_titles(names, titles, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows([*titles, names, range(5), range(5)])
    header = find_header(text.getvalue(), KNOWN)
    assert (header.separator, header.names, header.rows_above_data) == (separator, names, len(titles) + 1)


@given(st.text(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]))
def test_unicode_encodings(rest, codec):
    text = "weight,processing_time,job_id\n" * 3 + rest[:20]
    encoding = detect_encoding(io.BytesIO(text.encode(codec)))
    assert text.encode(codec).decode(encoding.codec, encoding.errors) == text
    assert encoding.guess is None


@given(st.lists(st.from_regex(r"[A-Z][a-z]{1,4}[éüñßçåø][a-z]{0,4}", fullmatch=True), min_size=1))
def test_western_names_in_the_windows_code_page(names):
    stored = "\n".join(names).encode("cp1252")
    encoding = detect_encoding(io.BytesIO(stored))
    assert (stored.decode(encoding.codec, encoding.errors).split(), encoding.guess) == (names, "Windows-1252")


@given(
    jobs=st.lists(st.tuples(IDS, AMOUNTS, st.integers(0, 999)), min_size=1, max_size=4),
    separator=SEPARATORS,
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_a_file_by_the_csv_rules(tmp_path, jobs, separator, quoting, ending):
    jobs = [*jobs, ("last", 0.5, 1)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([("job_id", "weight", "processing_time"), *jobs])
    (instance,) = read(saved(tmp_path, unicodedata.normalize("NFD", text.getvalue())), deadline="5")
    assert (
        list(zip(instance["job_ids"], instance["weights"], instance["processing_times"], strict=True)) == jobs
    )


PIECES = [*",;|\t\n\"'\\[]().:% 0e\0", "1,234", "12", "PT", "h", "Total", "normal(", "np.float64(", "1e999"]


@given(
    header=st.sampled_from(["weight,processing_time,job_id,deadline", "weights,processing_times,job_ids"]),
    pieces=st.lists(st.sampled_from(PIECES), max_size=40),
)
def test_any_text_gives_instances_or_a_message(tmp_path, header, pieces):
    with suppress(UsageError):
        for instance in read(saved(tmp_path, f"{header}\n{''.join(pieces)}"), deadline="5"):
            assert "faults" in instance or {"weights", "processing_times"} <= instance.keys()
