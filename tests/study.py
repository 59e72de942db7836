"""Writes docs/study.xlsx, the made-up workbook that the tutorial starts from."""

from datetime import date
from pathlib import Path

import xlsxwriter

MONEY, PERCENT, FACTOR, DAY = "$#,##0", "0.0%", "0.00", "m/d/yyyy"
AGES = ["Accident Year", 15, 27, 39, 51]

# Each table has its sheet, first row and column, title, number formats, rows of headings, and rows.
TABLES = [
    ("Premium", 0, 0, "Experience", ["", MONEY, "#,##0", ""],
     [["Calendar", "Earned", "Earned", "Claim"], ["Year", "Premium", "Exposure", "Count"],
      ["(1)", "(2)", "(3)", "(4)"]],
     [[2023, 6_120_000, 8100, 402], [2024, 6_590_000, 8350, 415], [2025, 7_140_000, 8520, 431],
      ["Total", 19_850_000, 24_970, 1248], [], ["(2) As earned, not at current rates."]]),
    ("Premium", 0, 5, "Rate history", [DAY, PERCENT], [["Effective Date", "Rate Change"]],
     [[date(2023, 7, 15), 0.04], [date(2025, 1, 1), 0.06]]),
    ("Losses", 0, 0, "Paid", ["", *[MONEY] * 4], [AGES],
     [[2022, 1_710_000, 2_780_000, 3_350_000, 3_600_000], [2023, 1_840_000, 2_990_000, 3_620_000],
      [2024, 1_980_000, 3_240_000], [2025, 2_110_000]]),
    ("Losses", 7, 0, "Reported", ["", *[MONEY] * 4], [AGES],
     [[2022, 3_050_000, 3_520_000, 3_680_000, 3_715_000], [2023, 3_270_000, 3_810_000, 3_965_000],
      [2024, 3_560_000, 4_120_000], [2025, 3_790_000]]),
    ("Other", 0, 0, "Expenses", ["", PERCENT, PERCENT], [["Category", "Expense Ratio", "Fixed Share"]],
     [["Commission", 0.14, 0], ["General", 0.09, 0.75], ["Taxes", 0.025, 0]]),
    ("Other", 6, 0, "Territories", ["", MONEY, MONEY, "#,##0", FACTOR],
     [["Territory", "Premium at Current Rates", "Losses", "Claim Count", "Current Relativity"]],
     [["Statewide", 21_200_000, 12_500_000, 1248], ["North", 9_400_000, 5_050_000, 540, 1.00],
      ["South", 7_300_000, 5_120_000, 490, 1.25], ["West", 4_500_000, 2_330_000, 218, 0.90], [],
      ["Source: the statistical plan, all years together."]]),
]  # fmt: skip


def write(path):
    with xlsxwriter.Workbook(path) as book:
        bold = book.add_format({"bold": True})
        for name, top, left, title, formats, headings, rows in TABLES:
            sheet = book.get_worksheet_by_name(name) or book.add_worksheet(name)
            sheet.set_column(0, 6, 24 if name == "Other" else 15)
            for at, row in enumerate([[title], *headings], top):
                sheet.write_row(at, left, row, bold)
            for at, row in enumerate(rows, top + 1 + len(headings)):
                for column, (cell, form) in enumerate(zip(row, formats, strict=False), left):
                    sheet.write(at, column, cell, book.add_format({"num_format": form}))


if __name__ == "__main__":
    write(Path(__file__).parent.parent / "docs" / "study.xlsx")
