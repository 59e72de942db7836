"""What is left of a table's headings under their first row: column numbers, units and dashes."""

import re

from attrs import frozen

from ..columns.numbers import is_number
from ..files.grids import as_text
from .bodies import ORIGIN, YEAR, Body, cell_in
from .glance import counts_columns, filled, is_rule, is_value, is_word, numbers_columns
from .headings import Row


@frozen
class Subheadings(Body):
    def start(self) -> tuple[int, bool]:
        """How many rows still belong to the headings, and whether the last of them might be data."""
        for at, (row, following) in enumerate(zip(self.rows[:4], self.rows[1:5], strict=False)):
            counts = counts_columns(row, following)
            # One number alone may be an amount, unless the row's key is blank.
            numbers = numbers_columns(row, following) and (len(filled(row)) > 1 or bool(self.keys))
            if counts or (numbers and self._could_be_data(at)):
                data = self._is_like_the_rest(at) and not as_text(filled(row)[0]).startswith("(")
                return (at, False) if data else (at + 1, True)
            if not (is_rule(row) or numbers or self._is_subheading(row)):
                return at, False
        return max(0, min(4, len(self.rows) - 1)), False

    def _could_be_data(self, at: int) -> bool:
        """Whether a row of column numbers is also a row of amounts, under a key that the table could have."""
        row, below = self.rows[at], self.rows[at + 1 : at + 4]
        if not all(is_number(as_text(each)) for each in filled(row)) or not all(
            as_text(cell_in(row, each)) for each in self.keys
        ):
            return False
        first = [*self.keys, 0][0]
        if as_text(filled(row)[0]).startswith("("):
            return first in self.typed and self._is_like_the_rest(at)
        keys = [as_text(cell_in(each, first)) for each in below[:1]]
        years = self.keys or ORIGIN.search(as_text(cell_in(self.headings, first)))
        return not any((years and YEAR.fullmatch(each)) or (is_value(each) and not is_number(each)) for each in keys)

    def _is_like_the_rest(self, at: int) -> bool:
        """Whether the amounts under a row are as small and as whole as its own, or negative as its own are."""
        row, below = self.rows[at], self.rows[at + 1 : at + 20]
        columns = [each for each in self.typed if as_text(cell_in(row, each))]
        texts = [text for each in below for column in columns if (text := as_text(cell_in(each, column)))]
        first = as_text(filled(below[0])[0])
        if re.fullmatch(r"0\d+", first):
            return False
        if as_text(filled(row)[0]).startswith("-"):
            negatives = any(re.match(r"-[\d.]", as_text(cell)) for each in below for cell in each)
            if first == "0" or (negatives and is_number(first) and len(filled(row)) < 3):
                return True
            if not is_number(first):
                return False
        return 2 * sum(bool(re.fullmatch(r"-?\d{1,2}", each)) for each in texts) > len(texts)

    def _is_subheading(self, row: Row) -> bool:
        """Units and the like. Words that divide one heading among several columns are not passed over."""
        if not all(is_word(each) or (self.keys and as_text(each) == "-") for each in filled(row)):
            return False
        own = [at for at in {*self.columns(self.wanted.headings), *self.typed} if as_text(cell_in(row, at))]
        if any(as_text(cell_in(row, at + 1)) and not as_text(cell_in(self.headings, at + 1)) for at in own):
            return False
        bracketed = all(as_text(cell_in(row, at)).startswith("(") for at in own)
        if bracketed and set(own) & set(self.typed):
            return True
        return bool(self.keys) and not set(own) & set(self.keys) and (not own or bool(set(own) & set(self.typed)))
