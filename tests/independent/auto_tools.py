"""Building blocks of the commercial auto computation: tables, fits, triangles and dates."""

from datetime import date, timedelta
from math import exp, log, prod
from statistics import correlation, fmean, linear_regression

from .arithmetic import key, read, rnd


class Cell:
    """A place among the dimensions. Its attributes are the values of the figures there."""

    def __init__(self, figures, **members):
        vars(self).update(figures=figures, members=members)

    def at(self, **members):
        return Cell(self.figures, **self.members, **members)

    def __setattr__(self, name, value):
        self.figures.setdefault(name, {})[key(**self.members)] = float(value)

    def __getattr__(self, name):
        return self.figures[name][key(**self.members)]


def table(folder, name, column, *dimensions, kind=float):
    """One column as dicts nested by `dimensions`, in order of member. Whole-number members become ints."""
    rows = [
        ([int(row[d]) if row[d].isdigit() else row[d] for d in dimensions], kind(row[column]))
        for row in read(folder, name)
    ]
    nested = {}
    for members, value in sorted(rows, key=lambda row: row[0]):
        level = nested
        for member in members[:-1]:
            level = level.setdefault(member, {})
        level[members[-1]] = value
    return nested


def leaves(nested, depth):
    """Each (member, ..., value) found `depth` levels down."""
    for member, value in nested.items():
        for rest in leaves(value, depth - 1) if depth > 1 else [(value,)]:
            yield member, *rest


def latest(series, count):
    return list(series.values())[-count:]


def fit(values, per_year):
    """The fitted values, annual change and R squared of an exponential curve through evenly spaced values."""
    logs = [log(value) for value in values]
    times = list(range(len(logs)))
    slope, intercept = linear_regression(times, logs)
    return [exp(intercept + slope * t) for t in times], exp(slope * per_year) - 1, correlation(times, logs) ** 2


def links(place, figure, triangle, places=None, allow_zero=False):
    """Record the link ratios of {age: {year: losses}} and return them likewise. None is a ratio over zero."""
    ratios = {}
    for age, column in triangle.items():
        for year, later in triangle.get(age + 12, {}).items():
            ratio = None
            if column[year] or not allow_zero:
                ratio = later / column[year] if places is None else rnd(later / column[year], places)
                setattr(place.at(accident_year=year, age=age), figure, ratio)
            ratios.setdefault(age, {})[year] = ratio
    return ratios


def best_three(ratios):
    five = latest(ratios, 5)
    return fmean(sorted(five)[1:-1] if len(five) == 5 else five)


def onward(by_age, age):
    """The product of the links at this age and later."""
    return prod(link for other, link in by_age.items() if other >= age)


def months(start, end):
    """Whole months between ISO dates, the last day of a month counting as the first of the next."""

    def settle(text):
        day = date.fromisoformat(text)
        following = day + timedelta(1)
        return following if following.day == 1 else day

    start, end = settle(start), settle(end)
    return 12 * (end.year - start.year) + end.month - start.month - (end.day < start.day)


def trend_period(year_ending, effective):
    """Years from the middle of an accident year to a year after the effective date."""
    return (months(year_ending, effective) + 6 + 12) / 12


def expense_ratios(place, figure, ratios):
    """Record yearly ratios, and their means over the latest three and five years."""
    for year, ratio in ratios.items():
        setattr(place.at(calendar_year=year), figure, ratio)
    for span in (3, 5):
        setattr(place.at(span=span), f"{figure}_average", fmean(latest(ratios, span)))


def unallocated_expense(top, figure, folder, name):
    losses, allocated, unallocated = (
        table(folder, name, column, "loss_type", "calendar_year")
        for column in ("incurred_losses", "allocated_lae", "unallocated_lae")
    )
    for t, amounts in unallocated.items():
        ratios = {year: amount / (losses[t][year] + allocated[t][year]) for year, amount in amounts.items()}
        expense_ratios(top.at(loss_type=t), figure, ratios)
