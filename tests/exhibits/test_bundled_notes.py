"""The formula notes of the bundled reviews, read from the printed page as their reader would."""

import re
from pathlib import Path

import pytest
from ratewright import filings
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import PrintedTable, plain
from support import bundled

REVIEWS = sorted(each.name for each in Path(filings.__file__).parent.iterdir() if any(each.glob("*.rules")))
CITED = re.compile(r"\(([0-9]+[A-Za-z]?|[A-Z])\)")


@pytest.fixture(scope="module", params=REVIEWS)
def notes(request):
    """Each generated formula, with its page, its table and its number."""
    run = bundled(request.param)[1]
    found = []
    for page in build_book(run).pages:
        for table in (each for each in page.blocks if isinstance(each, PrintedTable)):
            leads = [(re.fullmatch(r"\((\w+)\)(.*) = ", note[0].text), note) for note in table.notes if note]
            found += [(page, table, lead[1], lead[2], plain(note[1:])) for lead, note in leads if lead]
    assert found
    return found


def test_no_note_has_an_identifier_a_brace_or_a_number_that_is_not_on_its_page(notes):
    for page, _, _, _, text in notes:
        assert not re.search(r"[{}_#\0~]|\w/\w+:|\b0 highest|\babsent\b|\bnan\b", text), (page.label, text)
        tables = [each for each in page.blocks if isinstance(each, PrintedTable)]
        numbers = {each.number for table in tables for each in (*table.columns, *table.rows)}
        assert set(CITED.findall(text)) <= numbers, (page.label, text)


def test_arithmetic_on_columns_gives_the_printed_column(notes):
    """The note's own text is worked out for each row, to within the rounding of the printed result."""
    tried = 0
    for page, table, number, part, text in notes:
        numbers = [each.number for each in table.columns]
        wanted = [number, *CITED.findall(text)]
        if part or re.search(r"[^-0-9.,()+−×/^ ]", CITED.sub("", text)) or any(numbers.count(e) != 1 for e in wanted):
            continue
        code = CITED.sub(r"v['\1']", text.replace(",", "")).translate({0x2212: "-", 0xD7: "*", ord("^"): "**"})
        for row in (each for each in table.rows if each.kind == "row"):
            cells = {each: row.cells[numbers.index(each)] for each in wanted}
            if all(each.figure for each in cells.values()) and (own := cells[number]).format:
                step = 10.0 ** -(len(re.sub(r"^[^.]*\.?|[^0#]", "", own.format)) + 2 * ("%" in own.format))
                value = eval(code, {"v": {name: each.value for name, each in cells.items()}})
                assert abs(value - own.value) <= step, (page.label, text, row.cells[0].text)
                tried += 1
    assert tried
