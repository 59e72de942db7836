"""Lining up the cells of two reviews, whose dimensions may have different members, and naming them."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from attrs import frozen

from ..data.dataset import Members
from ..evaluation.addresses import read_number
from ..evaluation.spelling import AllMembers, show, spell
from ..model.cells import Array, Positions, date_of
from ..model.dimensions import Dimension, Dims, Type
from ..model.periods import read_period
from ..model.program import Figure
from .records import NONE


@frozen
class Axis:
    """The members that either side has, and the place among them of each side's own."""

    members: Members
    old: Positions
    new: Positions


def same_members(old: Members, new: Members) -> bool:
    return old.codes == new.codes if _by_code(old, new) else np.array_equal(old.values, new.values)


def _by_code(one: Members, other: Members) -> bool:
    """The number 2020 and the period 2020 have other values, but are one member."""
    return bool(one.dimension.type.dimension) or one.dimension.type != other.dimension.type


def is_calendar(members: Members) -> bool:
    """Dates, periods, and numbers or codes that read as periods."""
    if not len(members) or members.dimension.kind == "records":
        return False
    found = (read_period(code) for code in members.codes)
    return members.dimension.kind == "dates" or all(each and 1900 <= date_of(each[0]).year <= 2200 for each in found)


def joint_axis(old: Members, new: Members) -> Axis:
    if same_members(old, new):
        return Axis(new, np.arange(len(new)), np.arange(len(new)))
    coded = _by_code(old, new)
    was, now = (list(each.codes) if coded else each.values.tolist() for each in (old, new))
    joint = list(dict.fromkeys([*now, *was])) if coded else sorted({*was, *now})
    places = {identity: place for place, identity in enumerate(joint)}
    source = {identity: (side, at) for side, ids in ((old, was), (new, now)) for at, identity in enumerate(ids)}
    codes = tuple(source[each][0].codes[source[each][1]] for each in joint)
    labels = tuple(source[each][0].label(source[each][1]) for each in joint)
    members = Members(new.dimension, codes, np.arange(len(joint), dtype=float), labels)
    return Axis(members, *(np.array([places[each] for each in ids], np.intp) for ids in (was, now)))


class Joint:
    """The dimensions that both sides have, each with the members of both."""

    def __init__(self, old: AllMembers, new: AllMembers) -> None:
        self.old, self.new = old, new
        self._axes: dict[Dimension, Axis] = {}
        self.members: dict[Dimension, Members] = {}
        self._places: dict[tuple[Members, Members], Positions] = {}

    def has(self, dims: Dims) -> bool:
        return all(each in self.old and each in self.new for each in dims)

    def axis(self, dimension: Dimension) -> Axis:
        if dimension not in self._axes:
            self._axes[dimension] = joint_axis(self.old[dimension], self.new[dimension])
            self.members[dimension] = self._axes[dimension].members
        return self._axes[dimension]

    def differs(self, dims: Dims) -> bool:
        return not all(same_members(self.old[each], self.new[each]) for each in dims)

    def places(self, these: Members, among: Members) -> Positions:
        """Where each of these members is among the others; -1 if it is not."""
        if these is among:
            return np.arange(len(these))
        if (these, among) not in self._places:
            mine, others = (each.codes if _by_code(these, among) else each.values.tolist() for each in (these, among))
            found = {identity: at for at, identity in enumerate(others)}
            self._places[these, among] = np.array([found.get(each, -1) for each in mine], np.intp)
        return self._places[these, among]

    def arrays(self, old: Array, new: Array, dims: Dims, kind: Type) -> tuple[Array, Array]:
        """Both over the joint members, to which cells that hold members then refer too."""
        axes = [self.axis(each) for each in dims]
        found = []
        for side, cells in (("old", old), ("new", new)):
            if kind.dimension:
                places = np.append(getattr(self.axis(kind.dimension), side), np.nan)
                cells = places[np.nan_to_num(cells, nan=-1).astype(np.intp)]
            if self.differs(dims):
                wide = np.full([len(each.members) for each in axes], np.nan)
                wide[np.ix_(*(getattr(each, side) for each in axes))] = cells
                cells = wide
            found.append(np.asarray(cells))
        return found[0], found[1]


def spread_along(flags: np.ndarray, dimension: Dimension | None, dims: Dims) -> np.ndarray:
    """Flags for the members of one dimension, in a shape that lines up with arrays over `dims`."""
    return flags.reshape([-1 if each == dimension else 1 for each in dims])


def unequal(old: Array, new: Array) -> np.ndarray:
    return np.asarray((old != new) & ~(np.isnan(old) & np.isnan(new)))


def cell_title(positions: Mapping[Dimension, int], members: AllMembers) -> str:
    """`Owners, Landlords and Tenants, 2019`. A member that is just a number follows its dimension's name."""
    words = []
    for dimension, position in positions.items():
        label, code = members[dimension].label(position), members[dimension].codes[position]
        if label != code:
            words.append(f"{code} {label}" if code.isdigit() and len(members[dimension]) > 20 else label)
        else:
            bare = code[:1].isalpha() or dimension.kind == "dates" or "year" in dimension.short
            words.append(code if bare else f"{members[dimension].dimension.label.lower()} {code}")
    return ", ".join(words)


def exactly(cell: float, figure: Figure, members: AllMembers) -> str:
    """In the figure's format, with more decimals if that would hide some."""
    if math.isnan(cell):
        return NONE
    if dimension := figure.type.dimension:
        return members[dimension].label(int(cell))
    if figure.type.kind == "number" and figure.show:
        whole, percent, _ = figure.show.partition("%")
        wider = f"{whole}{'.' * ('.' not in whole)}{'#' * 6}{percent}"
        for number_format in (figure.show, wider):
            text = show(cell, figure.type, members, number_format)
            with suppress(ValueError):
                if math.isclose(read_number(text), cell, rel_tol=1e-14):
                    return text
    return spell(cell, figure.type, members)
