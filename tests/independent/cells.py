"""Sparse tables for the package and property computations.

A table is a dict. Its keys are members where it has one dimension, and tuples of members where it has several.
"""

from collections import defaultdict

from .arithmetic import edit, key, mean, read, rnd


class Figures(dict):
    """Results in the form of an answer key: figure -> cell -> value."""

    def put(self, name, dimensions, values, **fixed):
        """Record a table (a number if `dimensions` is empty) under any `fixed` members, and hand it back."""
        names = dimensions.split()
        for cell, value in values.items() if names else [((), values)]:
            members = cell if isinstance(cell, tuple) else (cell,)
            self.setdefault(name, {})[key(**dict(zip(names, members, strict=True)), **fixed)] = float(value)
        return values


def column(folder, name, dimensions, heading, kind=float, **where):
    """One column of a file, from the rows that match `where`: a table, or a value if `dimensions` is empty."""
    names = dimensions.split()
    rows = [row for row in read(folder, name) if all(row[field] == member for field, member in where.items())]
    if not names:
        return kind(rows[0][heading])
    return {pick([row[field] for field in names], range(len(names))): kind(row[heading]) for row in rows}


def pick(cell, axes):
    members = tuple(cell[axis] for axis in axes)
    return members[0] if len(members) == 1 else members


def groups(table, axes):
    found = defaultdict(list)
    for cell in table:
        found[pick(cell, axes)].append(cell)
    return found


def avg(values, weights, cells=None):
    return mean((values[cell], weights[cell]) for cell in (values if cells is None else cells))


def sum_by(table, *axes):
    """Sums by the dimensions at these positions; the grand total if there are none."""
    sums = {member: sum(table[cell] for cell in cells) for member, cells in groups(table, axes).items()}
    return sums if axes else sums[()]


def avg_by(table, weights, *axes):
    means = {member: avg(table, weights, cells) for member, cells in groups(table, axes).items()}
    return means if axes else means[()]


def rounded(values, places=3):
    if isinstance(values, dict):
        return {cell: rnd(value, places) for cell, value in values.items()}
    return rnd(values, places)


def over(table, divisor):
    return {cell: value / divisor for cell, value in table.items()}


def rebased(table, weights):
    return over(table, avg(table, weights))


def held(value, low, high):
    return min(max(value, low), high)


def scale(folder, name, rng, spread, *headings, places=0, ceiling=float("inf"), **where):
    """Multiply each value under `headings` by its own random factor between 1 / (1 + spread) and 1 + spread."""

    def move(row):
        for heading in headings:
            value = float(row[heading]) * (1 + spread) ** rng.uniform(-1, 1)
            row[heading] = f"{min(value, ceiling):.{places}f}"

    alter(folder, name, move, **where)


def multiply(folder, name, factor, *headings, places=0, **where):
    def move(row):
        row.update({heading: f"{float(row[heading]) * factor:.{places}f}" for heading in headings})

    alter(folder, name, move, **where)


def assign(folder, name, values, **where):
    alter(folder, name, lambda row: row.update(values), **where)


def alter(folder, name, change, **where):
    """Apply `change` to the rows that match `where`, which gives each field a space-separated list of members."""

    def matching(row):
        if all(row[field] in members.split() for field, members in where.items()):
            change(row)

    edit(folder, name, matching)
