"""A small review that uses every primitive, recalculated in LibreOffice and held against the engine."""

import io
import re
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.evaluation.primitives import PRIMITIVES
from ratewright.dsl.model.formulas import Computed, walk
from ratewright.dsl.review import load_review
from ratewright.renderers.workbook.calculation import PRIMITIVES as TRANSLATED
from support import write_review
from workbook.office import Workbook, agrees, cover_line, differences, needs_office, recalculate

LOADED = load_review(Path(__file__).parent / "every_primitive")
CHANGES = {
    "amounts": {"loss[class=a,year=2021]": 119, "loss[class=A,year=2023]": 0, "premium[class=c*,year=2019]": 900},
    "weights": {"year_weight[year=2021]": 0.45, "year_weight[year=2023]": 0.25},
    "cells come": {"floor": 0.1},
    "cells go": {"floor": 0.85, "cap": 0.55},
    "a class is held": {"loss[class=A,year=2019]": 900},
    "windows": {"points": 5, "dropped": 2, "shift": 2},
    "nothing dropped": {"points": 2, "dropped": 0, "shift": -1},
    "all dropped": {"dropped": 3},
    "keys": {"chosen": "a", "chosen_year": 2023},
    "a key that finds nothing": {"chosen": "c*", "chosen_year": 2030},
    "rounding": {"x": 1.35, "y": 2.3, "step": 0.003, "big": 100_000_015},
    "other types": {
        "classes_rated[class=a]": False,
        "classes_note[class=c*]": "Plain",
        "classes_written[class=a]": date(2020, 3, 31),
    },
    "a selection that reruns read": {"selected[class=A]": 0.9},
    "more passes": {"target": 5_000},
}
REFUSED = {
    "Square root": ({"most_passes": 3}, "Root", "NOT SETTLED"),
    "require": ({"year_weight[year=2021]": 0.5}, "What the rules require", "FAILS"),
    "emptied": ({"loss[class=a,year=2020]": ""}, "Inputs hold", "BAD INPUT"),
    "text": ({"loss[class=a,year=2020]": "n/a"}, "Inputs hold", "BAD INPUT"),
    "no member": ({"chosen": "b"}, "Inputs hold", "BAD INPUT"),
    "regrouped": ({"classes_group[class=a]": "offices"}, "Inputs that shape", "CHANGED"),
    "division": ({"premium[class=a,year=2020]": 0}, "Every figure", "ERRORS"),
}
WHAT_IFS = {"ratio[class=a,year=2021]": 0.9, "total": 300, "x": 2, "selected[class=a]": 0.25, "highs[class=A]": 4}
RECORDS = """
    dimension policy records
    dimension zone = east, west
    policies = data "policies.csv" [policy]
        zone
        premium
    loading = 1.1
    trend = 1.05
    total[zone] = sum(policies.premium * loading over policy by policies.zone)
    trended[zone] = total * trend
"""


def records_run(folder, count):
    rows = "".join(f"p{each},{('east', 'west')[each % 2]},{each}\n" for each in range(count))
    return load_review(write_review(folder / str(count), RECORDS, policies=f"policy,zone,premium\n{rows}")).run()


@pytest.fixture(scope="module")
def book():
    return Workbook(LOADED.run())


@pytest.fixture(scope="module")
def results(book, tmp_path_factory):
    folder, main = tmp_path_factory.mktemp("office"), ["Figures", "Cover"]
    changes = {"stale": None, "as written": {}} | CHANGES | {name: each[0] for name, each in REFUSED.items()}
    what_if, few, many = map(Workbook, (LOADED.run(settings=WHAT_IFS), *(records_run(folder, n) for n in (10, 2_500))))
    jobs = {
        "main": (book, changes, [*main, "A 1"]),
        "every sheet": (book, {"as written": {}}, book.names),
        "what-if": (what_if, {"as written": {}, "changed": {"ratio[class=a,year=2021]": 0.2}}, main),
        "few": (few, {"changed": {"loading": 2}}, main),
        "many": (many, {"after": {"trend": 2}, "before": {"loading": 2}}, main),
    }
    found = recalculate(folder, [(each, list(tried.values()), sheets) for each, tried, sheets in jobs.values()])
    pairs = zip(jobs.items(), found, strict=True)
    return {name: dict(zip(job[1], sheets, strict=True)) for (name, job), sheets in pairs}


def test_the_review_uses_every_primitive_and_each_has_a_formula(book):
    used = {type(node) for each in book.run.program.figures.values() for node in walk(each.formula)}
    assert {each for each in PRIMITIVES if not issubclass(each, Computed)} == set(TRANSLATED) <= used


@needs_office
def test_without_recalculation_the_comparison_fails(book, results):
    stale = differences(results["main"]["stale"], book.run)
    assert len(stale) == len(book.references)


@needs_office
def test_recalculated_it_agrees_with_the_run(book, results):
    assert differences(results["main"]["as written"], book.run) == []
    assert cover_line(results["main"]["as written"], "State") == "OK"


@needs_office
def test_decimal_ties_and_edges(results):
    values = {name: text for name, _, text in results["main"]["as written"]["Figures"]}
    by_hand = {"tie": 2.9, "negative_tie": -2.9, "small_tie": 0.07, "big_tie": 110_000_006.0, "even": 192.0}
    by_hand |= {"hundreds": 1_000_000_100.0, "up": -1.89, "down": -2.1, "cut": -1.99, "tier_edge": 0.55}
    by_hand |= {"at_cap": True, "below_cap": False}
    assert {name: values[name] for name, value in by_hand.items() if not agrees(values[name], value)} == {}


@needs_office
def test_every_cached_value_is_what_its_formula_gives(book, results):
    cached = openpyxl.load_workbook(io.BytesIO(book.bytes), data_only=True)
    unlike = []
    for name, rows in results["every sheet"]["as written"].items():
        for cells, texts in zip(cached[name].iter_rows(), rows, strict=False):
            for cell, text in zip(cells, texts, strict=False):
                value = cell.value.date() if isinstance(cell.value, date) else cell.value
                if cell.data_type == "e":
                    same = text.startswith(("#", "Err:"))
                else:
                    same = agrees(text, float(value) if type(value) is int else value)
                unlike += [] if same else [(name, cell.coordinate, value, text)]
    assert unlike == []


@needs_office
@pytest.mark.parametrize("name", CHANGES)
def test_changed_inputs_agree_with_what_ifs(book, results, name):
    sheets, changed = results["main"][name], LOADED.run(settings=CHANGES[name])
    assert differences(sheets, changed) == []
    assert differences(sheets, book.run) != []
    assert cover_line(sheets, "State") == "OK"


@needs_office
@pytest.mark.parametrize("name", REFUSED)
def test_what_the_workbook_cannot_follow_is_flagged(results, name):
    sheets, (_, line, flag) = results["main"][name], REFUSED[name]
    assert cover_line(sheets, line) == flag
    assert cover_line(sheets, "State") == "DO NOT RELY ON IT"
    assert any(row[0].startswith("Do not rely") for row in sheets["A 1"])


@needs_office
def test_a_loop_that_has_not_settled_gives_errors_as_the_engine_does(results):
    with pytest.raises(ReviewError, match="not settled"):
        LOADED.run(settings={"most_passes": 3})
    assert {text for name, _, text in results["main"]["Square root"]["Figures"] if name == "root"} == {"#N/A"}


@needs_office
def test_a_page_follows_the_inputs_with_its_flags_and_sentences(results):
    before, after = (results["main"][each]["A 1"] for each in ("as written", "amounts"))
    row = [at for at, each in enumerate(before) if each[1] == "2021"][1]
    assert (before[row][2], *before[row][5:7]) == ("0", "L", "")
    assert (after[row][2], after[row][5]) == ("119", "U")
    assert agrees(after[row][6].rstrip(), 119 / 120)
    assert f"The overall ratio is {1_809 / 3_150:.1%}, and A is chosen." in [each[0] for each in after]


@needs_office
def test_a_page_whose_rows_would_change_is_noticed(results):
    assert cover_line(results["main"]["as written"], "The exhibits have") == "OK"
    assert cover_line(results["main"]["a class is held"], "The exhibits have") == "MAY DIFFER"


@needs_office
def test_a_what_if_is_an_input_and_is_on_the_cover(results):
    first, changed = results["what-if"].values()
    assert differences(first, LOADED.run(settings=WHAT_IFS)) == []
    assert differences(changed, LOADED.run(settings=WHAT_IFS | {"ratio[class=a,year=2021]": 0.2})) == []
    assert "total is set to 300" in [row[0] for row in first["Cover"]]


@needs_office
def test_few_records_are_live(results):
    values = [text for name, _, text in results["few"]["changed"]["Figures"] if name == "total"]
    assert values == [str(2 * (0 + 2 + 4 + 6 + 8)), str(2 * (1 + 3 + 5 + 7 + 9))]


@needs_office
def test_sums_of_many_records_are_plain_listed_and_guarded(results):
    after, before = results["many"].values()
    east = next(text for name, _, text in after["Figures"] if name == "trended")
    assert agrees(east, sum(range(0, 2_500, 2)) * 1.1 * 2)
    assert (cover_line(after, "State"), cover_line(after, "Total")) == ("OK", "2 plain values")
    assert agrees(cover_line(after, "Share"), 0.5)
    assert cover_line(before, "Inputs that shape") == "CHANGED"


def test_labels_and_reasons_stay_text(book):
    sheets = openpyxl.load_workbook(io.BytesIO(book.bytes))
    cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)]
    texts = {cell.value for cell in cells if cell.data_type == "s"}
    assert {"=Every primitive", "=Loss", "=1+1", '<b>"Big"</b> {0}'} <= texts
    assert any("=Thin data" in each for each in texts)
    assert not [
        cell.value for cell in cells if cell.data_type == "f" and re.match("=(Every|Loss|Thin|Offices)", cell.value)
    ]


def test_a_formula_reads_like_its_rule(book):
    sheets = openpyxl.load_workbook(io.BytesIO(book.bytes))
    (_, x), (_, y), (sheet, tie) = book.place("x"), book.place("y"), book.place("tie")
    assert sheets[sheet][tie].value == f"=ROUND(ROUND(Constants!{x}*Constants!{y},11),2)"
    sheet, ratio = book.place("ratio[class=a,year=2019]")
    assert sheets[sheet][ratio].number_format == "0.0%"


def test_the_same_review_gives_the_same_bytes(book):
    assert Workbook(load_review(LOADED.folder).run()).bytes == book.bytes


def test_an_exhibit_is_headed_as_on_the_pages(tmp_path):
    run = load_review(write_review(tmp_path, 'total = 5\nexhibit "A" "Title"\n    lines total\n')).run()
    assert openpyxl.load_workbook(io.BytesIO(Workbook(run).bytes))["A"]["A1"].value == "Exhibit A"
