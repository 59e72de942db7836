"""Any file gives a result or a diagnostic, and a table that is written down is read back as it was."""

import contextlib
import csv
import gzip
import io
import os
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ratewright.dsl.data.loading import load_data
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.inspection.report import inspect_file

from data.reviews import Loaded, assert_size_makes_no_difference, parquet, program_of, save, workbook
from data.test_other_workbooks import SAMPLES, binary_workbook, parts_of, zipped

pytestmark = pytest.mark.once

RULES = [
    'dimension a\ndata "t.csv" [a]\n    b',
    'dimension a numbers every 12\ndata "t.csv" [a]\n    b as date sparse\n    read decimal comma',
    'dimension a dates every 3 months\ndata "t.csv" [a]\n    b as yes/no\n    read "-" as blank',
    'dimension a\ndimension c numbers\ndata "t.csv" [a, c]\n    b across c',
    'dimension a = x, y\ndimension c\ndata "t.csv" [a, c]\n    b across c as text',
    'dimension r records\ndimension a\ndata "t.csv" [r]\n    home column "a" as a sparse\n    b',
    'dimension a quarters\ndata "t.csv" [a]\n    b sparse\n    read without totals',
    'dimension a numbers\ndimension c months\ndata "t.csv" [a, c]\n    b across c\n    read without totals',
    'dimension a from "t.csv"',
    'data "t.csv"\n    a\n    b as text\n    read down',
]
WORDS = [
    *("a", "b", "c", "x", "y", "label", "value", "Total", "x Total", "", " ", "-", "#N/A", '"', "\n", "\0", "é", "yes"),
    *("0", "1", "01", "12", "24", "1.5", "1,5", "1,234", "1.234", "(5)", "5%", "1e308", "-1e308", "b 12", "Note: x"),
    *("1Q20", "2020-01", "All", "Statewide", "(1)", "(2)", "Average", "(2 rows affected)", "Year", "---"),
    *("2020-03-31", "2020-06-30", "9999-12-31", "1/2/2020", "13/2/2020", "2/13/2020"),
]
CELLS = st.sampled_from(WORDS) | st.sampled_from(["1", "12", "24", "x", "y"]) | st.text(max_size=3)
HEADINGS = st.sampled_from([["a", "b"], ["a", "b", "label"], ["a", "12", "24"], ["a", "c", "b"], ["b"], []])
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=int(os.environ.get("RATEWRIGHT_FUZZ_EXAMPLES", 100))
)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return [program_of(tmp_path_factory.mktemp("rules"), rules) for rules in RULES]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("review")


def survives(programs, folder, content=b"", frames=None):
    save(folder, {"t.csv": content})
    for program in programs:
        try:
            columns = load_data(program, [folder / "data"], frames or {}).columns
        except ReviewError as fault:
            assert all(each.place and each.hint for each in fault.diagnostics if "more problem" not in each.message)
            assert str(fault).startswith("error: ")
        else:
            assert not any(np.isinf(each).any() for each in columns.values())


def spoiled(content, changes):
    content = bytearray(content)
    for at, replacement in changes:
        content[at % len(content) : at % len(content) + 1] = replacement
    return bytes(content)


@seeded
@given(st.sampled_from([b"", b"a,b\n", b"\xff\xfe", b"PK\x03\x04", b"PAR1\x15", b"sep=;\n"]), st.binary())
def test_any_bytes(programs, folder, start, rest):
    survives(programs, folder, start + rest)


@seeded
@given(HEADINGS, st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=4), st.sampled_from(",;\t"))
def test_any_grid(programs, folder, headings, rows, separator):
    survives(programs, folder, "\n".join(separator.join(row) for row in [headings, *rows]))


@seeded
@given(HEADINGS, st.data())
def test_any_frame(programs, folder, headings, data):
    kinds = st.sampled_from([CELLS, st.floats(), st.integers(), st.dates(), st.datetimes(), st.booleans(), st.none()])
    height = data.draw(st.integers(0, 3))
    columns = {name: data.draw(st.lists(data.draw(kinds), min_size=height, max_size=height)) for name in headings}
    survives(programs, folder, frames={"t": pd.DataFrame(columns)})


ROWS = (
    st.lists(CELLS, max_size=5)
    | HEADINGS
    | st.just([])
    | st.lists(st.sampled_from(["1", "2", "3", "x", ""]), max_size=4)
)
SHEETS = st.lists(ROWS, max_size=9).map(lambda rows: "".join(",".join(row) + "\n" for row in rows))
CHANGES = st.lists(st.tuples(st.integers(0, 20_000), st.binary(min_size=1, max_size=1)), min_size=1, max_size=4)


@seeded
@given(SHEETS)
def test_any_sheet_of_several_tables(programs, folder, text):
    survives(programs, folder, text)


@settings(seeded, max_examples=seeded.max_examples // 4)
@given(SHEETS)
def test_whatever_inspect_prints_reads_the_file(folder, text):
    save(folder, {"t.csv": text})
    try:
        lines = inspect_file(folder / "data" / "t.csv")
    except ReviewError as fault:
        assert fault.diagnostics[0].hint
    else:
        assert len(Loaded(folder, "\n".join(lines)).program.tables) == sum(
            " = data " in each and each[0] != "#" for each in lines
        )


LABELS = st.sampled_from(["n", "s", "n", "s", "n Total", "Total", "Subtotal", "All", "Statewide", ""])
AMOUNTS = st.sampled_from(["1", "2", "3", "1", "2", "3", "6", "0", "0.5", '"1,500"', '"2,5"', ""])


@settings(seeded, max_examples=seeded.max_examples // 2)
@given(st.lists(st.tuples(LABELS, AMOUNTS), min_size=1, max_size=7), st.booleans(), st.booleans())
def test_any_records_are_read_alike_held_and_streamed(folder, rows, coded, without):
    lines = [
        f"{label if label not in ('n', 's') or not coded else f'P{at}'},{amount}\n"
        for at, (label, amount) in enumerate(rows)
    ]
    save(folder, {"t.csv": f"{'r' if coded else 'a'},b\n" + "".join(lines)})
    rules = 'dimension r records\ndata "t.csv" [r]\n    b sparse\n' + "    read without totals" * without
    assert_size_makes_no_difference(rules, [folder / "data"])


@seeded
@given(st.sampled_from(["xls", "gz"]), CHANGES)
def test_any_damage_to_an_old_workbook_or_a_packed_file(programs, folder, kind, changes):
    content = (SAMPLES / "sample.xls").read_bytes() if kind == "xls" else gzip.compress(b"a,b\nx,1\n", mtime=0)
    survives(programs[:1], folder, spoiled(content, changes))


@seeded
@given(st.sampled_from(["content.xml", "xl/workbook.bin", "xl/worksheets/sheet1.bin"]), CHANGES)
def test_any_damage_inside_an_ods_or_xlsb_file(programs, folder, part, changes):
    rows = [["a", "b"], ["x", 1.5], ["y", None]]
    parts = parts_of((SAMPLES / "sample.ods").read_bytes() if part == "content.xml" else binary_workbook(rows))
    survives(programs[:1], folder, zipped(parts | {part: spoiled(parts[part], changes)}))


@pytest.fixture(scope="module")
def book_parts():
    rows = [["a", "b", 12], ["x", 1.5, date(2020, 1, 1)], ["y", "#N/A", "=1+1"]]
    with zipfile.ZipFile(io.BytesIO(workbook({"S": rows}))) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


@seeded
@given(
    st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]),
    st.lists(
        st.tuples(st.integers(0, 5_000), st.sampled_from([b"", b"9", b"99999999", b"ZZZZ", b"<", b"e"])), max_size=3
    ),
)
def test_any_damage_to_a_workbook(programs, folder, book_parts, part, changes):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in book_parts.items():
            archive.writestr(name, spoiled(content, changes) if name == part else content)
    survives(programs[:1], folder, stream.getvalue())


@seeded
@given(st.lists(st.tuples(st.integers(0, 5_000), st.binary(min_size=1, max_size=1)), max_size=3))
def test_any_damage_to_a_parquet_file(programs, folder, changes):
    survives(programs[:1], folder, spoiled(parquet(a=["x", "y"], b=[1.5, 2]), changes))


@seeded
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["{:.2f}", "{:,.2f}", "${:,.2f}", "{:,.4f}"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_amounts_are_read_back_as_written(programs, folder, cents, separator, form, encoding, brackets):
    def written(amount):
        text = f"({form.format(-amount)})" if brackets and amount < 0 else form.format(amount)
        return text.translate(str.maketrans(".,", ",.")) if separator == ";" else text

    amounts = [each / 100 for each in cents]
    with contextlib.closing(io.StringIO()) as stream:
        csv.writer(stream, delimiter=separator).writerows([("a", "b"), *enumerate(map(written, amounts))])
        save(folder, {"t.csv": stream.getvalue().encode(encoding)})
    assert load_data(programs[0], [folder / "data"]).columns["b"].tolist() == amounts
