"""What each line of an exhibit puts on the page."""

from ratewright.dsl.review import load_review
from ratewright.renderers.book.grids import heading_rows, in_panels, kept_together
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import Cell, Row, plain
from support import bundled


def table(book, page=0, block=0):
    return book.pages[page].blocks[block]


def body(found):
    return [[cell.text + cell.mark for cell in row.cells] for row in found.rows]


def heads(found):
    return [(column.number, *column.headings) for column in found.columns]


def test_totals_and_lines_share_the_columns_and_go_on_numbering(book):
    found = table(
        book("""
        exhibit "A" "Title" for area = north
            rows year numbered "1"
            columns premium, losses, ratio
            total "Total" with total_premium, blank, total_ratio show 0.0%
            lines target, change "Indicated"
        """)
    )
    assert heads(found) == [("1", "Year"), ("2", "Premium"), ("3", "Losses"), ("4", "Ratio")]
    assert body(found) == [
        ["2023", "$1,000", "$700", "0.700"],
        ["2024", "$3,000", "$1,700", "0.567"],
        ["Total", "$4,000", "", "60.0%"],
        ["Target ratio", "", "", "50%"],
        ["Indicated", "", "", "+20.0%"],
    ]
    assert [(row.kind, row.number, row.span) for row in found.rows[2:]] == [
        ("total", "", 1),
        ("line", "5", 3),
        ("line", "6", 3),
    ]


def test_a_pivot_has_merged_headings(book):
    found = table(
        book("""
        exhibit "A" "Title"
            rows year
            columns losses, ratio
                across area in [south, north]
        """)
    )
    assert body(found)[0] == ["2023", "$200", "0.400", "$700", "0.700"]
    assert [[(each.text, each.columns, each.rows) for each in row] for row in heading_rows(found.columns)] == [
        [("Year", 1, 2), ("South", 2, 1), ("North", 2, 1)],
        [("Losses", 1, 1), ("Ratio", 1, 1), ("Losses", 1, 1), ("Ratio", 1, 1)],
    ]


def test_figures_as_rows_and_a_numbered_block(book):
    found = table(
        book("""
        exhibit "A" "Title"
            columns across area
            line "Losses"
                rows year with losses
            lines total_ratio numbered "2a", change
        """)
    )
    assert heads(found) == [("", "Year"), ("", "North"), ("", "South")]
    assert body(found)[1:] == [
        ["2023", "$700", "$200"],
        ["2024", "$1,700", "$600"],
        ["Ratio", "0.600", "0.400"],
        ["Change", "+20.0%", "-20.0%"],
    ]
    assert [row.number for row in found.rows] == ["1", "", "", "2a", "3"]


def test_blocks_rows_and_columns_with_nothing_to_show_are_left_out(book):
    found = table(
        book("""
        large[area, year] = losses where losses > 1000
        none[area, year] = losses where losses < 0
        weight[year] = 1, 2
        exhibit "A" "Title"
            columns large, none, weight
            for each area
                rows year
        """)
    )
    assert body(found) == [["North", "", ""], ["2024", "$1,700", "2"]]
    assert [each.number for each in found.columns] == ["", "1", "3"]


def test_text_marks_old_values_and_order(book):
    found = table(
        book("""
        exhibit "A" "Title"
            rows area sorted by change marked "*" where change > 0
            columns change where change > 0 else "N.C.", "U" where change > 0 "",
                total_ratio replacing ratio[first year] marked "@" where area = south
        """)
    )
    assert body(found) == [["South", "N.C.", "", "0.400@"], ["North*", "+20.0%", "U", "0.600"]]
    assert [row.cells[3].old and row.cells[3].old.text for row in found.rows] == [None, "0.700"]
    assert [each.numeric for each in found.columns] == [False, True, False, True]


def test_a_looked_up_cell_is_the_cell_of_the_figure_itself(book):
    found = table(
        book("""
        other[area] as area = north: south, south: north
        exhibit "A" "Title"
            rows area
            columns losses[other, latest year], losses[year = 2024][other]
        """)
    )
    for cell in found.rows[0].cells[1:]:
        assert (cell.text, cell.figure, cell.positions) == ("$600", "losses", (1, 1))


def test_live_values_in_text(book):
    page = book("""
        exhibit "A" "Losses in the {area}" for each area
            rows year named "{year}/{year + 1}"
            columns losses
            text "{{Change}}: {change show 0%}, against
                {change[""south""]} and {losses[year = 2023] where change > 0}."
            note "Rising." where change > 0
        """).pages
    assert [(each.title, each.subtitle, each.sheet, each.sheets) for each in page] == [
        ("Losses in the North", "", 1, 2),
        ("Losses in the South", "", 2, 2),
    ]
    assert body(page[0].blocks[0])[0][0] == "2023/2024"
    assert [plain(each.text) for each in page[0].blocks[1:]] == ["{Change}: 20%, against -20.0% and $700.", "Rising."]
    assert [plain(each.text) for each in page[1].blocks[1:]] == ["{Change}: -20%, against -20.0% and —."]


def test_exhibits_go_by_label_with_summaries_first(book):
    lines = {"B10": "", "Z": "summary", "B2": 'section "Two"', "A": 'after "B2"', "B-3": 'also "C"'}
    rules = "".join(f'exhibit "{label}" "T"\n    {line}\n    lines target\n' for label, line in lines.items())
    assert [(each.label, each.section) for each in book(rules).pages] == [
        ("Z", "Executive summary"),
        *((label, "Two") for label in ("B2", "A", "B-3", "B10", "C")),
    ]


def test_pages_and_repeated_tables_say_whom_they_are_for(book):
    pages = book("""
        exhibit "A" "Title"
            page "Amounts" for each area
                lines total_losses
            page "Ratios"
                table "Ratio" for each area
                    lines total_ratio
        """).pages
    assert [each.subtitle for each in pages] == ["North: Amounts", "South: Amounts", "Ratios"]
    assert [plain(each.title) for each in pages[2].blocks] == ["North: Ratio", "South: Ratio"]


def test_panels_run_down_and_lose_no_row(book):
    found = table(
        book("""
        dimension code = 1 to 11
        twice[code] = 2 * code
        exhibit "A" "Title"
            panels 2 of 4 rows
            rows code
            columns twice
        """)
    )
    codes = [[[int(row.cells[0].text) for row in panel.rows] for panel in page] for page in in_panels(found)]
    assert codes == [[[1, 2, 3, 4], [5, 6, 7, 8]], [[9, 10], [11]]]


def test_a_page_break_parts_no_short_block_and_strands_no_total():
    def rows(count, level):
        return [*[Row("row", (Cell(),), level=level)] * count, Row("total", (Cell(),), level=level)]

    heading = Row("heading", (Cell(),))
    runs = kept_together([heading, *rows(5, 1), heading, *rows(30, 1), *rows(0, 0)])
    assert [len(each) for each in runs] == [7, 1, *[3] * 9, 4, 1]


def test_a_chart_has_a_series_for_each_member(book):
    chart = table(book('exhibit "A" "T"\n    chart "Ratios" along year with ratio across area\n'))
    assert (chart.labels, chart.places) == (("2023", "2024"), (2023, 2024))
    assert [(each.name, each.drawn, [cell.text for cell in each.cells]) for each in chart.series] == [
        ("North", "line", ["0.700", "0.567"]),
        ("South", "line", ["0.400", "0.400"]),
    ]


def test_a_review_without_exhibits_shows_every_cell(book):
    shown = {(cell.figure, cell.positions) for page in book().pages for cell in page.cells()}
    assert len(shown) == 3 * 4 + 4 * 2 + 1


def test_next_year_can_replace_and_remove_an_exhibit(review):
    child = review("""
        extends "nm-package-2021"
        remove exhibit "A2"
        replace exhibit "A1" "New"
            lines overall_pmf_change
        """)
    titles = {each.label: each.title for each in build_book(load_review(child).run()).pages}
    assert titles["A1"] == "New" and "A2" not in titles and "B1" in titles


def test_the_package_review_names_a_capped_type_of_policy():
    run = bundled("nm-package-2021")[1].again({"current_ipmf[top=31,coverage=bg2]": 1.45})
    found = next(each for each in build_book(run).pages if each.label == "B5").blocks[0]
    motel = next(row for row in body(found) if row[0].startswith("31"))
    assert (motel[2], motel[3], motel[-1]) == ("–", "–", "+3.4%")
    assert any(plain(each).startswith("Motel/Hotel is held at the limit") for each in found.notes)
