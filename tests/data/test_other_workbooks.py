"""Workbooks in .xls, .xlsb and .ods, those that other programs write, and packed text."""

import gzip
import io
import re
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from ratewright.dsl import limits

from data.reviews import Loaded, narrowed, refusal, workbook

SAMPLES = Path(__file__).with_name("samples")
ZONES = 'dimension zone\ndata "t.csv" [zone]\n    premium\n'
TRIANGLE = 'dimension year numbers\ndimension age numbers\ndata "t.csv" [year, age]\n    paid across age\n'
ROWS = [["zone", "premium"], ["a", 5], ["b", 7]]


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def binary_workbook(rows, first_row=0):
    """An .xlsb file with just the records that a reader needs. None is the error #N/A."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        kind, body = (
            (3, b"\x2a")
            if value is None
            else (6, text(value))
            if isinstance(value, str)
            else (5, struct.pack("<d", value))
        )
        return record(kind, struct.pack("<II", column, 0) + body)

    lines = [0, *range(first_row + 1, first_row + len(rows))]
    cells = b"".join(
        record(0, struct.pack("<I", line) + bytes(13)) + b"".join(cell(*each) for each in enumerate(row))
        for line, row in zip(lines, rows, strict=True)
    )
    links = '<Relationships><Relationship Id="rId1" Type="x/worksheet" Target="worksheets/sheet1.bin"/></Relationships>'
    book = record(131) + record(143) + record(156, bytes(8) + text("rId1") + text("S")) + record(144) + record(132)
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 1)) + record(145) + cells + record(146)
    return zipped(
        {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/worksheets/sheet1.bin": sheet + record(130)}
    )


@pytest.fixture(params=["xls", "ods"])
def sample(request):
    return {f"t.{request.param}": (SAMPLES / f"sample.{request.param}").read_bytes()}


def test_cells_are_read_as_the_spreadsheet_shows_them(tmp_path, sample):
    loaded = Loaded(tmp_path, ZONES + "    start as date\n    open as yes/no", sample)
    assert (loaded["premium"], loaded["open"]) == ({"02494": 1200.5, "west": 2401}, {"02494": 1, "west": 0})
    assert loaded["start"] == {"02494": "2020-02-29", "west": "1950-01-01"}


def test_names_errors_and_merged_keys(tmp_path, sample):
    assert Loaded(tmp_path, narrowed(TRIANGLE, 'range "Paid"'), sample)["paid"] == {
        "2020 12": 1,
        "2020 24": 2,
        "2021 12": 3,
    }
    assert "`#DIV/0!`, which is a spreadsheet error" in refusal(tmp_path, narrowed(TRIANGLE, 'range "E6:G8"'), sample)
    rules = 'dimension region\ndimension class\ndata "t.csv" [region, class]\n    rate'
    assert Loaded(tmp_path, rules, sample)["rate"] == {"north a": 1, "north b": 2}


def test_a_binary_workbook(tmp_path):
    assert Loaded(tmp_path, ZONES, {"t.xlsb": binary_workbook(ROWS)})["premium"] == {"a": 5, "b": 7}
    assert "`#N/A`, which is a spreadsheet error" in refusal(
        tmp_path, ZONES, {"t.xlsb": binary_workbook([*ROWS, ["c", None]])}
    )
    assert "past the limit" in refusal(tmp_path, ZONES, {"t.xlsb": binary_workbook(ROWS, 20_000_000)})


def test_the_limit_on_cells_holds_for_every_kind(tmp_path, sample, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 20)
    assert "past the limit of 20 cells" in refusal(tmp_path, ZONES, sample)


def test_repeated_rows_are_counted_before_they_are_made(tmp_path, monkeypatch):
    parts = parts_of((SAMPLES / "sample.ods").read_bytes())
    repeated = b'<table:table-row table:number-rows-repeated="900000000" '
    files = {"t.ods": zipped(parts | {"content.xml": parts["content.xml"].replace(b"<table:table-row ", repeated, 1)})}
    assert "past the limit of 30,000,000 cells" in refusal(tmp_path, ZONES, files)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000)
    assert "unpacks to" in refusal(tmp_path, ZONES, files)


def test_a_newer_format_is_preferred_as_a_stand_in(tmp_path, sample):
    loaded = Loaded(tmp_path, ZONES, sample | {"t.xlsx": workbook({"S": ROWS})})
    assert loaded["premium"] == {"a": 5, "b": 7} and "Nothing reads the file" in loaded.warnings


@pytest.mark.parametrize("form", ["no folder", "capitals", "no addresses"])
def test_workbooks_from_other_programs(tmp_path, form):
    def changed(rows):
        parts = parts_of(workbook({"S": rows}))
        if form == "no folder":
            parts = {name.removeprefix("xl/"): content.replace(b"xl/", b"") for name, content in parts.items()}
        elif form == "capitals":
            parts = {name.replace("xl/work", "xl/Work"): content for name, content in parts.items()}
        else:
            parts = {name: re.sub(rb' r="[A-Z]*\d+"', b"", content) for name, content in parts.items()}
        return {"t.xlsx": zipped(parts)}

    assert Loaded(tmp_path, ZONES, changed(ROWS))["premium"] == {"a": 5, "b": 7}
    assert "spreadsheet error.\n  data/t.xlsx, sheet S, line 4" in refusal(
        tmp_path, ZONES, changed([*ROWS, ["c", "#N/A"]])
    )


def test_a_zero_is_a_stand_in_only_if_no_formula_has_a_result(tmp_path):
    def written(*results):
        with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ROWS[0])
            for row, result in enumerate(results, 1):
                sheet.write(row, 0, f"z{row}")
                sheet.write_formula(row, 1, f"={row}-1", None, result)
        return {"t.xlsx": stream.getvalue()}

    assert "saved without its result" in refusal(tmp_path, ZONES, written(0, 0))
    assert Loaded(tmp_path, ZONES, written(0, 1))["premium"] == {"z1": 0, "z2": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"t.csv": "zone,premium\na,1\n"}), "a zip archive"),
        (b"<html><table><tr><td>zone", "a web page or XML"),
        (b'<?xml version="1.0"?><Workbook>', "a web page or XML"),
    ],
    ids=["zip", "html", "xml"],
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path, content, cause):
    assert cause in refusal(tmp_path, ZONES, {"t.xls": content})


def test_gzip(tmp_path, monkeypatch):
    packed = gzip.compress(("zone;premium\na;5,5\n" + "\n" * 2_000).encode("utf-16"))
    assert Loaded(tmp_path, ZONES, {"t.csv.gz": packed})["premium"] == {"a": 5.5}
    assert "cut short" in refusal(tmp_path, ZONES, {"t.csv.gz": packed[:-9]})
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000)
    assert "past the limit of 1,000" in refusal(tmp_path, ZONES, {"t.csv.gz": packed})
