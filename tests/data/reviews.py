"""Small reviews written to a folder, and their data as plain dictionaries."""

import io

import numpy as np
import pytest
from ratewright.dsl.checking.checker import check_program
from ratewright.dsl.checking.sources import load_sources
from ratewright.dsl.data.loading import load_data
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.model.cells import date_of, text_of


def program_of(folder, rules):
    (folder / "review.rules").write_text(f'review "Test"\n{rules}\n', encoding="utf-8")
    return check_program(load_sources(folder))


def save(folder, files):
    (folder / "data").mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / "data" / name).write_bytes(content.encode() if isinstance(content, str) else content)


class Loaded:
    def __init__(self, folder, rules, files=None, frames=None, data=None):
        save(folder, files or {})
        self.program = program_of(folder, rules)
        self.data = load_data(self.program, data or [folder / "data"], frames or {})
        self.warnings = "\n\n".join(map(str, self.data.warnings))

    def members(self, name):
        return self.data.members[self.program.dimensions[name]]

    def __getitem__(self, name):
        """The cells that exist, by their codes in the declared order and joined by spaces."""
        figure, array = self.program.figures[name], self.data.columns[name]
        plain = {
            "date": lambda value: date_of(value).isoformat(),
            "text": text_of,
            "member": lambda value: self.data.members[figure.type.dimension].codes[int(value)],
        }.get(figure.type.kind, float)
        return {
            " ".join(self.data.members[d].codes[at[figure.dims.index(d)]] for d in figure.key): plain(array[at])
            for at in np.ndindex(array.shape)
            if not np.isnan(array[at])
        }


def refusal(*arguments, **options):
    with pytest.raises(ReviewError) as caught:
        Loaded(*arguments, **options)
    return str(caught.value)


def workbook(sheets, change=None):
    """An xlsx file with the given rows on each sheet."""
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    pyarrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    writer.write_table(pyarrow.table(columns), stream := io.BytesIO())
    return stream.getvalue()
