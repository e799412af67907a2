"""A text file as people really save it gives the clean file's instances."""

import bz2
import gzip
import unicodedata

import pytest

from pipeline.errors import UsageError
from pipeline.inputs.formats.text import records
from pipeline.inputs.source import open_input
from tests.inputs.reading import read, saved

HEADER = "instance_id,job_id,weight,processing_time,deadline\n"
BODY = '007,Tür,330.5,1300,"normal(mean=2480, sd=15)"\n007,0012,0.25,220.75,\nMálaga,a door,1240,400,1480.5\n'
CLEAN = HEADER + BODY
SEMICOLONS = (
    "instance_id;job_id;weight;processing_time;deadline\n"
    "007;Tür;330,5;1300;normal(mean=2480, sd=15)\n007;0012;0,25;220,75;\nMálaga;a door;1240;400;1480,5\n"
)
TABS = SEMICOLONS.replace(";", "\t")
INSTANCES = [
    {
        "instance_id": "007",
        "weights": [330.5, 0.25],
        "processing_times": [1300, 220.75],
        "job_ids": ["Tür", "0012"],
        "deadline_spec": "normal(mean=2480, sd=15)",
    },
    {
        "instance_id": "Málaga",
        "weights": [1240],
        "processing_times": [400],
        "job_ids": ["a door"],
        "deadline": 1480.5,
    },
]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "unicode text from excel": TABS.replace("\n", "\r\n").encode("utf-16"),
    "windows code page": CLEAN.encode("cp1252"),
    "two encodings": CLEAN.encode().replace("á".encode(), "á".encode("cp1252")),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break spaces": CLEAN.replace("a door", "a\xa0door").replace("1300", "1300\xa0"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "decimal commas": SEMICOLONS,
    "tabs": TABS,
    "bars": SEMICOLONS.replace(";", "|"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1300", "1.300").replace("1480", "1.480"),
    "thousands spaces": SEMICOLONS.replace("1300", "1\u202f300"),
    "thousands commas": CLEAN.replace("1300", '"1,300"'),
    "header in words": " Instance ID,Job-Id ,WEIGHT,Processing Time,Deadline\n" + BODY,
    "title": "Plan for May,,,,\nmade by: office, second floor\n\n" + CLEAN,
    "empty rows": HEADER + ",,,,\n\n" + BODY.replace("\n", "\n  \n") + ",,,,\n",
    "spaces after commas": CLEAN.replace(",", ", ").replace(",  sd", ", sd"),
    "trailing separator": HEADER + BODY.replace("\n", ",\n"),
    "short row": CLEAN.replace("220.75,", "220.75"),
    "unquoted spec": CLEAN.replace('"', ""),
    "words for nothing": CLEAN.replace("220.75,", "220.75,NaN"),
    "other column": HEADER.replace("\n", ",note\n") + BODY.replace("\n", ',"two\nlines"\n'),
    "currency": CLEAN.replace("330.5", "$330.50"),
    "totals": CLEAN + "Total,,1570.75,1920.75,\n",
    "header repeated": CLEAN.replace("Málaga", HEADER + "Málaga"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block", [40, 1 << 20])
def test_form_gives_the_clean_result(tmp_path, monkeypatch, form, block):
    monkeypatch.setattr(records, "_CHARACTERS_PER_BLOCK", block)
    assert read(saved(tmp_path, FORMS[form])) == INSTANCES


@pytest.mark.parametrize(("suffix", "compress"), [("gz", gzip.compress), ("bz2", bz2.compress)])
def test_compressed_text(tmp_path, suffix, compress):
    assert read(saved(tmp_path, compress(CLEAN.encode()), f"jobs.csv.{suffix}")) == INSTANCES


@pytest.mark.parametrize(
    ("names", "codec"),
    [
        (["Покраска корпуса", "Сборка двигателя"], "cp1251"),
        (["Иван Петров"], "cp1251"),
        (["塗装の検査をする", "エンジンの組み立て"], "cp932"),
        (["检查油漆的工作", "组装发动机"], "gbk"),
        (["페인트 검사하기", "엔진을 조립하다"], "cp949"),
    ],
)
def test_code_page_of_another_script_is_guessed_aloud(tmp_path, names, codec):
    path = saved(
        tmp_path, ("job_id,weight,processing_time\n" + "".join(f"{n},1,2\n" for n in names)).encode(codec)
    )
    assert read(path, deadline="5")[0]["job_ids"] == names
    assert f"was read as {codec}" in open_input(str(path), None, "5").notes[0]


@pytest.mark.parametrize(
    ("cell", "number"),
    [("1e3", 1000), ("12.5%", 0.125), ("1:02:03", 3723), ("1 days 00:00:01.5", 86401.5), ("1'234.5", 1234.5)],
)
def test_spellings_of_a_number(tmp_path, cell, number):
    path = saved(tmp_path, f"weight,processing_time,deadline\n1,{cell},5\n")
    assert read(path)[0]["processing_times"] == [number]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('weight,processing_time\n"1,234",5\n', "'1,234' is ambiguous"),
        ("weight;processing_time\n1,234;5\n", "'1,234' is ambiguous"),
        ("weight;processing_time\n1.234;5\n", "'1.234' is ambiguous"),
        ("weight\tprocessing_time\n1.234\t0,5\n2\t0.5\n", "'1.234' is ambiguous"),
        ("weight,processing_time\n1,1:30\n", "hours or minutes"),
        ("weight,processing_time\n1,234,5\n2,3\n", "more cells than names"),
        ("weight,processing_time\n#DIV/0!,5\n", "'#DIV/0!' is not a number"),
    ],
)
def test_a_doubtful_cell_is_named_with_its_row(tmp_path, text, cause):
    (fault,) = read(saved(tmp_path, text), deadline="5")[0]["faults"]
    assert cause in fault
    assert "row 2" in fault


def test_an_unsettled_point_between_tabs_is_read_aloud(tmp_path):
    path = saved(tmp_path, "weight\tprocessing_time\tdeadline\n1.234\t5\t9\n")
    assert read(path)[0]["weights"] == [1.234]
    assert "read as a decimal mark" in open_input(str(path)).notes[0]


@pytest.mark.parametrize("rows", ["a,1,2\nb,3,4\ntotal recall,4,9\n", "a,1,2\nSubtotal,3,4\nb,4,9\n"])
def test_a_job_called_total_is_kept_aloud_unless_it_holds_the_sums(tmp_path, rows):
    path = saved(tmp_path, "job_id,weight,processing_time\n" + rows)
    assert read(path, deadline="5")[0]["weights"] == [1, 3, 4]
    assert "was read as a job" in open_input(str(path), None, "5").notes[0]


@pytest.mark.parametrize("lists", ['"[1, 2.5]","[3, 4]"', '"{1,2.5}","{3,4}"', "1;2.5,3;4", "[1. 2.5],[3 4]"])
def test_wide_text(tmp_path, lists):
    path = saved(tmp_path, f"weights,processing_times,deadline,epsilon\n{lists},5,0.1\n")
    wanted = {"weights": [1, 2.5], "processing_times": [3, 4], "deadline": 5, "epsilon": 0.1}
    assert read(path) == [{"instance_id": 0, **wanted}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER + '1,"open,1,2,3\n1,b,1,2,3\n', "row 2 of .* opens a quote"),
        (b"PK\x03\x04 half a workbook", "not a zip file"),
        (bytes(range(256)) * 4, "neither parquet nor text|has no column"),
        ("weight,Weight,processing_time\n1,2,3\n", "rename or remove all but one"),
    ],
)
def test_unusable_text(tmp_path, content, message):
    with pytest.raises(UsageError, match=message):
        read(saved(tmp_path, content), deadline="5")


@pytest.mark.parametrize("block", [7, 64, 150])
@pytest.mark.parametrize("end", ["", "\n", "\r\nb,3,4\r\n"])
def test_the_limit_on_a_line_is_exact(tmp_path, monkeypatch, block, end):
    monkeypatch.setattr(records, "LONGEST_LINE", 200)
    monkeypatch.setattr(records, "_CHARACTERS_PER_BLOCK", block)

    def with_line_of(length):
        line = ",1,2".rjust(length, "x")
        return saved(tmp_path, f"job_id,weight,processing_time\na,5,6\n{line}{end}")

    assert read(with_line_of(200), deadline="5")[0]["weights"][:2] == [5, 1]
    with pytest.raises(UsageError, match="past the limit of 200 characters"):
        read(with_line_of(201), deadline="5")


@pytest.mark.parametrize(
    "text", ["x" * 201 + "\n" + CLEAN, CLEAN.replace("a door", '"' + "door\n" * 50 + '"')]
)
def test_the_limit_holds_for_a_title_and_for_lines_that_quotes_join(tmp_path, monkeypatch, text):
    monkeypatch.setattr(records, "LONGEST_LINE", 200)
    monkeypatch.setattr(records, "_CHARACTERS_PER_BLOCK", 40)
    with pytest.raises(UsageError, match="past the limit of 200 characters"):
        read(saved(tmp_path, text))
