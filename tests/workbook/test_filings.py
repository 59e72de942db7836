"""The workbooks of the four filings, recalculated from scratch in LibreOffice, as written and with inputs changed."""

import os
import re

import numpy as np
import pytest
from attrs import evolve
from ratewright.dsl.audit.tieout import answer_keys, read_answer_key, tie_out
from ratewright.dsl.evaluation.values import Value
from ratewright.renderers.figures import listed_cells
from support import FILINGS, bundled
from workbook.office import Workbook, cover_line, differences, needs_office, number, recalculate, unlike_the_pages

CHANGES = {
    "nm-package-2021": [
        {"bg2_experience_latest_loss_costs[top=32]": 900_000, "scl_experience_experience_ratio[top=38,category=14]": 2},
        # Limits bind, and the analyses are run again; one type passes its limit only once another is capped.
        {
            "current_ipmf[top=31,coverage=bg2]": 1.45,
            "current_ipmf[top=36,coverage=olt]": 0.52,
            "current_ipmf[top=35,coverage=scl]": 1.49,
            "current_ipmf[top=38,coverage=mc]": 0.6,
            "current_ipmf[top=36,coverage=mc]": 1.42,
            "pmf_cap": 0.95,
        },
    ],
    "nm-property-2024": [
        {
            "year_weight[coverage=scl,year=2023]": 0.35,
            "year_weight[coverage=scl,year=2022]": 0.2,
            "incurred_losses[coverage=scl,year=2023]": 9_000_000,
            "scl_cells_weighted_ratio[policy_type=38,category=14]": 1.4,
            "bg2_types_capped[policy_type=38]": 1,
            "highest_ipmf": 1.1,
        }
    ],
    "nm-gl-2020": [
        {
            "year_weight[year=2018]": 0.6,
            "year_weight[year=2016]": 0.1,
            "premops_indemnity_triangle[region=state,subline=olt,deductible=full,loss_type=pd,year=2018,age=15]": 2e6,
            "products_indemnity_triangle[region=state,segment=co,deductible=full,loss_type=pd,year=2018,age=15]": 0,
            "premops_upper_cap[subline=mc]": 0.05,
            "products_lower_cap[subline=prod]": -0.15,
        }
    ],
    "nm-auto-2019": [
        {
            "year_weights[years_weighted=5,year=2018]": 0.35,
            "year_weights[years_weighted=5,year=2014]": 0.05,
            "reported_losses[vehicle=ttt,loss_type=pd,year=2018]": 9_000_000,
        },
        # So many claims that fewer years are used.
        {"claims[vehicle=ttt,coverage=otc,year=2018]": 30_000},
    ],
}
FUNCTIONS = """ABS AND AVERAGE CHAR COUNT COUNTA COUNTIF COUNTIFS COLUMNS DATE DAY EDATE EXACT EXP IF IFERROR
    INDEX INT ISBLANK ISERROR ISNONTEXT ISNUMBER LN LOOKUP MATCH MAX MIN MOD MONTH NA NORMSINV NOT OR PRODUCT
    ROUND ROW ROWS SQRT SUM SUMPRODUCT TEXT TRIMMEAN TRUNC YEAR"""
"""All are in Excel 2007 and in LibreOffice."""
LARGEST = "nm-gl-2020"
only_in_ci = pytest.mark.skipif(not os.environ.get("CI"), reason="takes as long as the other three; set CI=1 to run it")
NO_DIGITS = str.maketrans("", "", "0123456789")


@pytest.fixture(scope="module", params=[pytest.param(each, marks=[only_in_ci] * (each == LARGEST)) for each in FILINGS])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def book(name):
    return Workbook(bundled(name)[1])


@pytest.fixture(scope="module")
def results(name, book, tmp_path_factory):
    job = (book, [{}, *CHANGES[name]], ["Figures", "Cover", *book.exhibits])
    return recalculate(tmp_path_factory.mktemp("office"), [job], as_shown=book.exhibits)[0]


@needs_office
def test_recalculated_it_shows_what_the_pages_print(book, results):
    assert unlike_the_pages(book, results[0])[:5] == []


@needs_office
def test_recalculated_it_agrees_with_the_run(book, results):
    assert [tuple(row[:2]) for row in results[0]["Figures"]] == [("figure", "key"), *book.references]
    assert differences(results[0], book.run)[:5] == []
    assert cover_line(results[0], "State") == cover_line(results[0], "The exhibits have") == "OK"


@needs_office
def test_recalculated_it_ties_out(name, book, results):
    """The tie-out is given a run whose numbers are those of the sheet Figures."""
    run, arrays = book.run, {}
    for (_, figure, _, _), (_, _, text) in zip(listed_cells(run), results[0]["Figures"][1:], strict=True):
        if figure.type.kind == "number":
            arrays.setdefault(figure, []).append(number(text))
    values = dict(run.frame.values)
    for figure, cells in arrays.items():
        array = np.array(run.array(figure.name))
        in_key_order = array.transpose([figure.dims.index(each) for each in figure.key])
        in_key_order[~np.isnan(in_key_order)] = cells
        values[figure.name] = Value(array)
    printed = [row for path in answer_keys(bundled(name)[0].folder) for row in read_answer_key(path)]
    comparisons = tie_out(evolve(run, frame=evolve(run.frame, values=values)), printed)
    assert [each for each in comparisons if not each.holds][:5] == []


@needs_office
def test_changed_inputs_agree_with_what_ifs(name, book, results):
    for change, sheets in zip(CHANGES[name], results[1:], strict=True):
        assert {book.place(cell)[0] for cell in change} <= {"Inputs", "Constants"}
        assert differences(sheets, book.run.again(change))[:5] == []
        assert sum(a != b for a, b in zip(sheets["Figures"], results[0]["Figures"], strict=True)) > 50
        assert cover_line(sheets, "State") == "OK"


def test_every_computed_cell_is_a_formula_that_any_spreadsheet_reads(book):
    sheets = {each: book.xml(each) for each in book.names}
    formulas = {sheet: dict(re.findall(r'<c r="(\w+)"[^>]*><f[^>]*>([^<]*)', xml)) for sheet, xml in sheets.items()}
    named = book.run.program.named
    for (figure, _), reference in book.references.items():
        sheet, address = re.fullmatch(r"'?([^'!]+)'?!([A-Z]+[0-9]+)", reference).groups()
        if named[figure].kind != "selection":
            assert (address in formulas[sheet]) == (named[figure].kind == "rule") or sheet == "Constants", figure
    shapes = {formula.translate(NO_DIGITS) for each in formulas.values() for formula in each.values()}
    text = re.sub(r'"[^"]*"', "", "\n".join(shapes))
    assert set(re.findall(r"([A-Z][A-Z0-9.]*)\(", text)) <= set(FUNCTIONS.split())
    assert not [sheet for sheet, xml in sheets.items() if ' t="e"' in xml]


def test_every_exhibit_has_a_sheet_of_live_cells(book):
    for label in {each.label for each in book.run.program.exhibits if each.shows and each.label}:
        sheet = next(each for each in book.names if each == " ".join(label.replace("/", " ").split())[:31].strip())
        assert not re.search(r'<c r="\w+" s="\d+"><v>', book.xml(sheet)), sheet
