"""Small reviews written to a folder, and their data as plain dictionaries."""

import io
import re
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest
from ratewright.dsl.checking.checker import check_program
from ratewright.dsl.checking.sources import load_sources
from ratewright.dsl.data.loading import load_data
from ratewright.dsl.data.streaming.converting import Converter
from ratewright.dsl.data.streaming.streams import heading_in
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.evaluation.run import evaluate
from ratewright.dsl.model.cells import date_of, text_of
from ratewright.dsl.model.periods import period_code
from streaming import held, streamed


def program_of(folder, rules):
    (folder / "review.rules").write_text(f'review "Test"\n{rules}\n', encoding="utf-8")
    return check_program(load_sources(folder))


def save(folder, files):
    for name, content in files.items():
        (folder / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "data" / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "data").mkdir(exist_ok=True)


class Loaded:
    streaming = False
    """Whether this is the second run of the tests, in which every table of records is streamed if it can be."""

    def __init__(self, folder, rules, files=None, frames=None, data=None):
        save(folder, files or {})
        if self.streaming and not frames:
            assert_size_makes_no_difference(rules, data or [folder / "data"])
        self._load(folder, rules, data or [folder / "data"], frames or {})

    def _load(self, folder, rules, data, frames):
        self.program = program_of(folder, rules)
        self.data = load_data(self.program, data, frames)
        if self.data.streamed:
            # The cells of a streamed table are checked as they are used.
            evaluate(self.program, self.data, ())
        self.warnings = "\n\n".join(map(str, self.data.warnings))
        return self

    def members(self, name):
        return self.data.members[self.program.dimensions[name]]

    def _array(self, name):
        if name not in self.data.streamed:
            return self.data.columns[name]
        source, stream = self.data.streamed[name], self.data.members[self.program.figures[name].dims[0]].stream
        headings = {each: heading_in(each.file, source.column.header) for each in stream.partitions}
        arrays = (batch[heading] for each, heading in headings.items() for batch in each.batches([heading], 100))
        return np.concatenate([Converter(source, self.data.members)(each)[0] for each in arrays])

    def __getitem__(self, name):
        """The cells that exist, by their codes in the declared order and joined by spaces."""
        figure, array = self.program.figures[name], self._array(name)
        codes = {each: self.data.members[each].codes[:] for each in figure.key}
        months = figure.type.period
        plain = {
            "date": lambda value: period_code(value, months) if months else date_of(value).isoformat(),
            "text": text_of,
            "member": lambda value: self.data.members[figure.type.dimension].codes[int(value)],
        }.get(figure.type.kind, float)
        return {
            " ".join(codes[d][at[figure.dims.index(d)]] for d in figure.key): plain(array[at])
            for at in np.ndindex(array.shape)
            if not np.isnan(array[at])
        }


def assert_size_makes_no_difference(rules, data):
    """Only records are streamed, so the rules are also tried with their first dimension as records."""
    as_records = re.sub(r"^(dimension \w+)( numbers.*)?$", r"\1 records", rules, count=1, flags=re.MULTILINE)

    def outcome(folder, rules):
        try:
            loaded = object.__new__(Loaded)._load(folder, rules, data, {})
        except ReviewError as fault:
            return str(fault)
        digests = [each.digest for each in loaded.data.provenance.values()]
        return loaded.warnings, digests, {name: list(loaded[name].items()) for name in loaded.program.columns}

    with tempfile.TemporaryDirectory() as scratch:
        for each in {rules, as_records} if "across" not in rules else ():
            if " records" in each:
                with streamed(partition=2, block=2, line=8):
                    in_parts = outcome(Path(scratch), each)
                with held():
                    assert in_parts == outcome(Path(scratch), each)


def narrowed(rules, words):
    """The rules of one table, with a `range` or a `read` line added."""
    return rules.replace(" [", f" {words} [") if words.startswith("range") else f"{rules}    {words}"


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
    pyarrow.parquet.write_table(pyarrow.table(columns), stream := io.BytesIO(), row_group_size=2)
    return stream.getvalue()
