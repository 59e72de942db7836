"""Writes the samples in this folder: one workbook, as LibreOffice saves it in .xls and .ods."""

import subprocess
import tempfile
from datetime import date
from pathlib import Path

import openpyxl
from openpyxl.workbook.defined_name import DefinedName

book = openpyxl.Workbook()
sheet = book.active
sheet.title = "My data"
for row in [
    ["Zones"],
    ["Zone", "Premium", "Start", "Open"],
    [2494, 1200.5, date(2020, 2, 29), True],
    ["west", "=B3*2", date(1950, 1, 1), False],
    [],
    ["Year", 12, 24, None, "Year", 12, 24],
    [2020, 1, 2, None, 2020, 5, "=1/0"],
    [2021, 3, None, None, 2021, 6],
    [],
    ["Region", "Class", "Rate"],
    ["north", "a", 1],
    [None, "b", 2],
]:
    sheet.append(row)
sheet["A3"].number_format = "00000"
sheet.merge_cells("A11:A12")
book.defined_names["Paid"] = DefinedName("Paid", attr_text="'My data'!$A$6:$C$8")
with tempfile.TemporaryDirectory() as scratch:
    book.save(source := Path(scratch, "sample.xlsx"))
    for kind in ("xls", "ods"):
        profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", Path(__file__).parent, source]
        subprocess.run(command, check=True)
