"""Prose: its blocks, the words that follow its numbers, its formulas, and the mistakes that it refuses."""

import re
import textwrap

import pytest
from ratewright.dsl.diagnostics import ReviewError, Source
from ratewright.dsl.syntax.formatting import format_rules
from ratewright.renderers.book.model import plain


def memo(text, rules=""):
    return f'{rules}\nexhibit "M" "Memo"\n    prose\n' + textwrap.indent(textwrap.dedent(text), " " * 8) + "\n"


def blocks(book, text, rules=""):
    return book(memo(text, rules)).pages[0].blocks


def test_markdown_makes_headings_lists_and_tables(book):
    found = blocks(
        book,
        """
        # Result
        The target is **{target}**, "as set"
        by us.

        3) third
           - inner
        3) fourth

        > Boxed

        | Area | Change |
        |---|--:|
        | North | {change[north]} |
        """,
    )
    assert [(each.kind, each.level, each.marker, plain(each.text)) for each in found[:-1]] == [
        ("heading", 1, "", "Result"),
        ("text", 0, "", 'The target is 50%, "as set" by us.'),
        ("item", 1, "(3)", "third"),
        ("item", 2, "–", "inner"),
        ("item", 1, "(4)", "fourth"),
        ("quote", 0, "", "Boxed"),
    ]
    assert (found[1].text[1].figure, found[1].text[1].styles) == ("target", ("strong",))
    assert [list(map(plain, row)) for row in found[-1].rows] == [["Area", "Change"], ["North", "+20.0%"]]
    assert found[-1].right == (False, True)


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("3.24%", "rises by 3.2%, above"),
        ("-3.25%", "falls by 3.3%, below"),
        ("0.04%", "stays, below"),
        ("-0.04%", "stays, below"),
        ("1.04%", "rises by 1.0%, equal"),
        ("1% where no", "—, —"),
    ],
)
def test_words_follow_the_number_as_it_is_printed(book, value, said):
    text = '{x: "rises by #", "falls by #", "stays"}, {x against y: "above", "below", "equal"}'
    (found,) = blocks(book, text, f"x = {value} show +0.0%\ny = 0.96% show 0.0%")
    assert plain(found.text) == said
    assert [each.figure for each in found.text if "%" in each.text] == ["x"] * ("%" in said)


def test_binary_noise_is_no_difference(book):
    (found,) = blocks(book, '{x against y: "above", "below", "equal"}', "x = sqrt(2) * sqrt(2)\ny = sqrt(4)")
    assert plain(found.text) == "equal"


def test_what_has_nothing_to_say_is_left_out_with_its_heading(book):
    text = """
        # Caps
        {"It is {target}." where target > 1}
        # Target
        - {"Never." where target > 1}
        - {"It is {target}." where target < 1}
        """
    found = blocks(book, text)
    assert [plain(each.text) for each in found] == ["Target", "It is 50%."]
    assert [each.figure for each in found[1].text if each.figure] == ["target"]


@pytest.mark.parametrize(
    ("formula", "line", "forms"),
    [
        ("Z = P / (P + K)", "Z = P / (P + K)", ["letter", "operator", "fraction"]),
        ("(3) / (2) * a^-1", "(3) / (2) × a^(−1)", ["fraction", "operator", "scripts"]),
        ("sqrt(Claim count / {target})", "√((Claim count) / 50%)", ["root"]),
        ("1 - {change[south]}^2", "1 − (-20.0%)^2", ["number", "operator", "scripts"]),
        ("sum_j W_ij", "∑_j W_ij", ["row"]),
    ],
)
def test_a_formula_has_its_parts_and_a_form_on_one_line(book, formula, line, forms):
    (found,) = blocks(book, f"$$ {formula} $$")
    assert (found.kind, plain(found.text)) == ("formula", line)
    assert [each.form for each in found.text[0].parts[0].parts] == forms


def test_both_documents_set_formulas_and_keep_text_as_text(folder, written):
    awkward = '<b>x</b> [a](http://b) &amp; #import "x" $5 and $6 @y'
    text = f'{awkward} {{name}} See {{exhibit "M"}}.\n\n$$ "#eval <i>" = {{target}} / sqrt(n + $ # @ ~) $$'
    page, pdf = written(folder(memo(text, 'name = "**not bold** <i> {x}"')))
    assert "<b>x" not in page and "<i>" not in page and 'href="http' not in page and "<strong>not" not in page
    assert '<mfrac><mn data-cell="target">50%</mn>' in page and '<a href="#exhibit-M">Exhibit M</a>' in page
    printed = re.sub(r"\s", "", pdf.pages[2].extract_text())
    assert re.sub(r"\s", "", f"{awkward} **not bold** <i> {{x}} See Exhibit M.") in printed
    assert "√" in printed and "sqrt" not in printed


@pytest.mark.parametrize(
    ("text", "message", "underlined"),
    [
        ("One.\n\nThe {targt} here.", "There is no figure named `targt`", "targt"),
        ('See {exhibit "N"}.', "There is no exhibit labelled `N`", '"N"'),
        ("A { alone", "has no partner", "{"),
        ("{change}", "varies by area", "change"),
        ("{target * 2}", "does not work out", "target * 2"),
        ('{target: "up", "down"}', "are three texts", '{target: "up", "down"}'),
        ('{target against target: "#", "", ""}', "no figure for `#`", '{target against target: "#", "", ""}'),
        ("{slot target}", "A slot is a figure that holds text", "{slot target}"),
        ("$$ a / b\n\nc $$", "never closed", "$$"),
        ("$$ (a / b $$", "never closed", "("),
        ("$$ a / $$", "Something is missing", "/"),
        (r"$$ \frac{a}{b} $$", "takes no backslash", "\\"),
        ("| a |\n|---|\n| 1 | 2 |", "too many cells", None),
        ("$$ a" + " / a" * 40 + " $$", "too many levels", None),
        ("> " * 40 + "deep", "nested more than", None),
        ("", "needs indented lines", "prose"),
    ],
)
def test_a_mistake_is_shown_where_it_is(book, text, message, underlined):
    with pytest.raises(ReviewError) as caught:
        book(memo(text))
    (problem,) = caught.value.diagnostics
    assert message in problem.message and problem.hint
    assert underlined in (None, problem.place.text[problem.place.start : problem.place.end])


def test_tidying_moves_prose_as_a_whole():
    messy = 'exhibit "M"  "Memo"\n  prose # why\n\t# A  "b\n\n\t- c\n\t  d  \n  text "e"\n'
    tidy = 'exhibit "M" "Memo"\n    prose  # why\n        # A  "b\n\n        - c\n          d\n    text "e"\n'
    assert format_rules(Source("a.rules", messy)) == tidy


def test_a_manual_page_has_its_masthead_and_no_workings(folder, written):
    page, pdf = written(
        folder("""
        select rate[area] "Rate" = 2 because "A private reason."
        exhibit "Rule 7" "Loss costs"
            page "Territory {area}" for each area
                masthead "MANUAL / DIVISION ONE", "{area} PAGES"
                rows year
                columns premium, losses, ratio
                lines rate
                caption "Table 7.{area}"
        exhibit "Circular" "Notice"
            front
            text "First."
        """)
    )
    texts = [each.extract_text() for each in pdf.pages]
    assert "First." in texts[1] and "Contents" in texts[2] and "<b>DIVISION ONE</b>" in page
    for text, area in zip(texts[3:5], ("North", "South"), strict=True):
        assert all(each in text for each in ("DIVISION ONE", f"{area} PAGES", f"Table 7.{area}", "Rule 7"))
        assert not any(each in text for each in ("Utopia", "private", "(3) =", "Exhibit"))


def test_an_exhibit_reads_anothers_lines_with_its_own_names(book):
    rules = """
        exhibit "A" "Own"
            table "Ratios"
                rows area
                columns change
            text "The target is {target}."
        module other
            goal "Goal" = 70%
            change[area] "Other change" = 1%, 2%
            exhibit "B" "Borrowed"
                like "A" with target = goal
            exhibit "C" "One table"
                before "A"
                like "B" "Ratios"
        """
    with pytest.raises(ReviewError, match="nothing titled `Ratio`"):
        book(rules.replace('"B" "Ratios"', '"B" "Ratio"'))
    with pytest.raises(ReviewError, match="like itself"):
        book(rules.replace('like "A" with', 'like "C" with'))
    with pytest.raises(ReviewError, match=r"(?s)varies by year.*as used in exhibit `B`"):
        book(rules.replace('change[area] "Other change" = 1%, 2%', "change[year] = 1"))
    one, _, borrowed = book(rules).pages
    assert [each.text for each in borrowed.cells()] == ["1%", "2%", "70%"]
    assert (one.label, [each.figure for each in one.cells()]) == ("C", ["other.change"] * 2)
