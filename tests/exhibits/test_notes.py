"""Formula notes and reasons come from the rules, so a changed rule changes its note."""

import re

import pytest
from ratewright.renderers.book.model import plain


def notes(book):
    return [plain(note) for block in book.pages[0].blocks for note in block.notes]


@pytest.mark.parametrize(
    ("rule", "note"),
    [
        ("(premium - losses) * 2", "((1) − (2)) × 2"),
        ("losses / target", "(2) / 50% [target ratio]"),
        ("losses * (1 + change)", "(2) × (1 + 20.0% [change])"),
        ("losses * (1 + change[south])", "(2) × (1 + (-20.0%) [change for South])"),
        ("losses / total_losses", "(2) / total (2)"),
        ("losses / losses[year = 2023]", "(2) / (2) for 2023"),
        ("losses[area = south] / premium", "losses for South / (1)"),
        ("losses / losses[latest year]", "(2) / (2) of the latest year"),
        ("sum(losses over year so far)", "sum of (2) so far"),
        ("losses / average(losses weighted by premium over year)", "(2) / [average of (2) weighted by (1)]"),
        ("losses / premium\n    at most 0.6\n    round down to 0.01", "(2) / (1), at most 0.6, rounded down to 0.01"),
        ("losses / premium\n    round to 0.01", "(2) / (1)"),
        ("north: losses * 2, south: premium", "(2) × 2"),
        ("\n    when losses > 1_000: losses\n    otherwise: premium", "(1); for 2024, (2)"),
        ("losses / losses[year - 1] else 1", "(2) / (2) of the previous year; for 2023, 1"),
        ("losses - average(losses over latest 1 of year)", "(2) − [average of (2) over the latest 1 year]"),
        ("losses - sum(losses over year where premium > 1_200)", "(2) − [sum of (2) where (1) > 1,200]"),
        ("losses - percentile(losses over year, 90%)", "(2) − [90th percentile of (2)]"),
        ("rank(losses over year)", "rank of (2) among the years, lowest first"),
        ("losses / sum(losses over area)", "(2) / [sum of losses over all areas]"),
        ('losses * 2\n    described as "twice {losses}"', "twice (2)"),
        ("round(losses to 1) / round(premium to 700)", "(2) / [(1), rounded to 700]"),
        ("share(losses, of: premium + losses)", "(2) / ((1) + (2))"),
    ],
)
def test_the_note_of_a_rule(book, rule, note):
    rules = f"""
method share(part, of)
    result = part / of
x[area, year] = {rule}
exhibit "A" "Title" for area = north
    rows year
    columns premium, losses, x
    total "Total" with total_premium, total_losses, blank
"""
    assert notes(book(rules)) == [f"(3) = {note}"]


def test_columns_of_one_figure_are_told_apart_inside_a_method(book):
    found = book("""
        method gap(value)
            result = value[area = south] - value[area = north]
        difference[year] = gap(ratio[year = year])
        exhibit "A" "Title"
            rows year
            columns ratio[north], ratio[south], difference
        """)
    assert notes(found) == ["(3) = (2) − (1)"]


def test_a_method_that_reads_itself_gets_no_note(book):
    found = book("""
        method running(value)
            result = value + (result[previous year] else 0)
        so_far[area, year] = running(losses)
        exhibit "A" "Title" for area = north
            rows year
            columns losses, so_far
        """)
    assert notes(found) == []


SELECTION = """
    select filed[area] "Filed change" = change
        north: +5.0% because "Limits swings."
    exhibit "A" "Title"
        rows area
        columns change, filed
    """


def test_a_selection_stands_beside_its_indication_with_its_reason(book):
    assert notes(book(SELECTION)) == ["(2) Filed change (North), +5.0% against an indicated +20.0%: Limits swings."]


def test_a_what_if_does_not_borrow_the_reason(book):
    assert notes(book(SELECTION, {"filed[area=north]": "9%"})) == ["(2) Filed change (North) is set by the what-if."]


def test_a_figure_that_a_what_if_sets_has_no_formula(book):
    rules = 'exhibit "A" "Title" for area = north\n    lines total_ratio, target, change\n'
    assert notes(book(rules)) == ["(3) = (1) / (2) − 1"]
    assert notes(book(rules, {"change": "9%"})) == ["(3) Change is set by the what-if."]


YEARS = """
    use methods.development
    dimension age "Age" = 1 to 6
    size[age] "Size" = 100
    link[age] "Link" = 40%, 50%, 80%, 90%, 90%, 100%
    """


def test_a_library_method_gives_its_sentence(book):
    (note,) = notes(
        book(
            YEARS
            + """mean = latest_average(link, age, years: 4)
    exhibit "A" "Title"
        rows age
        columns size, link
        lines mean
    """
        )
    )
    assert re.fullmatch(r"\(3\) = average of .*latest 4 .*\(2\)", note)
    assert "highest" not in note


@pytest.mark.parametrize("rule", ["sum(link over age)", "latest_average(link, age, years: 4)", "max(link over age)"])
@pytest.mark.parametrize(("rows", "noted"), [("age", True), ("age to 5", False)])
def test_a_total_of_rows_that_the_page_lacks_has_no_note(book, rule, rows, noted):
    exhibit = f'x = {rule}\n    exhibit "A" "Title"\n        rows {rows}\n        columns size, link\n        lines x\n'
    assert bool(notes(book(YEARS + exhibit))) == noted


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("size, link[age - 1], x", []),
        ("size, link, x[age - 1]", []),
        ("size, link[age = 2], x", ["(3) = (1) × link"]),
        ("size, link[age - 1], y", ["(3) = (1) × (2)"]),
    ],
)
def test_a_number_means_the_cell_in_the_same_row(book, columns, expected):
    rules = f"""x[age] = size * link
    y[age from 2] = size * link[age - 1]
    exhibit "A" "Title"
        rows age from 2
        columns {columns}
    """
    assert notes(book(YEARS + rules)) == expected


@pytest.mark.parametrize(("number", "note"), [("1", "(2) = 50% [target ratio] × (1)"), ("3", "(4) = (2) × (3)")])
def test_another_table_is_cited_only_if_no_number_repeats(book, number, note):
    found = book(f"""
        allowed[area] = target * total_premium
        spare = 1
        exhibit "A" "Title"
            lines spare, target
            table
                rows area
                columns total_premium numbered "{number}", allowed
        """)
    assert notes(found) == [note]


@pytest.mark.parametrize(
    ("rule", "last", "note"),
    [
        ("losses / all_losses", "Total", "(1) / $3,200 [all losses]"),
        ("losses / all_losses", "Statewide", "(1) / statewide (1)"),
        ("losses / total_losses", "Total", "(1) / total (1) for its area"),
        ("losses / total_losses", "Statewide", "(1) / total (1)"),
    ],
)
def test_a_note_says_which_total_it_means(book, rule, last, note):
    found = book(f"""
        all_losses = sum(losses over [area, year])
        x[area, year] = {rule}
        exhibit "A" "Title"
            columns losses, x
            for each area
                rows year
                total "Total" with total_losses, blank
            total "{last}" with all_losses, blank
        """)
    assert notes(found) == [f"(2) = {note}"]


def test_a_what_if_on_a_step_between_leaves_no_false_note(book):
    rules = """
        between[area] = total_premium * 2
        x[area] = north: between, otherwise: between
        exhibit "A" "Title"
            rows area
            columns total_premium, x
        """
    assert notes(book(rules)) == ["(2) = (1) × 2"]
    assert notes(book(rules, {"between": "5"})) == []
