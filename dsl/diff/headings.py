"""The cells that each branch of a rule is for, so that two rules compare alike however their headings cut them up."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..model.cells import Mask
from ..model.dimensions import Dimension
from ..model.formulas import Heading
from .definitions import Version

_MOST_CELLS = 2_000_000


class Grid:
    """The members that either review has of the dimensions that some headings name, by their new names."""

    def __init__(self, old: Version, new: Version, renamed: Callable[[str], str] = str) -> None:
        self.old, self.new, self.renamed = old, new, renamed
        self._codes: dict[str, list[str]] = {}

    def name(self, side: Version, dimension: str) -> str:
        return self.renamed(dimension) if side is self.old else dimension

    def codes(self, name: str) -> list[str]:
        if name not in self._codes:
            members = ((side, each) for side in (self.new, self.old) for each in side.run.data.members.values())
            named = (each for side, each in members if self.name(side, each.dimension.name) == name)
            self._codes[name] = list(dict.fromkeys(code for each in named for code in each.codes))
        return self._codes[name]

    def axes(self, *sides: tuple[Version, Sequence[Heading]]) -> list[str] | None:
        """None if some heading is a condition, or ends at a figure."""
        names = set()
        for side, headings in sides:
            if any(each.kind == "when" for each in headings):
                return None
            for name, stretches in (pair for each in headings for pair in each.form):
                if any(-math.inf in each for each in stretches):
                    return None
                names.add(self.name(side, name))
        return sorted(names) if math.prod(len(self.codes(each)) for each in names) <= _MOST_CELLS else None

    def named(self, side: Version, heading: Heading, axes: Sequence[str]) -> Mask:
        """The cells that a heading names. `otherwise` names all."""
        found = np.ones([len(self.codes(each)) for each in axes], bool)
        for dimension, stretches in heading.form:
            name = self.name(side, dimension)
            inside = _within(side.program.dimensions[dimension], self.codes(name), stretches)
            found &= inside.reshape([-1 if each == name else 1 for each in axes])
        return found

    def served(self, side: Version, headings: Sequence[Heading], axes: Sequence[str]) -> list[Mask]:
        """The cells that each heading is the first to name."""
        found, taken = [], np.array(False)
        for named in (self.named(side, each, axes) for each in headings):
            found.append(named & ~taken)
            taken = taken | named
        return found

    def form(self, cells: Mask, axes: Sequence[str]) -> object:
        """Equal for the same cells, whatever other dimensions the grid has."""
        varying = [at for at in range(len(axes)) if (cells.any(at) != cells.all(at)).any()]
        kept = cells.any(tuple(at for at in range(len(axes)) if at not in varying))
        return tuple(axes[at] for at in varying), kept.tobytes()


def _within(dimension: Dimension, codes: Sequence[str], stretches: Sequence[tuple[str, float, float]]) -> Mask:
    if dimension.type.dimension:
        named = {code for code, _, _ in stretches}
        return np.array([each in named for each in codes], bool)
    values = np.full(len(codes), np.nan)
    for at, code in enumerate(codes):
        with suppress(ValueError):
            values[at] = dimension.value_of(code)
    return np.asarray(np.any([(low <= values) & (values <= high) for _, low, high in stretches], axis=0))
