"""Every figure that the four filings print is on our pages, with the filing's digits, in the same exhibit."""

import re
from collections import Counter, defaultdict
from functools import cache

import pytest
from ratewright.dsl.audit.tieout import answer_keys, read_answer_key
from ratewright.dsl.evaluation.addresses import read_key
from ratewright.renderers.book.layout import build_book
from support import FILINGS, bundled


def identity(program, name, positions):
    """An alias and its target are one figure."""
    while program.figures[name].alias_of:
        name = program.figures[name].alias_of
    return name, positions


@cache
def shown_cells(review):
    """For each cell, the labels and texts under which our pages show it."""
    run = bundled(review)[1]
    shown = defaultdict(set)
    for page in build_book(run).pages:
        for cell in page.cells():
            shown[identity(run.program, cell.figure, cell.positions)].add((page.label, cell.text))
    return shown


def printed_and_shown(review, with_text=False):
    """Each row of the answer keys, with how its cell is shown. The key of the filing's text is left out unless asked
    for: our text is in our own words, so it may give a figure in another place, or as a word."""
    (loaded, run), shown, found = bundled(review), shown_cells(review), []
    keys = [each for each in answer_keys(loaded.folder) if with_text or each.name != "document.csv"]
    for row in (row for path in keys for row in read_answer_key(path)):
        if row.figure == "products_cap_flag":
            # The key holds the flags as numbers. The filing prints letters, and nothing for a class with no flag.
            if row.text == "0":
                continue
            row = row._replace(figure="products_cap_letter", text={"1": "U", "-1": "L", "2": "N", "3": "E"}[row.text])
        figure = run.program.figure(row.figure)
        at = read_key(row.key, figure, run.data.members)
        found.append((row, shown[identity(run.program, figure.name, tuple(at[each] for each in figure.dims))]))
    return found


def covers(label, exhibit):
    """One of our exhibits may stand for several of the filing's pages: `A-8 to A-17`, `F-3, F-4` or `F-3/4`."""
    for part in label.split(", "):
        run, wanted = re.fullmatch(r"(.*?)(\d+)(?: to \1|/)(\d+)", part), re.fullmatch(r"(.*?)(\d+)", exhibit)
        if part.casefold() == exhibit.casefold() or (
            run and wanted and run[1] == wanted[1] and int(run[2]) <= int(wanted[2]) <= int(run[3])
        ):
            return True
    return False


def tally(rows):
    return "\n".join(f"{count} x {' '.join(key)}" for key, count in Counter(rows).items())


@pytest.mark.parametrize("review", FILINGS)
def test_every_printed_figure_is_on_a_page(review):
    missing = tally((row.exhibit, row.figure) for row, shown in printed_and_shown(review) if not shown)
    assert not missing, missing


@pytest.mark.parametrize("review", FILINGS)
def test_it_is_in_the_exhibit_of_the_same_label(review):
    elsewhere = tally(
        (row.exhibit, row.figure, "is only in", *sorted({label for label, _ in shown}))
        for row, shown in printed_and_shown(review)
        if shown and not any(covers(label, row.exhibit) for label, _ in shown)
    )
    assert not elsewhere, elsewhere


def digits(text):
    """Without what is only style: signs of currency and increase, grouping, and zeros at either end."""
    number = re.sub(r"[$,+]", "", text).removesuffix("%")
    try:
        return float(number), text.endswith("%")
    except ValueError:
        return text


@pytest.mark.parametrize("review", FILINGS)
def test_an_exact_figure_reads_as_the_filing_prints_it(review):
    different = {
        f"{row.exhibit} {row.figure}": f"printed {row.text}, shown as {sorted({text for _, text in shown})}"
        for row, shown in printed_and_shown(review, with_text=True)
        if shown and row.status == "exact" and digits(row.text) not in {digits(text) for _, text in shown}
    }
    assert not different, "\n".join(f"{name}: {text}" for name, text in different.items())
