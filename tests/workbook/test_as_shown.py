"""The workbook shows the text that the pages print, and a noted cell holds its formula on its own sheet."""

import io
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import ironcalc
import openpyxl
import pytest
from ratewright.dsl.review import load_review
from ratewright.renderers.workbook.number_formats import is_at_a_half
from support import bundled, write_review
from workbook.office import Workbook, cover_line, differences, needs_office, recalculate, unlike_the_pages

FROZEN = Path(__file__).parents[1] / "frozen" / "language-1"
FORMATS = ("0", "0.0%", "+0.0%", "0.##", "+0.#%", "0.00#", ".000", ".0#", "$0", "#,##0.00", "+$0", "+0.000")
VALUES = "-1.25%, 1.25%, 0.01%, -0.01%, 0, 75, -75, 0.5, -0.5, 1_234.565, -0.0004, 0.9996, 0.05%, -0.05%"
EDGES = f"""
dimension case = 1 to {VALUES.count(",") + 1}
value[case] = {VALUES}
base[case] = value + 1 show 0.0000
unformatted[case] = (base + 0.5 * case) / 3 * 3 / 2
{"".join(f"shown{n}[case] = base - 1 show {each}{chr(10)}" for n, each in enumerate(FORMATS))}
exhibit "A" "Formats"
    rows case
    columns unformatted, {", ".join(f"shown{n}" for n in range(len(FORMATS)))}
    for each case
        text "{" ".join(f"{{shown{n}}}" for n in range(len(FORMATS)))} {{unformatted}}"

dimension quarter quarters = "2019Q4" to "2020Q3"
dimension half halves = "2019H2" to "2020H2"
dimension month months = "2020-01" to "2020-03"
dimension year years = 2019 to 2020
lag = 1
last_quarter = max(quarter over quarter) - lag
last_half = max(half over half) - lag
last_month = max(month over month) - lag
last_year = max(year over year) - lag
due = last_day(last_quarter)
exhibit "B" "Periods"
    lines last_quarter, last_half, last_month, last_year, due
    text "{{last_quarter}}, {{last_half}}, {{last_month}}, {{last_year}}, {{due}}"
"""
NOTED = """
use methods.credibility
dimension year = 2022 to 2024
premium[year] "Premium" = 100, 200, 400
factor[year] "Factor" = 1.1, 1.2, 1.5
claims "Claims" = 270
load = 1.05
on_level[year] "On level" = premium * factor
loaded[year] "Loaded" = on_level * load
    round to 1
total "Total" = sum(loaded over year)
standard "Standard" = 1_080
credibility "Credibility" = square_root_rule(claims, standard)
again "Again" = credibility
exhibit "A" "Premium"
    rows year
    columns premium, factor, on_level, loaded
    lines total, claims, standard, credibility
"""
ODD = "one\x0btwo\x01 _x0041_ \uffff\x1b"
ODD_TEXT = """
dimension band = "1~5", "6*", "7?"
rate[band] = 237, 310, 400
chosen as band = "1~5"
other as band = "7?"
total = rate[chosen] + rate[other]
data "remarks.csv" [band]
    remark as text
again[band] = remark
exhibit "A" "Rate"
    rows band
    columns again
    lines total
    text "{again[band = chosen]}"
    chart "Rates" along band named remark with rate
"""
PROSE = """
change "Change" = 3.2% show +0.0%
limit = 3%
exhibit "A" "Memorandum"
    prose
        # Result

        The rate {change: "rises by #", "falls by #", "stays"}{", more than {limit}" where change > limit}.

        - One
        - Two

        | Item | Value |
        |---|--:|
        | Change | {change} |
"""


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reviews")
    remarks = f"band,remark\n1~5,{ODD}\n6*,b\n7?,c\n"
    folders = {
        name: write_review(folder / name, rules)
        for name, rules in (("edges", EDGES), ("noted", NOTED), ("prose", PROSE))
    }
    folders["odd"] = write_review(folder / "odd", ODD_TEXT, remarks=remarks)
    folders |= {name: FROZEN / name for name in ("periods", "settled", "ordered")}
    runs = {name: load_review(each).run() for name, each in folders.items()}
    return {name: Workbook(run) for name, run in (runs | {"starter": bundled("example-company")[1]}).items()}


CHANGES = {
    "edges": {"lag": 0, "value[case=6]": 0.0125, "value[case=1]": 0.00001},
    "noted": {"premium[year=2023]": 300, "claims": 2_000},
    "settled": {"losses[year=2022]": 800},
    "prose": {"change": -0.02},
    "ordered": {"claims[use=work,zone=town]": 50},
}


@pytest.fixture(scope="module")
def shown(books, tmp_path_factory):
    jobs = [(book, [{}, CHANGES.get(name, {})], book.names) for name, book in books.items()]
    return dict(zip(books, recalculate(tmp_path_factory.mktemp("office"), jobs, as_shown=True), strict=True))


@needs_office
@pytest.mark.parametrize("name", ["edges", "noted", "prose", "periods", "settled", "ordered", "starter"])
def test_recalculated_it_shows_what_the_pages_print(books, shown, name):
    # The residuals of an exact fit are nothing but binary noise, which no two programs share.
    assert [each for each in unlike_the_pages(books[name], shown[name][0]) if "e-1" not in each[2]] == []
    assert cover_line(shown[name][0], "State") == "OK"


@needs_office
def test_halves_zeros_and_whole_numbers(shown):
    rows = {row[0]: row[2:6] for row in shown["edges"][0]["A"]}
    assert rows["1"] == ["0", "-1.3%", "-1.3%", "-0.01"]
    assert rows["4"] == ["0", "0.0%", "0.0%", "0"]
    assert rows["6"] == ["75", "7500.0%", "+7500.0%", "75"]


@needs_office
def test_the_text_follows_changed_inputs(books, shown):
    rows = {row[0]: row[2:5] for row in shown["edges"][1]["A"]}
    assert (rows["1"], rows["6"]) == (["0", "0.0%", "0.0%"], ["0", "1.3%", "+1.3%"])
    assert "2020Q3, 2020H2, 2020-03, 2020, 2020-09-30" in [row[0] for row in shown["edges"][1]["B"]]
    assert "2020Q2, 2020H1, 2020-02, 2019, 2020-06-30" in [row[0] for row in shown["edges"][0]["B"]]
    changed = Workbook(books["noted"].run.again(CHANGES["noted"]))
    assert [each for each in unlike_the_pages(changed, shown["noted"][1]) if "what-if" not in each[2]] == []


def test_a_format_that_depends_on_the_value_has_a_rule_for_each_case(books):
    sheets = openpyxl.load_workbook(io.BytesIO(books["edges"].bytes))
    rules = {rule.dxf.numFmt.formatCode for each in sheets["B"].conditional_formatting for rule in each.rules}
    assert rules == {*(f'yyyy"Q{n}"' for n in (1, 2, 3, 4)), 'yyyy"H1"', 'yyyy"H2"'}
    row = next(row for row in sheets["A"].iter_rows() if row[0].value == "6")
    assert row[5].number_format == "0"


def test_a_noted_cell_holds_its_formula_on_its_own_sheet(books):
    sheet = openpyxl.load_workbook(io.BytesIO(books["noted"].bytes))["A"]
    rows = {str(row[0].value).split()[-1]: row for row in sheet.iter_rows()}
    at = {name: row[0].row for name, row in rows.items()}
    assert rows["2023"][3].value == f"=B{at['2023']}*C{at['2023']}"
    assert re.fullmatch(rf"=ROUND\(ROUND\(D{at['2023']}\*Constants!B\d+,9\),0\)", rows["2023"][4].value)
    assert rows["Total"][4].value == f"=SUM(E{at['2022']}:E{at['2024']})"
    assert rows["Credibility"][4].value == f"=MIN(SQRT(E{at['Claims']}/E{at['Standard']}),1)"


def test_control_characters_leave_the_file_well_formed(books):
    with zipfile.ZipFile(io.BytesIO(books["odd"].bytes)) as file:
        assert all(ElementTree.fromstring(file.read(each)) is not None for each in file.namelist())
    assert "one_x000B_two_x0001_ _x005F_x0041_ \ufffd_x001B_" in books["odd"].xml("A")


@needs_office
def test_a_member_may_hold_a_wildcard(shown):
    assert cover_line(shown["odd"][0], "State") == "OK"
    assert any("637" in row for row in shown["odd"][0]["A"])


def test_a_range_has_one_rule_for_ignored_errors(books):
    rules = re.findall(r"<ignoredError [^>]*>", books["noted"].xml("A"))
    assert rules == ['<ignoredError sqref="A1:XFD1048576" numberStoredAsText="1" formula="1"/>']


@needs_office
def test_an_accepted_warning_raises_no_flag_but_another_cell_does(shown):
    as_written, changed = shown["settled"]
    assert cover_line(as_written, "What the rules warn of") == "OK"
    assert any("A hailstorm." in row for row in as_written["Cover"])
    assert cover_line(changed, "What the rules warn of") == "WARNING"


@needs_office
def test_what_sorts_cells_or_fits_a_model_is_plain_and_guarded(shown):
    as_written, changed = shown["ordered"]
    assert any("fitting a model" in row[2] and "plain value" in row[1] for row in as_written["Cover"])
    assert cover_line(changed, "Inputs that shape") == "CHANGED"


@needs_office
def test_prose_keeps_its_shape_and_follows_the_inputs(shown):
    before, after = ([row[:2] for row in each["A"] if row[0]] for each in shown["prose"])
    assert before[-6:] == [
        ["Result", ""],
        ["The rate rises by 3.2%, more than 3%.", ""],
        ["• One", ""],
        ["• Two", ""],
        ["Item", "Value"],
        ["Change", "+3.2%"],
    ]
    assert (after[-5][0], after[-1][1]) == ("The rate falls by 2.0%.", "-2.0%")


@pytest.mark.parametrize("change", [{}, {"profit": 0.08}])
def test_the_starter_is_right_in_a_second_spreadsheet(books, tmp_path, change):
    book = books["starter"]
    (path := tmp_path / "starter.xlsx").write_bytes(book.poisoned())
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
    for cell, value in change.items():
        sheet, address = book.place(cell)
        model.update_cell_with_number(book.names.index(sheet), *openpyxl.utils.cell.coordinate_to_tuple(address), value)
    model.evaluate()

    def rows(name, read):
        sheet = book.names.index(name)
        _, bottom, _, right = model.get_sheet_dimensions(sheet)
        return [[read(sheet, row, column) for column in range(1, right + 1)] for row in range(1, bottom + 1)]

    def held(*place):
        value = model.get_cell_value(*place)
        dated = model.get_formatted_cell_value(*place)
        return repr(value) if isinstance(value, float) and not re.fullmatch(r"\d{4}-\d\d-\d\d", dated) else dated

    sheets = {name: rows(name, model.get_formatted_cell_value) for name in book.names}
    assert differences({"Figures": rows("Figures", held)}, book.run.again(change)) == []
    assert cover_line(sheets, "State") == "OK"
    # IronCalc rounds the binary value for display, so it can differ in the last digit of a half such as 1.07635.
    cells = [cell for page in book.book.pages for cell in page.cells() if cell.format]
    halves = {cell.text for cell in cells if is_at_a_half(cell.format, cell.value)}
    unlike = [line for _, _, line, _ in unlike_the_pages(book, sheets) if halves.isdisjoint(line.split(" | "))]
    assert bool(unlike) == bool(change)
