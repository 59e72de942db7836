"""The HTML and the PDF as documents: their text, their paper, and a review's own templates."""

import html
import os
import re
import tempfile

import pytest
from support import ROOT

AWKWARD = r'<b>#x</b> $y$ =1+1 *z* _w_ \u{41} // ] import "@preview/a" </script>'
EXHIBIT = 'exhibit "A" "Title"\n    rows area\n    columns change\n'
PIXEL = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><rect width="9" height="9"/></svg>'


def squeezed(text):
    return re.sub(r"[\s\u200b]", "", text)


def with_templates(review, files):
    (review / "templates").mkdir()
    for name, text in files.items():
        (review / "templates" / name).write_text(text, encoding="utf-8")
    return review


def test_labels_and_reasons_stay_text(folder, written):
    quoted = AWKWARD.replace('"', '""')
    prose = quoted.replace("{", "{{").replace("}", "}}")
    page, pdf = written(
        folder(f"""
        dimension kind = one "{quoted}"
        select chosen[kind] "{quoted}" = 1 because "{quoted}"
        exhibit "<i>" "{prose}"
            rows kind
            columns chosen
            chart "{prose}" along kind with chosen
        """)
    )
    assert "<b>#x" not in page and "<i>" not in page and html.unescape(page).count(AWKWARD) >= 6
    assert squeezed(pdf.pages[2].extract_text()).count(squeezed(AWKWARD)) >= 6


def test_every_page_of_a_what_if_says_so(folder, written):
    review = folder(EXHIBIT)
    page, pdf = written(review, "--set", "target=60%", "--data", review / "data")
    assert page.count("target is set to 60%; the data is from the folder “data”") == page.count('<section class="page')
    assert all("What-if" in each.extract_text() for each in pdf.pages)
    assert "What-if, not" not in written(review)[0]


def test_a_long_wide_table_is_all_on_the_paper(folder, written):
    _, pdf = written(
        folder("""
        dimension row = 1 to 70
        dimension age = 1 to 30
        big[row, age] "Amount" = 100_000_000 + 1_000 * row + age show #,##0
        exhibit "A" "Title"
            section "Data"
            rows row "Row name"
            columns big across age
        """)
    )
    pages = [each for each in pdf.pages if "100,0" in each.extract_text()]
    texts = [each.extract_text() for each in pages]
    numbers = sorted(re.findall(r"100,\d{3},\d{3}", " ".join(texts)))
    assert numbers == [f"{100_000_000 + 1_000 * row + age:,}" for row in range(1, 71) for age in range(1, 31)]
    assert all(each.mediabox.width > each.mediabox.height for each in pages)
    assert all("Rowname" in squeezed(each) and f"of {len(pdf.pages)}" in each for each in texts)
    assert ["(continued)" in each for each in texts] == [False, *[True] * (len(texts) - 1)]
    edges = []

    def note_edge(text, matrix, inner, font, size):
        edges.extend([matrix[4] + inner[4] * matrix[0] + 4.2 * size] * text.strip().startswith("100,"))

    pages[0].extract_text(visitor_text=note_edge)
    assert 100 < max(edges) < 792 - 40
    assert [pdf.outline[1].title, pdf.outline[2][0].title] == ["Data", "A  Title"]


def test_a_company_restyles_both_documents(folder, written):
    header = re.search(r"```jinja header.html\n(.*?)```", (ROOT / "docs" / "exhibits.md").read_text("utf-8"), re.S)[1]
    files = {
        "header.html": header + '<img src="{{ "logo.svg" | picture }}">',
        "company.css": ":root { --accent: #7a1f2b; }",
        "company.typ": '#set page(background: [Draft #image({{ "logo.svg" | picture }})])',
        "logo.svg": PIXEL,
    }
    page, pdf = written(with_templates(folder(EXHIBIT), files))
    for expected in ("Prepared by Example Mutual for Utopia", "Exhibit A", "#7a1f2b", "data:image/svg+xml;base64"):
        assert expected in page
    assert all("Draft" in each.extract_text() for each in pdf.pages)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("header.html", "\n{{ book.__class__.__init__.__globals__ }}", "may not use.\n  templates/header.html, line 2"),
        ("cover.html", "{{ book.pages[0].blocks[0].rows[0].cells[1].origin[0].content.span }}", "may not use"),
        ("header.html", "\n{% if %}", "templates/header.html, line 2"),
        ("header.html", "{{ book.titel }}", "has no attribute 'titel'"),
        ("header.html", "{{ 1 / 0 }}", "division by zero"),
        ("header.html", '{% include "header.html" %}', "uses itself without end"),
        ("header.html", '{% include "../review.rules" %}', "is outside the folder"),
        ("header.html", '{% include "ratewright/../folder.py" %}', "There is no template named"),
        ("header.html", '{{ "logo.png" | picture }}', "There is no picture"),
        ("company.typ", '#import "other.typ"', "may not use the word `import`"),
        ("company.typ", '#read("../review1/review.rules")', "cannot be set from this template"),
        ("company.typ", "#nonsense(", "cannot be set from this template"),
    ],
)
def test_a_bad_template_is_explained_and_writes_nothing(folder, cli, tmp_path, name, text, message):
    kind = "pdf" if name.endswith(".typ") else "html"
    outcome = cli("run", with_templates(folder(EXHIBIT), {name: text}), "--format", kind)
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "out").exists()


def test_the_methodology_marks_only_branches_that_a_later_review_amended(folder, review, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("RATEWRIGHT_CACHE", str(tmp_path / "cache"))
    folder("cap[area] = north: 10%, south: 20%\n")
    child = review('extends "../review1"\namend cap\n    south: 15%\n')
    for _ in ("checked afresh", "from the cache"):
        assert cli("run", child, "--out", "o").status == 0
        page = (tmp_path / "o" / "index.html").read_text("utf-8")
        assert re.findall(r"(.*)  # amended in", page) == ["    south: 15%"]


def test_a_scratch_file_that_is_held_open_does_not_cost_the_pdf(review, written, monkeypatch, tmp_path):
    def unlink(path, *, real=os.unlink, **options):
        if str(path).endswith("exhibits.typ"):
            raise PermissionError(13, "The file is in use")
        real(path, **options)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "unlink", unlink)
    assert "Total" in written(review("headline total\ntotal = 5\n"))[1].pages[0].extract_text()
