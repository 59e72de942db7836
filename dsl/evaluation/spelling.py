"""Cells as Python values and as text."""

import math
from collections.abc import Mapping
from datetime import date

import numpy as np

from ..data.dataset import Members
from ..model.cells import date_of, plain_number, text_of
from ..model.dimensions import Dimension, Type
from ..model.formats import Format, read_format
from ..model.periods import period_code
from .rounding import round_to

Cell = float | date | str | bool | None
AllMembers = Mapping[Dimension, Members]


def to_python(cell: float, kind: Type, members: AllMembers) -> Cell:
    """None for an absent cell, and its code for a member or a period."""
    if math.isnan(cell):
        return None
    if kind.dimension:
        return members[kind.dimension].codes[int(cell)]
    if kind.kind == "date":
        return period_code(cell, kind.period) if kind.period else date_of(cell)
    if kind.kind == "text":
        return text_of(cell)
    return bool(cell) if kind.kind == "yes/no" else float(cell) + 0.0


def spell(cell: float, kind: Type, members: AllMembers, digits: int = 0) -> str:
    """A cell at full precision, or to so many significant digits."""
    value = to_python(cell, kind, members)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return plain_number(float(f"{value:.{digits}g}") if digits and value != int(value) else value)
    return "absent" if value is None else str(value)


def show(cell: float, kind: Type, members: AllMembers, number_format: str = "") -> str:
    """A cell as pages print it. Without a format, a number has up to six significant digits after any whole part."""
    if kind.kind != "number" or math.isnan(cell):
        return spell(cell, kind, members)
    if not number_format:
        return f"{cell:,.0f}" if abs(cell) >= 1e5 else plain_number(float(f"{cell:.6g}"))
    form = read_format(number_format)
    return written(float(round_to(np.array(cell), shown_step(form))), form)


def shown_step(form: Format) -> float:
    """What a format's last digit stands for."""
    return float(f"1e-{form.decimals + form.optional_decimals + 2 * form.percent}")


def written(rounded: float, form: Format) -> str:
    """A number that is already rounded to the format's step."""
    decimals, value = form.decimals + form.optional_decimals, rounded * 100**form.percent
    whole, _, fraction = f"{abs(value):{',' * form.grouped}.{decimals}f}".partition(".")
    fraction = fraction[: form.decimals] + fraction[form.decimals :].rstrip("0")
    whole = "" if whole == "0" and fraction and not form.leading_zero else whole
    sign = "-" if value < 0 else "+" if value > 0 and form.signed else ""
    return f"{sign}{'$' * form.currency}{whole}{'.' * bool(fraction)}{fraction}{'%' * form.percent}"


def spell_key(positions: Mapping[Dimension, int], members: AllMembers, separator: str = ";") -> str:
    """`dim=member;dim=member`, in the order given."""
    return separator.join(f"{each.short}={members[each].codes[position]}" for each, position in positions.items())
