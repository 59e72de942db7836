"""Formula notes and reasons come from the rules, so a changed rule changes its note."""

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
