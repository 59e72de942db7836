"""The ways from a number down to the main amounts in its data, so that even a short trace can get there."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from attrs import define, field

from ..model.cells import Array, Positions
from .amounts import Amounts, columns_of
from .cells import Cell, Traced, collect
from .labels import naming
from .sentences import library_use
from .steps import Step, streamed_total
from .summaries import Summaries, is_leaf

_MOST_AMOUNTS, _LONGEST = 8, 40


@define(eq=False)
class Routes:
    root: Cell
    traced: dict[Step, Traced] = field(init=False)
    amounts: Amounts = field(init=False)

    def __attrs_post_init__(self) -> None:
        # Looking into a total of streamed records would mean reading them all again.
        found = collect([(self.root.step, self.root.only)], opens=lambda step: not streamed_total(step), direct=True)
        self.traced = dict(sorted(found.items(), key=lambda each: (not each[0].folded, each[0].rank)))
        self.amounts = Amounts(self.root.step, self.traced, cancelling=True)
        if not self.amounts.main_ratio():
            self.amounts = Amounts(self.root.step, self.traced, cancelling=False)

    @property
    def columns(self) -> list[str]:
        """All the columns of data that the number is worked from, the amounts first."""
        others = (name for step in reversed(self.traced) for name in columns_of(step))
        return list(dict.fromkeys([*self.amounts.ranked(), *others]))

    def ways(self, summaries: Summaries, known: Callable[[], list[Cell]]) -> Iterator[list[Cell]]:
        """For one amount after another, the cells whose summaries lead to it from the nearest that is `known` by then.

        The first two are the nearest amounts above and below the line of the main ratio, such as losses and premium.
        Without such a ratio, they are a column of large values and one of small values.
        """
        ranked = self.amounts.ranked()
        first = sorted(self.amounts.of_each_size(), key=ranked.index)
        if ratio := self.amounts.main_ratio():
            step, *sides = ratio
            first = [min(side, key=lambda n: (self._distances(n)[step].min(), ranked.index(n))) for side in sides]
        for amount in list(dict.fromkeys([*first, *ranked]))[:_MOST_AMOUNTS]:
            distances, cells = self._distances(amount), known()[::-1]
            yield self._descent(min(cells, key=partial(self._away, distances)), distances, summaries, cells)

    def _away(self, distances: dict[Step, Array], cell: Cell) -> float:
        held = cell.step in distances and self.traced[cell.step].held[cell.index]
        return float(distances[cell.step][self._rows(cell.step, cell.only)[0]]) if held else np.inf

    def _descent(
        self, start: Cell, distances: dict[Step, Array], summaries: Summaries, known: list[Cell]
    ) -> list[Cell]:
        """From one summary to the next, always to the input that is nearest the amount."""
        route = [start]
        while len(route) < _LONGEST:
            choices: list[tuple[float, bool, int, Cell]] = []
            for each in summaries.of(route[-1]).inputs:
                if each.direct and each.step in distances and self.traced[each.step].held[each.cells].all():
                    away = distances[each.step][self._rows(each.step, each.cells)]
                    nearest = each.cells[away == away.min()]
                    fitting = [c for c in (*known, *each.shown) if c.step is each.step and c.index in nearest]
                    cell = fitting[0] if fitting else Cell(each.step, int(nearest[-1]))
                    choices.append((away.min(), cell not in known, len(choices), cell))
            if not choices or min(choices)[0] == np.inf:
                break
            cell = summaries.past_working_aliases(min(choices)[-1])
            if is_leaf(cell) or cell in route or summaries.of(cell).renamed_leaf:
                break
            route.append(cell)
        return route

    def _distances(self, amount: str) -> dict[Step, Array]:
        """For the steps that scale with an amount, the number of rules between each traced cell and it."""
        steps = [step for step in self.traced if amount in self.amounts.powers[step]]
        found = {step: np.full(len(self.traced[step].cells), 0.0 if columns_of(step) else np.inf) for step in steps}
        for step in steps:
            use = library_use(step)
            for each in (each for each in self.traced[step].operands if each.step in found):
                free = not naming(each.step).name or (use is not None and use is library_use(each.step))
                further = found[each.step][self._rows(each.step, each.cells)] + (not free)
                np.minimum.at(found[step], self._rows(step, each.owners), further)
        return found

    def _rows(self, step: Step, cells: Positions) -> Positions:
        return self.traced[step].cells.searchsorted(cells)
