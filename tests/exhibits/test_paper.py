"""How sheets, notes and numbers sit on the paper."""

import re

from ratewright.renderers.book.grids import decimal_pads, with_columns


def test_short_sheets_share_a_page_and_a_section_starts_one(folder, written):
    rules = "".join(f'exhibit "{label}" "Title {label}"\n    rows area\n    columns change\n' for label in "ABC")
    _, pdf = written(folder(rules + '    section "Last"\n'))
    texts = [each.extract_text() for each in pdf.pages]
    assert [re.findall(r"Exhibit (\w)", each) for each in texts[2:]] == [["A", "B"], ["C"]]
    assert re.findall(r"Title \w[ .]*(\d)", texts[1]) == ["3", "3", "4"]


def test_no_page_holds_only_notes(review, written):
    rules = "dimension row = 1 to 70\nx[row] = 1_000 + row show 0\n"
    for rows in range(36, 54):
        rules += f'exhibit "{rows}" "T"\n    section "S{rows}"\n    rows row to {rows}\n    columns x\n'
        rules += '    note "Remark."\n' * 5
    texts = [each.extract_text() for each in written(review(rules))[1].pages if "Remark" in each.extract_text()]
    assert len(texts) == 18 and all(each.count("Remark") == 5 and re.search(r"10[0-9]{2}", each) for each in texts)


def test_a4_holds_a_table_that_fills_the_measure(review, written):
    rules = 'review "R"\n    paper "a4"\ndimension n = 1 to 9\nx[n] = 123_456_789\nexhibit "A" "T"\n'
    page, pdf = written(review(rules + '    columns across n\n    row "Amount" with x\n'))
    assert {(round(each.mediabox.width), round(each.mediabox.height)) for each in pdf.pages} == {(595, 842)}
    edges = []

    def note_edge(text, matrix, inner, font, size):
        edges.extend([matrix[4] + inner[4] * matrix[0]] * ("123," in text))

    pdf.pages[2].extract_text(visitor_text=note_edge)
    assert pdf.pages[2].extract_text().count("123,456,789") == 9 and max(edges) < 595 - 47 - 35
    assert "size: A4" in page and "Paper" not in pdf.pages[0].extract_text()


def table(book, lines, rules=""):
    return book(f'{rules}\nexhibit "A" "T"\n' + "".join(f"    {each}\n" for each in lines)).pages[0].blocks[0]


def test_columns_that_repeat_are_lettered(book):
    found = table(book, ["rows area", "columns premium, losses across year", "columns change"])
    assert [each.shown_number for each in found.columns] == ["", "(1a)", "(2a)", "(1b)", "(2b)", "(3)"]


def test_points_line_up(book):
    found = table(book, ["lines a, b, c"], "a = 1.250\nb = 2.5\nc = 30")
    assert decimal_pads(found)[1] == {"2.5": 2, "30": 3.48}


def test_a_selection_stands_under_its_own_heading(book):
    found = table(book, ["rows area", "columns ratio across year", "lines a"], 'select a = 1 because "So."')
    assert found.columns[-1].headings == ("Selected",)
    assert [row.cells[-1].text for row in found.rows] == ["", "", "1"]


def test_no_heading_is_left_without_rows(book):
    lines = ["columns change, total_ratio", 'heading "High"', "rows area where change > 1", 'heading "Low"']
    found = table(book, [*lines, "rows area with change, blank", 'heading "Last"', "rows area"])
    assert [each.cells[0].text for each in found.rows if each.kind == "heading"] == ["Low", "Last"]
    assert [each.cells[0].text for each in with_columns(found, 2, 3).rows] == ["Last", "North", "South"]


def test_the_contents_name_their_parts(book):
    pages = book("""
        exhibit "S" "T"
            summary
            lines target
        exhibit "1" "T"
            lines target
        exhibit "2" "T" for area = south
            section "{area} at {target}"
            lines change
        """).pages
    assert [each.section for each in pages] == ["Executive summary", "Exhibits", "South at 50%"]
