"""Read every table of a review."""

import csv
import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from ..model.cells import date_of, days_of, number_of_text, plain_number
from ..model.dimensions import Dimension, axes
from ..model.program import Program
from .dataset import Dataset, Members, Origin
from .paths import find_file


def load_data(program: Program, folders: Sequence[Path], frames: Mapping[str, object] = {}) -> Dataset:
    def read(name):
        return list(csv.DictReader(find_file(name, folders)[0].read_text("utf-8-sig").splitlines()))

    def value(d, text):
        return float(text) if d.kind == "numbers" else days_of(date.fromisoformat(text))

    rows = {name: read(table.file) for name, table in program.tables.items()}
    members: dict[Dimension, Members] = {}

    def build(d):
        if d in members:
            return members[d]
        if d.listed:
            found = dict(d.listed)
        elif d.parts:
            found = {c: build(p).label(i) for p in d.parts for i, c in enumerate(build(p).codes)}
        elif d.file:
            found = {row[d.short]: row.get("label", "") for row in read(d.file)}
        else:
            found = {
                row[h]: ""
                for t in program.tables.values()
                for k, h in zip(t.key, t.headers)
                if k == d
                for row in rows[t.name]
            }
        codes = list(found)
        if d.kind in ("numbers", "dates"):
            codes.sort(key=lambda c: value(d, c))
            values = [value(d, c) for c in codes]
            if not d.listed:
                codes = [plain_number(v) if d.kind == "numbers" else date_of(v).isoformat() for v in values]
        else:
            if not d.listed and not d.parts:
                codes.sort(key=lambda c: [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", c))])
            values = range(len(codes))
        labels = tuple(found.get(c, "") for c in codes)
        members[d] = Members(d, tuple(codes), np.array(values, float), labels if any(labels) else ())
        return members[d]

    for d in program.dimensions.values():
        build(d)
    columns, origins = {}, {}
    for t in program.tables.values():
        dims, heads = axes(t.key), dict(zip(t.key, t.headers))
        shape = [len(members[d]) for d in dims]
        lines = np.zeros(shape, np.intp)
        for c in t.columns:
            columns[c.figure] = np.full(shape, np.nan)
        for line, row in enumerate(rows[t.name], 2):
            at = tuple(members[d].find(row[heads[d]]) for d in dims)
            assert None not in at, (t.file, line)
            lines[at] = line
            for c in t.columns:
                if text := row[c.header]:
                    columns[c.figure][at] = {
                        "number": float,
                        "date": lambda x: days_of(date.fromisoformat(x)),
                        "text": number_of_text,
                        "yes/no": lambda x: x in ("1", "yes"),
                        "member": lambda x: members[c.type.dimension].find(x),
                    }[c.type.kind](text)
        columns[t.rows] = np.where(lines > 0, 1.0, np.nan)
        path, shown = find_file(t.file, folders)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        origins[t.name] = Origin(shown, path, digest, lines, {c.figure: (c.header,) for c in t.columns})
    return Dataset(members, columns, origins)
