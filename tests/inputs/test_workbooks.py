"""Excel and OpenDocument files."""

import re
from datetime import date, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from openpyxl.worksheet.formula import ArrayFormula

from pipeline.errors import UsageError
from pipeline.inputs.formats.workbooks import books
from tests.inputs.reading import INSTANCE, JOBS, noted, read

NAMES = ["job_id", "weight", "processing_time", "deadline"]
ROWS = [NAMES[:3], *zip(*JOBS.values(), strict=True)]


def _excel(folder, change=lambda _: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(folder / "plan.xlsx")
    return folder / "plan.xlsx"


def _edit(path, old, new):
    """Change the markup, to what openpyxl does not write."""
    with ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(old in text for text in members.values())
    with ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text.replace(old, new))
    return path


def _open_document(folder, *rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with ZipFile(folder / "plan.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="a">'
            f"{table}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "plan.ods"


def _cell(value, more=""):
    kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
    return f'<table:table-cell {more} office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'


def test_the_sheet_with_jobs_is_found_below_its_title(tmp_path):
    path = _excel(tmp_path, Cover=[["Plan"]], Jobs=[["May"], [], *([None, *row] for row in ROWS)])
    assert read(path, deadline="45") == [INSTANCE]
    assert not noted(path, deadline="45")


def test_a_choice_of_sheets(tmp_path):
    path = _excel(tmp_path, May=ROWS, June=ROWS[:2])
    assert read(path, deadline="45") == [INSTANCE]
    assert "'May' was read, but not 'June'" in noted(path, deadline="45")
    assert read(path, deadline="45", sheet="june")[0]["weights"] == [40]
    with pytest.raises(UsageError, match="its sheets are 'May' and 'June'"):
        read(path, deadline="45", sheet="July")


def test_merged_ids_are_filled_down(tmp_path):
    days = {"mon": pd.DataFrame(JOBS), "tue": pd.DataFrame(JOBS)[1:]}
    pd.concat(days, names=["instance_id", "line"]).to_excel(tmp_path / "plan.xlsx")
    found = read(tmp_path / "plan.xlsx", deadline="45")
    assert {each["instance_id"]: each["weights"] for each in found} == {"mon": [40, 25, 70], "tue": [25, 70]}


def test_a_merged_weight_does_not_count_twice(tmp_path):
    path = _excel(tmp_path, lambda sheet: sheet.merge_cells("B2:B3"), Jobs=ROWS)
    assert "weight: in row 3, the value is missing" in read(path, deadline="45")[0]["faults"][0]


def test_cells_of_every_type(tmp_path):
    rows = [NAMES, [date(2031, 1, 5), 1.234, time(1, 30), timedelta(hours=26)], [1.5, "7", "5 min"]]
    path = _excel(tmp_path, Jobs=rows)
    cells = {"weights": [1.234, 7], "processing_times": [5400, 300], "job_ids": ["2031-01-05", "1.5"]}
    assert read(path) == [{"instance_id": 0, **cells, "deadline": 93600}]
    assert not noted(path)


def test_only_text_shows_the_decimal_mark(tmp_path):
    path = _excel(tmp_path, Jobs=[NAMES, ["a", 1.234, "0,5", 9], ["b", "1.234", 0.25]])
    assert read(path)[0]["weights"] == [1.234, 1234]


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("#REF!", "'#REF!' is not a number"),
        ("=B2*2", "'=B2*2' is a formula without"),
        (date(2031, 1, 5), "is a date"),
    ],
)
def test_a_bad_deadline_does_not_pass_for_none(tmp_path, cell, fault):
    assert fault in read(_excel(tmp_path, Jobs=[NAMES, ["a", 1, 2, cell]]), deadline="45")[0]["faults"][0]


def test_a_formula_counts_once_it_was_calculated(tmp_path):
    def with_result(result):
        path = _excel(tmp_path, Jobs=[NAMES, ["a", "=C2*3", 2, 9]])
        with ZipFile(path) as archive:
            empty = (
                archive.read("xl/worksheets/sheet1.xml").decode().partition("</f>")[2].partition("</c>")[0]
            )
        return read(_edit(path, f"</f>{empty}", f"</f><v>{result}</v>"))[0]

    assert with_result(6)["weights"] == [6]
    assert "is a formula without its result" in with_result(0)["faults"][0]


def test_hidden_rows_are_read_aloud(tmp_path):
    path = _excel(tmp_path, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), Jobs=ROWS)
    assert read(path, deadline="45") == [INSTANCE]
    assert "hidden rows (3)" in noted(path, deadline="45")


def test_open_document_with_merged_repeated_and_time_cells(tmp_path):
    hour = '<table:table-cell office:value-type="time" office:time-value="PT01H00M00S"/>'
    path = _open_document(
        tmp_path,
        "".join(map(_cell, ["instance_id", *NAMES[:3]])),
        _cell("mon", 'table:number-rows-spanned="2"') + _cell(5, 'table:number-columns-repeated="2"') + hour,
        "<table:covered-table-cell/>" + _cell("b") + _cell(2.5) + hour,
    )
    cells = {"weights": [5, 2.5], "processing_times": [3600, 3600], "job_ids": ["5", "b"]}
    assert read(path, deadline="8h") == [{"instance_id": "mon", **cells, "deadline_spec": "8h"}]


def test_a_small_file_that_would_fill_the_memory(tmp_path):
    far_cell = _excel(tmp_path, lambda sheet: sheet.cell(1_000_000, 16_000, 1), Jobs=ROWS)
    with pytest.raises(UsageError, match="past the limit of 20,000,000 cells"):
        read(far_cell, deadline="45")
    repeated_text = _open_document(tmp_path, _cell("x" * 30_000, 'table:number-columns-repeated="16000"'))
    with pytest.raises(UsageError, match=r"past the limit of .* characters"):
        read(repeated_text, deadline="45")


@pytest.mark.parametrize(
    ("limit", "unit"), [("_MOST_BYTES", "bytes unpacked"), ("LONGEST_LINE", "characters")]
)
def test_the_limits_hold_after_decompression(tmp_path, monkeypatch, limit, unit):
    monkeypatch.setattr(books, limit, 50_000)
    path = _edit(_excel(tmp_path, Jobs=[NAMES, *[[0, 1, 2, 3]] * 2]), 't="n"><v>0<', 't="s"><v>0<')
    with ZipFile(path, "a", ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 40_000}</t></si></sst>")
    with pytest.raises(UsageError, match=f"past the limit of 50,000 {unit}"):
        read(path)


def _repack(path, change):
    """Give each part of the archive the name and the text that `change` returns for it."""
    with ZipFile(path) as archive:
        members = [change(name, archive.read(name).decode()) for name in archive.namelist()]
    with ZipFile(path, "w") as archive:
        for name, text in members:
            archive.writestr(name, text)
    return path


def _with_results(path, settings, *results):
    """Store results for the formulas, in the order of the cells, and replace the settings for calculating."""
    waiting = iter(results)

    def change(name, text):
        text = re.sub(r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(waiting)}</v>", text)
        return name, re.sub("<calcPr .*?/>", f"<calcPr {settings}/>", text)

    return _repack(path, change)


def _formatted(number_format, epoch=CALENDAR_WINDOWS_1900):
    def change(sheet):
        sheet.parent.epoch = epoch
        for cell in sheet["C"][1:]:
            cell.number_format = number_format

    return change


@pytest.mark.parametrize(
    "after",
    [
        '<extLst><ext><x:sparkline xmlns:x="urn:a"><x:f>Jobs!B2:B4</x:f></x:sparkline></ext></extLst>',
        '<extLst><ext><formula1 xmlns="urn:a"><f>Lists!A1:A9</f><v>0</v></formula1></ext></extLst>',
    ],
)
def test_formulas_outside_the_cells_change_no_cell(tmp_path, after):
    path = _edit(_excel(tmp_path, Jobs=ROWS), "</worksheet>", after + "</worksheet>")
    assert read(path, deadline="45") == [INSTANCE]
    assert not noted(path, deadline="45")


MANUAL = 'calcMode="manual" calcOnSave="0"'
FORMULAS = [NAMES, ["a", 4, "=B2*2", 9], ["b", 5, "=B3*2"]]


@pytest.mark.parametrize("settings", [MANUAL, 'fullCalcOnLoad="1"', 'calcCompleted="0"'])
@pytest.mark.parametrize("zero", ["0", "0.0"])
def test_a_stored_zero_is_no_result_if_nothing_was_calculated(tmp_path, settings, zero):
    path = _with_results(_excel(tmp_path, Jobs=FORMULAS), settings, zero, zero)
    assert "'=B2*2' is a formula without its result" in read(path)[0]["faults"][0]


@pytest.mark.parametrize(
    ("settings", "results", "note"),
    [
        ('fullCalcOnLoad="1"', [8, 0], "the formula in row 3 stores 0 as the processing_time"),
        ("", [0, 0], "the formulas in rows 2 and 3 store 0 as the processing_time"),
        (MANUAL, [8, 10], "may be out of date"),
        ("", [8, 0], None),
        ('calcMode="manual"', [8, 10], None),
    ],
)
def test_stored_results_that_are_in_doubt(tmp_path, settings, results, note):
    path = _with_results(_excel(tmp_path, Jobs=FORMULAS), settings, *results)
    assert read(path)[0]["processing_times"] == results
    assert note in noted(path) if note else not noted(path)


def test_an_array_formula_without_a_result_is_a_fault_in_all_its_cells(tmp_path):
    formula = ArrayFormula("C2:C3", "=B2:B3*2")
    rows = [["instance_id", *NAMES[1:]], ["a", 4, formula, 9], ["b", 5, 0, 9]]
    found = read(_with_results(_excel(tmp_path, Jobs=rows), MANUAL, 0))
    assert ["is a formula without its result" in each["faults"][0] for each in found] == [True, True]


@pytest.mark.parametrize("cell", ["#REF!", "=D2"])
def test_an_id_that_is_no_result_is_read_aloud(tmp_path, cell):
    path = _excel(tmp_path, Jobs=[["instance_id", *NAMES[1:]], [cell, 1, 2, 9]])
    assert f"'{cell}' in row 2 is no result, but was read as the instance_id" in noted(path)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("number_format", ["h:mm", "hh:mm:ss", "mm:ss", 'd "days" h:mm', "[h]:mm"])
def test_a_day_or_more_in_the_format_of_a_clock(tmp_path, epoch, number_format):
    days = [0.25, 1, 1.5, 59, 60, 61.5]
    rows = [NAMES[:3], *([f"job {each}", 1, each] for each in days)]
    path = _excel(tmp_path, _formatted(number_format, epoch), Jobs=rows)
    assert read(path, deadline="8h")[0]["processing_times"] == [86400 * each for each in days]


@pytest.mark.parametrize(("number_format", "days"), [("yyyy-mm-dd", 3), ("h:mm", 47_000.5), ("h:mm", -0.25)])
def test_a_date_or_a_negative_time_is_no_length_of_time(tmp_path, number_format, days):
    path = _excel(tmp_path, _formatted(number_format), Jobs=[NAMES[:3], ["a", 1, days]])
    assert read(path, deadline="8h")[0]["faults"][0].startswith("processing_time: in row 2")


def _renamed(*pairs):
    def change(name, text):
        for old, new in pairs:
            name = name.replace(old, new)
            text = text.replace(old, new) if name.endswith(".rels") else text
        return name, text

    return change


@pytest.mark.parametrize(
    "change",
    [
        lambda name, text: (name.replace("/", "\\"), text),
        lambda name, text: (name.upper(), text),
        lambda name, text: ("/" + name, text),
        _renamed(("workbook.xml", "main.xml"), ("styles.xml", "looks.xml"), ("sheet1.xml", "Jobs.xml")),
        _renamed(("xl/", "book/")),
        _renamed(('"/xl/worksheets', '"../xl/Worksheets')),
        _renamed(('"/xl/worksheets', '"xl/worksheets')),
    ],
)
def test_parts_are_found_under_any_names(tmp_path, change):
    rows = [["instance_id", *NAMES[1:3]], ["a", 1, 0.25], ["a", 2, 1], ["b", "#N/A", 0.5]]
    good, bad = read(_repack(_excel(tmp_path, _formatted("h:mm"), Jobs=rows), change), deadline="8h")
    assert good["processing_times"] == [21600, 86400]
    assert bad["faults"][0].startswith("weight: in row 4")


def test_an_open_document_with_a_password(tmp_path):
    path = _open_document(tmp_path, _cell("a"))
    _edit(path, "<manifest:manifest/>", "<manifest:manifest><manifest:encryption-data/></manifest:manifest>")
    with pytest.raises(UsageError, match="is locked with a password"):
        read(path, deadline="45")


def test_an_excel_file_with_a_password(tmp_path):
    container = bytes.fromhex("d0cf11e0a1b11ae1").ljust(1024, b"\0") + "EncryptedPackage".encode("utf-16-le")
    (tmp_path / "plan.xlsx").write_bytes(container.ljust(2048, b"\0"))
    with pytest.raises(UsageError, match="is locked with a password"):
        read(tmp_path / "plan.xlsx", deadline="45")


def test_a_text_document_is_no_workbook(tmp_path):
    path = _repack(_excel(tmp_path, Jobs=ROWS), _renamed(("xl/", "word/"), ("workbook.xml", "document.xml")))
    with pytest.raises(UsageError, match="is a document and not a workbook"):
        read(path, deadline="45")


def test_sheets_whose_one_column_plays_both_roles(tmp_path):
    rows = [["Nightly", "draft"], ["test", "seconds"], ["login", 30]]
    path = _excel(tmp_path, Cover=[["Plan"]], May=rows, June=rows)
    columns = {"weight": "seconds", "processing_time": "seconds"}
    assert read(path, columns, "45")[0]["weights"] == [30]
    assert "'May' was read, but not 'June'" in noted(path, columns, "45")
