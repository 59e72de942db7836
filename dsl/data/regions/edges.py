"""Where a table's rows begin and end: under what is left of its headings, and above its notes or the next table."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from attrs import frozen

from ..checks.total_words import names_a_total
from ..columns.numbers import is_number
from ..files.grids import Cell, as_text
from .glance import counts_columns, filled, is_rule, is_title, is_value, is_word, numbers_columns
from .headings import Row, Wanted, folded

_FOOTNOTE = re.compile(r"(data )?(sources?|(foot)?notes?) ?\d* ?:|[*#†‡]+ \w|```$", re.IGNORECASE)
_FOOTER = re.compile(
    r"\(?[\d,]+ (row|record|line)(s|\(s\))?( (affected|selected|returned|fetched|exported|processed|in set).*)?[.)]*$"
    r"|(total |number of |no\. of )?(row|record)s?( count| affected| selected| returned| exported)? ?[:=] ?[\d,]*$"
    r"|(row|record) count\b|(completion|elapsed|execution) time\b|elapsed:|page \d+( of \d+)?$"
    r"|\W*end of (report|file|data)|applied filters|[-=_*]{3,}$|©|copyright "
    r"|(report )?(generated|printed|exported|extracted|prepared|created|produced|run)( (on|at|by|date|from)\b|:| \d)",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(\(\w{1,2}\)|\[\w{1,2}\]|\d{1,2}[.)/]|[a-z][.)])(\s|=|$)|[*†‡¹²³⁴]|(foot)?notes?$", re.IGNORECASE
)
_PLAIN_FOOTER = re.compile(r"^[^a-z0-9]|:|\w \d|\d rows|^end of ", re.IGNORECASE)
_MARK = re.compile(r"[*#†‡¹²³⁴]+|\(\w{1,2}\)|\[\w{1,2}\]")
_NOTE_OPENING = re.compile(
    r"(\S{1,4} )?\W*((all |the )?(amounts|figures|values|numbers|dollars)|based on|(e?valu\w+ |data )?as (of|at)"
    r"|see|in (thousands|millions)|(ex|in)cludes|this (table|exhibit|report))\b|(foot)?notes?:?$",
    re.IGNORECASE,
)
_VERB = re.compile(r"\b(is|are|was|were|ha(s|ve)|(ex|in)cludes?|reflects?|shown)\b|:$", re.IGNORECASE)
_REMARK = re.compile(
    r"[*#†‡]+ (.*(\d|\.$|ed\b|prelim|provisional|projection|estimate|partial|\bnet\b|\bgross\b|\bonly\b)|\S+ \S+ \S)",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(19|20)\d\d")
_SUMMARY = re.compile(
    r"\b(av(era)?ge?s?|mean|median|weighted|selected|selections?|links?|factors?|[lc]dfs?|ata|atu|tail|cumulative"
    r"|age.to.(age|ult\w*)|to ult\w*|min(imum)?|max(imum)?)\b",
    re.IGNORECASE,
)
_ORIGIN = re.compile(r"((accident|policy|calendar|report|origin)[ _]?)?(year|quarter)|origin|[acp]y", re.IGNORECASE)
_TITLES = 12


def _cell(row: Row, at: int) -> Cell:
    return row[at] if at < len(row) else ""


def _note(row: Row) -> str:
    """The text of a row that could be a note: one cell, or a mark and the words beside it."""
    cells = filled(row)
    text = " ".join(map(as_text, cells))
    if len(cells) == 1 or not cells:
        return text if cells and isinstance(cells[0], str) else ""
    mark = as_text(cells[0])
    marked = _FOOTNOTE.fullmatch(mark) or _NUMBERED.fullmatch(mark) or re.fullmatch(r"-?\d{1,2}", mark)
    if len(cells) == 2 and marked and is_word(cells[1]) and len(text.split()) > 3:
        return text if not re.fullmatch(r"-\d+", mark) else f"({mark[1:]}) {as_text(cells[1])}"
    return text if len(cells) == 2 and mark.lower().endswith((":", "count")) and _FOOTER.match(text) else ""


@frozen
class Edges:
    """Judges the filled rows under a row of headings. `gaps` counts the blank lines above those that have any."""

    headings: Row
    wanted: Wanted
    rows: Sequence[Row]
    gaps: dict[int, int]

    def _columns(self, headings: Sequence[str]) -> list[int]:
        names = set(map(folded, headings))
        return [at for at, each in enumerate(self.headings) if folded(each) in names]

    @cached_property
    def keys(self) -> list[int]:
        found = self._columns(self.wanted.keys)
        return found or ([0] if self.wanted.across and self.wanted.keys else [])

    @cached_property
    def typed(self) -> list[int]:
        """The columns that should hold numbers or dates."""
        wanted = self.wanted
        found = self._columns(wanted.typed)
        if wanted.across and wanted.keys and wanted.keys[0] in wanted.typed:
            found += self.keys[:1]
        if set(wanted.figures_across) & set(wanted.typed):
            found += [at for at, each in enumerate(self.headings) if wanted.is_member(each)]
        return sorted(set(found))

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
            as_text(_cell(row, each)) for each in self.keys
        ):
            return False
        first = [*self.keys, 0][0]
        if as_text(filled(row)[0]).startswith("("):
            return first in self.typed and self._is_like_the_rest(at)
        keys = [as_text(_cell(each, first)) for each in below[:1]]
        years = self.keys or _ORIGIN.search(as_text(_cell(self.headings, first)))
        return not any((years and _YEAR.fullmatch(each)) or (is_value(each) and not is_number(each)) for each in keys)

    def _is_like_the_rest(self, at: int) -> bool:
        """Whether the amounts under a row are as small and as whole as its own, or negative as its own are."""
        row, below = self.rows[at], self.rows[at + 1 : at + 20]
        columns = [each for each in self.typed if as_text(_cell(row, each))]
        texts = [text for each in below for column in columns if (text := as_text(_cell(each, column)))]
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
        own = [at for at in {*self._columns(self.wanted.headings), *self.typed} if as_text(_cell(row, at))]
        if any(as_text(_cell(row, at + 1)) and not as_text(_cell(self.headings, at + 1)) for at in own):
            return False
        bracketed = all(as_text(_cell(row, at)).startswith("(") for at in own)
        if bracketed and set(own) & set(self.typed):
            return True
        return bool(self.keys) and not set(own) & set(self.keys) and (not own or bool(set(own) & set(self.typed)))

    def end(self, start: int) -> tuple[int, bool]:
        """How many rows come before whatever follows the table, and whether that might be more of the table."""
        for at in self._odd_rows(start):
            if (doubtful := self._begins_something(at, start)) is not None:
                break
        else:
            at, doubtful = len(self.rows), False
        end = self.before_notes(start, at)
        return end, doubtful or (end < at and self._key_suffices and not self._is_plainly_a_note(end))

    def _is_plainly_a_note(self, at: int) -> bool:
        """Whether a line could not be a member's name: it has a note's words, or a mark that is used above it."""
        note = _note(self.rows[at])
        if _FOOTER.match(note):
            return bool(_PLAIN_FOOTER.search(note))
        if not (mark := _MARK.match(note)):
            return bool(_FOOTNOTE.match(note) or _NOTE_OPENING.match(note))
        if _REMARK.match(note):
            return True
        above = (as_text(cell) for row in (self.headings, *self.rows[: min(at, 2_000)]) for cell in row)
        return bool(_NOTE_OPENING.match(note) or _VERB.search(note)) or any(each.endswith(mark[0]) for each in above)

    def _could_be_a_name(self, at: int) -> bool:
        """Where a key alone makes a sound row, a line is kept unless it reads like a note."""
        note = _note(self.rows[at])
        if not self._key_suffices or _FOOTER.match(note) or self._is_plainly_a_note(at):
            return False
        if _FOOTNOTE.match(note) or _NUMBERED.match(note):
            return len(note.split()) < 4
        return not _VERB.search(note)

    @cached_property
    def _coded(self) -> bool:
        return not any(each in self.typed for each in self.keys[:1])

    @cached_property
    def _key_suffices(self) -> bool:
        """Whether a line of words alone would be a sound row."""
        return self.wanted.sparse and self._coded

    def _odd_rows(self, start: int) -> list[int]:
        """One look at two cells of each row rules nearly all of them out."""
        anchor = [*self.keys, *self._columns(self.wanted.headings), 0][0]
        heading, probe = _cell(self.headings, anchor), [*self.typed, anchor][0]
        width, digits = max(anchor, probe), "0123456789)%" if self.typed else ""
        odd = [
            at
            for at, row in enumerate(self.rows)
            if len(row) <= width
            or row[anchor] == heading
            or (digits and isinstance(cell := row[probe], str) and (cell[-1:] or " ") not in digits)
        ]
        # Far down a long table, a blank amount is no sign of anything.
        odd = [at for at in odd if at < 2_000 or as_text(_cell(self.rows[at], probe)) or len(self.rows[at]) < 2]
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
        key = next((_cell(row, each) for each in self.keys if each in self.typed), "")
        unkeyed = is_word(key) and not is_title(row)
        if unkeyed and not titled and _SUMMARY.search(as_text(key)) and not self._resumes(at):
            stop = min([at + _TITLES, *(each for each in self.gaps if each > at)])
            new = [self._names_a_new_period(each, rows[start:at]) for each in rows[at:stop]]
            return None if new[0] else any(new)
        if not (gap or titled) or is_title(row):
            return None
        if any(each and each <= set(map(folded, row)) for each in self.wanted.others) and not any(
            is_value(_cell(row, each)) for each in self.keys
        ):
            return False
        words = {as_text(_cell(row, each)) for each in self.typed if is_word(_cell(row, each))}
        wider = any(as_text(cell) and not as_text(_cell(self.headings, each)) for each, cell in enumerate(row))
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
            return not (titled or _ORIGIN.fullmatch(as_text(row[0])))
        cornered = self.keys and not as_text(_cell(row, self.keys[0])) and len(filled(row)) > 1
        return False if titled and gap and (cornered or wider) and at + 1 < len(rows) else None

    def _turns_to_numbers(self, first: int, heading: int) -> bool:
        return not any(map(is_value, self.rows[first - 1][1:])) and any(map(is_value, self.rows[heading + 1][1:]))

    def _heads_a_triangle(self, row: Row, above: Row, below: Row) -> bool:
        """A word, then numbers at equal steps, with years or the like under the word."""
        ages = [float(text) for text in map(as_text, row[1:]) if re.fullmatch("[0-9]{1,4}", text)]
        if not row or not is_word(row[0]) or not is_value(_cell(below, 0)) or not ages:
            return False
        steps = {b - a for a, b in pairwise(ages)}
        # Among codes, a number under the word may be one more code.
        dated = not self._coded or bool(_YEAR.search(as_text(below[0])))
        even = len(steps) == 1 and min(steps) > 0 and not is_value(_cell(above, 0)) and dated
        return even or bool(_ORIGIN.fullmatch(as_text(row[0])))

    def _names_a_new_period(self, row: Row, above: Sequence[Row]) -> bool:
        """`2024 selected` is no summary of the rows above if they have no 2024."""
        key = next(each for each in self.keys if each in self.typed)
        text = as_text(_cell(row, key))
        periods = [each for each in re.findall(r"[\w/–-]+", text) if _YEAR.search(each)]
        if not is_word(text) or len(_YEAR.findall(text)) != 1 or re.search(r"\d{4} ?(-|–|to) ?\d\d\b", text):
            return False
        period = re.sub(r"^[A-Za-z]Y", "", periods[0])
        return not any(period in as_text(_cell(each, key)) for each in above)

    def _repeats_members(self, row: Row) -> bool:
        """Whether a row of a wide table begins with the members along its top."""
        pairs = zip(row, self.headings, strict=False)
        same = [folded(a) == folded(b) for a, b in pairs if self.wanted.is_member(b)]
        return len(same) > 1 and all(same[:2]) and not any(is_value(_cell(row, each)) for each in self.keys)

    def _heads_the_same_keys(self, at: int, start: int) -> bool:
        """Amounts may equal the members above them. A row of headings has no key, or those under it come again."""

        def keys(row: Row) -> list[str]:
            return [folded(_cell(row, each)) for each in self.keys]

        own = keys(self.rows[at])
        if not self._coded or not own or not all(own) or _ORIGIN.fullmatch(own[0]):
            return True
        return own == keys(self.headings) or keys(self.rows[at + 1]) in map(keys, self.rows[start:at])

    def _repeats_headings(self, row: Row, apart: bool) -> bool:
        pairs = [(folded(a), folded(b)) for a, b in zip(row, self.headings, strict=False) if as_text(b)]
        same = sum(a == b for a, b in pairs)
        own = {folded(self.headings[each]) for each in {*self.keys, *self.typed} if is_word(self.headings[each])}
        if apart and any(a == b and b in own for a, b in pairs) and not any(is_value(_cell(row, k)) for k in self.keys):
            return True
        # One cell that is spelled like a heading may be an ordinary value.
        return self.wanted.is_met_by(row) and (same > 1 or (apart and (same > 0 or self.wanted.found_in(row) > 1)))

    def _resumes(self, at: int) -> bool:
        """Whether a row with a proper key comes before the next blank line."""
        key = next(each for each in self.keys if each in self.typed)
        for later in range(at + 1, len(self.rows)):
            if later in self.gaps or is_value(_cell(self.rows[later], key)):
                return later not in self.gaps
        return False

    def _is_labelled(self, row: Row, start: int) -> bool:
        """A code and its label look like a numbered note, but stand under headings of a key and a text."""
        places = [at for at, each in enumerate(row) if as_text(each)]
        if len(places) != 2 or places[1] in self.typed or not all(as_text(_cell(self.headings, at)) for at in places):
            return False
        mark, above = as_text(row[places[0]]), as_text(_cell(self.rows[start], places[0]))
        return bool(re.fullmatch(r"-?\d+", mark) or (_NUMBERED.fullmatch(mark) and _NUMBERED.fullmatch(above)))

    def before_notes(self, start: int, end: int) -> int:
        first = end
        while first > start and _note(self.rows[first - 1]) and not self._is_labelled(self.rows[first - 1], start):
            first -= 1
        alone = len(filled(self.headings)) == 1
        sample = [
            as_text(next(iter(filled(row)), "")) for row in self.rows[start : min(start + 20, max(first, start + 1))]
        ]
        numbered, wordy = any(map(_NUMBERED.match, sample)), any(len(each.split()) > 3 for each in sample)
        coded = self._coded
        for at in range(first, end):
            note, apart = _note(self.rows[at]), at in self.gaps
            if self._could_be_a_name(at):
                continue
            rest = [_note(row) for row in self.rows[at : min(end, at + 200)]]
            if all(map(_FOOTNOTE.match, rest)) or _FOOTER.match(note) or (_FOOTNOTE.match(note) and not alone):
                return at
            if at == start or (alone and not apart):
                continue
            sentences = all(len(each.split()) > 2 or each.lower().endswith("notes") for each in rest)
            marked = _NUMBERED.match(note) or note.endswith((".", ":")) or len(note.split()) > 6
            if self._key_suffices and not (sentences and marked):
                continue
            if _NUMBERED.match(note) and not numbered and not is_value(note) and (apart or len(note.split()) > 2):
                return at
            sentence = len(note.split()) > 3 and is_word(note)
            if (apart and sentence and not (wordy and coded)) or (
                not coded and (sentence or (apart and is_word(note)))
            ):
                return at
        return end
