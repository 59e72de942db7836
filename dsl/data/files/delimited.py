"""CSV and TSV files as grids."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from attrs import evolve

from ...decoding import decode
from ...diagnostics import error
from ..regions.headings import SEARCHED_ROWS, Wanted
from .grids import Document, Grid

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w\s"]|\t)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")
_MARKUP = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|mime-version:)", re.IGNORECASE)
_END = "end of file"


def read_delimited(document: Document, content: bytes, wanted: Wanted, code_page: str) -> Grid:
    text, assumed = decode(content, document.name, code_page)
    if len(_CONTROLS.findall(text, 0, 2_000)) > 8:
        hint = (
            "Tables are read from CSV and TSV files, plain or packed with gzip, and from workbooks and Parquet files."
        )
        raise error("The file is not text, a workbook or a Parquet file.", document.place(), hint)
    if _MARKUP.match(text):
        hint = "Open it in Excel and save it as an Excel Workbook (.xlsx)."
        raise error("The file is a web page or XML, as some programs export for Excel.", document.place(), hint)
    text = text.rstrip("\x1a")
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else separator_of(text[:200_000], wanted)
    document = evolve(document, text=text, separator=separator, encoding_assumed=assumed)
    rows, lines = _split(document)
    return Grid(document, rows[1:], lines[1:]) if declared else Grid(document, rows, lines)


def separator_of(start: str, wanted: Wanted) -> str:
    """The separator under which the wanted headings appear."""

    def fit(separator: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(start, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows = list(islice(reader, SEARCHED_ROWS))
        except csv.Error:
            return 0, 0
        found, filled = wanted.fit(rows)
        # Where no heading shows, the separator is the one that splits the most rows alike.
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return found, filled if found else max(widths.values(), default=0) * 1_000 + filled

    present = [separator for separator in _SEPARATORS if separator == "," or separator in start]
    return max(present, key=fit) if len(present) > 1 else ","


def _split(document: Document) -> tuple[list[list[str]], Sequence[int]]:
    """The rows, and the line on which each begins."""
    # A quote that never closes swallows this last line, which is how it is noticed.
    stream = io.StringIO(f"{document.text}\n{_END}", newline="")
    reader = csv.reader(stream, delimiter=document.separator, skipinitialspace=True)
    rows: list[list[str]] = []
    lines = [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        message = "A cell that begins on this line is too long to be part of a table."
        raise error(message, document.place(lines[-1]), "Look for a quote that is never closed.") from None
    hint = 'Close the quote or remove it. A quote inside a quoted value is written twice: "a 5"" pipe".'
    if rows.pop() != [_END]:
        raise error("A quote opens on this line and is never closed.", document.place(lines[-2]), hint)
    if lines[-1] > len(lines):
        for row, line, following in zip(rows, lines, lines[1:], strict=False):
            if following > line + 1 and _swallows_rows(row, document.separator):
                message = f"A quote opens on this line and takes in the rows down to line {following - 1}."
                raise error(message, document.place(line), hint)
    return rows, lines[:-2]


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted cell runs on into what looks like a later row, closing in the same column as it opened."""
    for column, cell in enumerate(row):
        parts = cell.splitlines()
        if len(parts) > 1:
            tight = len(re.findall(re.escape(separator) + "(?! )", parts[-1]))
            if (column and tight >= column) or (not column and 0 < len(row) - 1 <= parts[0].count(separator)):
                return True
    return False
