"""Where a table's rows end: above its notes, its averages or the next table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from attrs import frozen

from ..checks.total_words import names_a_total
from ..files.grids import as_text
from .bodies import ORIGIN, YEAR, cell_in
from .glance import filled, is_title, is_value, is_word
from .headings import Row, folded
from .notes import Notes

_SUMMARY = re.compile(
    r"\b(av(era)?ge?s?|mean|median|weighted|selected|selections?|links?|factors?|[lc]dfs?|ata|atu|tail|cumulative"
    r"|age.to.(age|ult\w*)|to ult\w*|min(imum)?|max(imum)?)\b",
    re.IGNORECASE,
)
_TITLES = 12


@frozen
class Edges(Notes):
    def end(self, start: int) -> tuple[int, bool]:
        """How many rows come before whatever follows the table, and whether that might be more of the table."""
        for at in self._odd_rows(start):
            if (doubtful := self._begins_something(at, start)) is not None:
                break
        else:
            at, doubtful = len(self.rows), False
        end = self.before_notes(start, at)
        return end, doubtful or (end < at and self.key_suffices and not self.is_plainly_a_note(end))

    def _odd_rows(self, start: int) -> list[int]:
        """One look at two cells of each row rules nearly all of them out."""
        anchor = [*self.keys, *self.columns(self.wanted.headings), 0][0]
        heading, probe = cell_in(self.headings, anchor), [*self.typed, anchor][0]
        width, digits = max(anchor, probe), "0123456789)%" if self.typed else ""
        odd = [
            at
            for at, row in enumerate(self.rows)
            if len(row) <= width
            or row[anchor] == heading
            or (digits and isinstance(cell := row[probe], str) and (cell[-1:] or " ") not in digits)
        ]
        # Far down a long table, a blank amount is no sign of anything.
        odd = [at for at in odd if at < 2_000 or as_text(cell_in(self.rows[at], probe)) or len(self.rows[at]) < 2]
        return sorted(at for at in {*odd, *self.gaps} if at >= start)

    def _begins_something(self, at: int, start: int) -> bool | None:
        """None if the table goes on here. Otherwise, whether there is room for doubt."""
        rows, gap, first = self.rows, self.gaps.get(at, 0), at
        while at < min(len(rows) - 1, first + _TITLES) and is_title(rows[at]) and (gap or at + 1 not in self.gaps):
            at += 1
        row, titled = rows[at], at > first
        apart = bool(gap or titled or first == start) and at + 1 < len(rows)
        if self._repeats_headings(row, apart):
            return False
        if apart and self._repeats_members(row):
            if self._heads_the_same_keys(at, start):
                return False
            return True if titled and gap else None
        if first == start or (any(map(names_a_total, filled(row)[:2])) and any(map(is_value, row))):
            return None
        key = next((cell_in(row, each) for each in self.keys if each in self.typed), "")
        unkeyed = is_word(key) and not is_title(row)
        if unkeyed and not titled and _SUMMARY.search(as_text(key)) and not self._resumes(at):
            stop = min([at + _TITLES, *(each for each in self.gaps if each > at)])
            new = [self._names_a_new_period(each, rows[start:at]) for each in rows[at:stop]]
            return None if new[0] else any(new)
        if not (gap or titled) or is_title(row):
            return None
        if any(each and each <= set(map(folded, row)) for each in self.wanted.others) and not any(
            is_value(cell_in(row, each)) for each in self.keys
        ):
            return False
        words = {as_text(cell_in(row, each)) for each in self.typed if is_word(cell_in(row, each))}
        wider = any(as_text(cell) and not as_text(cell_in(self.headings, each)) for each, cell in enumerate(row))
        plain = len(filled(row)) > 1 and all(map(is_word, filled(row)))
        if at + 1 < len(rows) and plain and (words or wider or (titled and gap and self._turns_to_numbers(first, at))):
            return not (words and (titled or gap > 1 or len(words) > 1 or wider))
        if (
            unkeyed
            and not re.search("[0-9]", as_text(key))
            and (gap or at + 1 < len(rows))
            and (titled or wider or not self._resumes(at))
        ):
            return not (titled or wider)
        if gap and at + 1 < len(rows) and self._heads_a_triangle(row, rows[first - 1], rows[at + 1]):
            return not (titled or ORIGIN.fullmatch(as_text(row[0])))
        cornered = self.keys and not as_text(cell_in(row, self.keys[0])) and len(filled(row)) > 1
        return False if titled and gap and (cornered or wider) and at + 1 < len(rows) else None

    def _turns_to_numbers(self, first: int, heading: int) -> bool:
        return not any(map(is_value, self.rows[first - 1][1:])) and any(map(is_value, self.rows[heading + 1][1:]))

    def _heads_a_triangle(self, row: Row, above: Row, below: Row) -> bool:
        """A word, then numbers at equal steps, with years or the like under the word."""
        ages = [float(text) for text in map(as_text, row[1:]) if re.fullmatch("[0-9]{1,4}", text)]
        if not row or not is_word(row[0]) or not is_value(cell_in(below, 0)) or not ages:
            return False
        steps = {b - a for a, b in pairwise(ages)}
        # Among codes, a number under the word may be one more code.
        dated = not self.coded or bool(YEAR.search(as_text(below[0])))
        even = len(steps) == 1 and min(steps) > 0 and not is_value(cell_in(above, 0)) and dated
        return even or bool(ORIGIN.fullmatch(as_text(row[0])))

    def _names_a_new_period(self, row: Row, above: Sequence[Row]) -> bool:
        """`2024 selected` is no summary of the rows above if they have no 2024."""
        key = next(each for each in self.keys if each in self.typed)
        text = as_text(cell_in(row, key))
        periods = [each for each in re.findall(r"[\w/–-]+", text) if YEAR.search(each)]
        if not is_word(text) or len(YEAR.findall(text)) != 1 or re.search(r"\d{4} ?(-|–|to) ?\d\d\b", text):
            return False
        period = re.sub(r"^[A-Za-z]Y", "", periods[0])
        return not any(period in as_text(cell_in(each, key)) for each in above)

    def _repeats_members(self, row: Row) -> bool:
        """Whether a row of a wide table begins with the members along its top."""
        pairs = zip(row, self.headings, strict=False)
        same = [folded(a) == folded(b) for a, b in pairs if self.wanted.is_member(b)]
        return len(same) > 1 and all(same[:2]) and not any(is_value(cell_in(row, each)) for each in self.keys)

    def _heads_the_same_keys(self, at: int, start: int) -> bool:
        """Amounts may equal the members above them. A row of headings has no key, or those under it come again."""

        def keys(row: Row) -> list[str]:
            return [folded(cell_in(row, each)) for each in self.keys]

        own = keys(self.rows[at])
        if not self.coded or not own or not all(own) or ORIGIN.fullmatch(own[0]):
            return True
        return own == keys(self.headings) or keys(self.rows[at + 1]) in map(keys, self.rows[start:at])

    def _repeats_headings(self, row: Row, apart: bool) -> bool:
        pairs = [(folded(a), folded(b)) for a, b in zip(row, self.headings, strict=False) if as_text(b)]
        same = sum(a == b for a, b in pairs)
        own = {folded(self.headings[each]) for each in {*self.keys, *self.typed} if is_word(self.headings[each])}
        if (
            apart
            and any(a == b and b in own for a, b in pairs)
            and not any(is_value(cell_in(row, k)) for k in self.keys)
        ):
            return True
        # One cell that is spelled like a heading may be an ordinary value.
        return self.wanted.is_met_by(row) and (same > 1 or (apart and (same > 0 or self.wanted.found_in(row) > 1)))

    def _resumes(self, at: int) -> bool:
        """Whether a row with a proper key comes before the next blank line."""
        key = next(each for each in self.keys if each in self.typed)
        for later in range(at + 1, len(self.rows)):
            if later in self.gaps or is_value(cell_in(self.rows[later], key)):
                return later not in self.gaps
        return False
