"""The notes and footers under a table, and how they are told from its last rows."""

import re

from attrs import frozen

from ..files.grids import as_text
from .bodies import Body, cell_in
from .glance import filled, is_value, is_word
from .headings import Row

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
class Notes(Body):
    def before_notes(self, start: int, end: int) -> int:
        first = end
        while first > start and _note(self.rows[first - 1]) and not self._is_labelled(self.rows[first - 1], start):
            first -= 1
        alone = len(filled(self.headings)) == 1
        sample = [
            as_text(next(iter(filled(row)), "")) for row in self.rows[start : min(start + 20, max(first, start + 1))]
        ]
        numbered, wordy = any(map(_NUMBERED.match, sample)), any(len(each.split()) > 3 for each in sample)
        coded = self.coded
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
            if self.key_suffices and not (sentences and marked):
                continue
            if _NUMBERED.match(note) and not numbered and not is_value(note) and (apart or len(note.split()) > 2):
                return at
            sentence = len(note.split()) > 3 and is_word(note)
            if (apart and sentence and not (wordy and coded)) or (
                not coded and (sentence or (apart and is_word(note)))
            ):
                return at
        return end

    def is_plainly_a_note(self, at: int) -> bool:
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
        if not self.key_suffices or _FOOTER.match(note) or self.is_plainly_a_note(at):
            return False
        if _FOOTNOTE.match(note) or _NUMBERED.match(note):
            return len(note.split()) < 4
        return not _VERB.search(note)

    def _is_labelled(self, row: Row, start: int) -> bool:
        """A code and its label look like a numbered note, but stand under headings of a key and a text."""
        places = [at for at, each in enumerate(row) if as_text(each)]
        if len(places) != 2 or places[1] in self.typed or not all(as_text(cell_in(self.headings, at)) for at in places):
            return False
        mark, above = as_text(row[places[0]]), as_text(cell_in(self.rows[start], places[0]))
        return bool(re.fullmatch(r"-?\d+", mark) or (_NUMBERED.fullmatch(mark) and _NUMBERED.fullmatch(above)))
