"""Text to words: indentation, continued lines, comments, and the places where a branch begins."""

import re
import textwrap

from attrs import define, field

from .. import limits
from ..diagnostics import MOST_SHOWN, Diagnostic, ReviewError, Source, Span, error, raise_any

# What word processors put in place of the keyboard's characters.
_SYMBOLS = {"−": "-", "–": "-", "—": "-", "‑": "-", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "<>"}
_SPACES = " \t\u00a0\u2007\u2009\u202f\u200b\ufeff\f"
_WORDS = re.compile(
    rf"""[{_SPACES}]*(?:
      (?P<DATE>[0-9]{{4}}[-‑][0-9]{{2}}[-‑][0-9]{{2}}(?!\w))
    | (?P<NUMBER>(?:[0-9]+(?:_[0-9]{{3}})*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?(?![\w.]))
    | (?P<NAME>[^\W\d]\w*(?:\.[^\W\d]\w*)*)
    | (?P<SYMBOL><=|>=|<>|[-+*/^=<>()\[\],:{"".join(_SYMBOLS)}])
    | (?P<COMMENT>\#[^\n]*)
    | (?P<QUOTE>["“”„])
    | (?P<END>\n|\Z)
    | (?P<STRAY>[0-9][\w.]*|==|!=|.)
    )""",
    re.VERBOSE,
)
_FORMAT = re.compile(rf"[{_SPACES}]+(?!\#[^,])(?P<FORMAT>[+$\#0.][+$\#0.,]*%?(?<!,))")
_STRAIGHT_TEXT = re.compile(r'((?:[^"]|"")*+)"')
_CURLY_TEXT = re.compile(r'([^"“”]*)["“”]')
_THOUSANDS = re.compile(r"(?:,[0-9]{3})+(?![0-9])")
# Such a date would otherwise be read as a division or a subtraction.
_OTHER_DATE = re.compile(
    r"(?:[0-3]?[0-9]([-/])[0-3]?[0-9]\1(?:19|20)?[0-9]{2}|(?:19|20)[0-9]{2}([-/])[01]?[0-9]\2[0-3]?[0-9])(?![\w.%])"
)
_INDENTATION = re.compile(rf"[{_SPACES}]*")
_FILLED_LINE = re.compile(rf"^[{_SPACES}]*[^{_SPACES}\n].*", re.MULTILINE)

_OPERATORS = {"+", "-", "*", "/", "^", "<", "<=", ">", ">=", "<>", "and", "or", "else"}
_CONTINUED_AFTER = _OPERATORS | {",", "=", ":"}
_CONTINUED_BY = _OPERATORS | {"=", "with"}
_EXHIBIT_CLAUSES = {"where", "named", "sorted", "marked", "replacing", "across", "under", "along", "show", "numbered"}
_HEADING_TYPES = {"NAME", "NUMBER", "DATE", "STRING"}
_PARTNER = {"(": ")", "[": "]"}
_STRAY_HINTS = {
    "==": "Write a single `=` to compare.",
    "!=": "Write `<>` for not equal.",
    "$": "Write the amount without a currency sign, and add `show $0` to print one.",
    "'": "Put text between double quotes.",
    "‘": "Put text between double quotes.",
    ";": "Separate items with commas.",
    "%": "Write the percent sign straight after its number, as in 25%.",
    "&": "Write `and`.",
    "|": "Write `or`.",
}


@define
class Word:
    """`type` is a terminal of the grammar, or SYMBOL. `text` is a quoted text's content, or the word itself."""

    type: str
    text: str
    start: int
    end: int

    @property
    def bare(self) -> str:
        """The text, unless it was quoted: what to compare with keywords and symbols."""
        return "" if self.type in ("STRING", "MARKDOWN") else self.text


@define
class Line:
    """The words from one line break outside brackets to the next."""

    indent: int
    words: list[Word] = field(factory=list)


@define
class Scan:
    lines: list[Line] = field(factory=list)
    comments: list[Word] = field(factory=list)
    """Every comment, `#` signs included."""


def scan(source: Source) -> Scan:
    """Split a file into lines of words."""
    text, found = source.text, Scan()
    position, line_start = 0, 0
    words: list[Word] = []
    opened: list[Word] = []
    problems: list[Diagnostic] = []
    while True:
        after_show = bool(words) and words[-1].bare == "show"
        match = (after_show and _FORMAT.match(text, position)) or _WORDS.match(text, position)
        assert match and match.lastgroup
        kind = match.lastgroup
        start, position = match.span(kind)
        word = Word(kind, match[kind], start, position)
        if kind == "END":
            if words and not opened:
                found.lines.append(Line(_indent(text, line_start), words))
                if _opens_prose(found.lines):
                    words.append(_read_prose(source, found.lines[-1], position))
                    position = words[-1].end
                words = []
            if not word.text:
                break
            if not words:
                line_start = position
        elif kind == "COMMENT":
            found.comments.append(word)
        else:
            try:
                words.append(_finish(word, source, opened, line_start))
            except ReviewError as problem:
                problems += problem.diagnostics
                # After a bad quote or bracket, what follows cannot be read with any confidence.
                if kind in ("QUOTE", "SYMBOL") or len(problems) > MOST_SHOWN:
                    raise_any(problems)
            position = word.end
    if opened:
        unclosed = _at(source, opened[-1], f"This `{opened[-1].text}` is never closed.", _closing_hint(opened[-1]))
        problems += unclosed.diagnostics
    raise_any(problems)
    return found


def _finish(word: Word, source: Source, opened: list[Word], line_start: int) -> Word:
    if word.type == "SYMBOL":
        word.text = _SYMBOLS.get(word.text, word.text)
        _track_brackets(word, source, opened)
    elif word.type == "QUOTE":
        _read_text(word, source, _indent(source.text, line_start))
    elif word.type == "NUMBER" and word.text.isdigit() and (more := _THOUSANDS.match(source.text, word.end)):
        number = word.text + more[0]
        hint = f"Write {number.replace(',', '_')} for one number, or put a space after the comma for two."
        raise error(f"`{number}` could be one number or several.", Span(source, word.start, more.end()), hint)
    elif word.type == "NUMBER" and (date := _OTHER_DATE.match(source.text, word.start)):
        hint = "Write a date as year-month-day in full, as in 2025-07-01. For arithmetic, put spaces around the signs."
        raise error(f"`{date[0]}` could be a date or arithmetic.", Span(source, word.start, date.end()), hint)
    elif word.type == "STRAY":
        if word.text[0].isdigit():
            hint = f'If it is a code, put it in quotes: "{word.text}". Thousands are grouped as in 1_000_000.'
            raise _at(source, word, f"`{word.text}` is neither a number nor a name.", hint)
        shown = f"`{word.text}`" if word.text.isprintable() else "An invisible character"
        raise _at(source, word, f"{shown} has no meaning here.", _STRAY_HINTS.get(word.text, "Remove it."))
    return word


def _track_brackets(word: Word, source: Source, opened: list[Word]) -> None:
    if word.text in _PARTNER:
        opened.append(word)
        if len(opened) > limits.NESTING:
            message = f"Brackets are nested more than {limits.NESTING} deep."
            raise _at(source, word, message, "Give the inner part a rule of its own.")
    elif word.text in ")]":
        if not opened:
            raise _at(source, word, f"This `{word.text}` closes nothing.", "Remove it, or add the opening bracket.")
        opener = opened.pop()
        if _PARTNER[opener.text] != word.text:
            raise _at(source, opener, f"This `{opener.text}` is closed by `{word.text}`.", _closing_hint(opener))


def _closing_hint(opener: Word) -> str:
    return f"Add the `{_PARTNER[opener.text]}` that belongs to it."


def _read_text(word: Word, source: Source, indent: int) -> None:
    """A quoted text may run on over lines that are indented further; each break reads as one space."""
    match = (_STRAIGHT_TEXT if word.text == '"' else _CURLY_TEXT).match(source.text, word.end)
    lines = match[1].split("\n") if match else []
    if not match or any(_indent(line, 0) <= indent for line in lines[1:]):
        end = source.line_starts[source.line_of(word.start)] - 1
        raise error("This text has no closing quote.", Span(source, word.start, end), 'End it with ".')
    joined = " ".join(line.strip(_SPACES) for line in lines) if len(lines) > 1 else lines[0]
    word.type, word.text, word.end = "STRING", joined.replace('""', '"').replace("\u00a0", " "), match.end()


def _opens_prose(lines: list[Line]) -> bool:
    """Whether the last line is an exhibit's `prose` line, and not a figure of that name on a continued line."""
    if [each.bare for each in lines[-1].words[:2]] not in (["prose"], ["prose", "where"]) or len(lines) < 2:
        return False
    if lines[-2].words[-1].bare in (*_CONTINUED_AFTER, "with"):
        return False
    indent = lines[-1].indent
    for line in reversed(lines):
        if line.indent < indent and _opens_exhibit(line):
            return True
        indent = min(indent, line.indent)
    return False


def _opens_exhibit(line: Line) -> bool:
    return [each.bare or each.type for each in line.words[:3] if each.bare != "replace"][:2] == ["exhibit", "STRING"]


def _read_prose(source: Source, opening: Line, start: int) -> Word:
    """All the lines that are indented under `prose` are one word, in which a `#` begins no comment."""
    filled: list[re.Match[str]] = []
    for line in _FILLED_LINE.finditer(source.text, start):
        if _indent(line[0], 0) <= opening.indent:
            break
        filled.append(line)
    if not filled:
        raise _at(source, opening.words[0], "This line needs indented lines under it.", "Indent the text under it.")
    start, end = filled[0].start(), filled[-1].end()
    lines = (" " * _indent(each, 0) + each.strip(_SPACES) for each in source.text[start:end].split("\n"))
    return Word("MARKDOWN", textwrap.dedent("\n".join(lines)), start, end)


def _indent(text: str, start: int) -> int:
    match = _INDENTATION.match(text, start)
    assert match
    return len(match[0].replace("\ufeff", "").replace("\u200b", "").expandtabs(4))


def _at(source: Source, word: Word, message: str, hint: str) -> ReviewError:
    return error(message, Span(source, word.start, word.end), hint)


def join_lines(lines: list[Line]) -> list[Line]:
    """Join each line to the one above if an operator or comma ends that one or begins this one."""
    joined: list[Line] = []
    exhibit: Line | None = None
    for line in lines:
        exhibit = exhibit if exhibit and line.indent > exhibit.indent else None
        if joined and line.indent > joined[-1].indent and _continues(joined[-1].words[-1], line.words, bool(exhibit)):
            joined[-1].words.extend(line.words)
        else:
            joined.append(Line(line.indent, list(line.words)))
            exhibit = line if _opens_exhibit(line) else exhibit
    return joined


def _continues(last: Word, words: list[Word], in_exhibit: bool) -> bool:
    if in_exhibit and (last.bare == "with" or words[0].bare in _EXHIBIT_CLAUSES):
        return True
    if words[0].bare == "when" or _starts_branch(words, 0):
        return last.bare == ","
    return last.bare in _CONTINUED_AFTER or words[0].bare in _CONTINUED_BY


def _starts_branch(words: list[Word], start: int) -> bool:
    """Whether a run of members and then a colon begins here."""
    if start >= len(words) or words[start].bare == "when":
        return False
    for index in range(start, len(words)):
        word = words[index]
        if word.type not in _HEADING_TYPES and not _is_sign(words, index):
            return word.bare == ":" and index > start
    return False


def _is_sign(words: list[Word], index: int) -> bool:
    return words[index].bare in ("+", "-") and index + 1 < len(words) and words[index + 1].type == "NUMBER"


def mark_branches(line: Line, source: Source) -> list[Word]:
    """The line's words, with a marker before each branch's heading so that the grammar needs no lookahead."""
    marked: list[Word] = []
    depth = length = 0
    for index, word in enumerate(line.words):
        before = line.words[index - 1].bare if index else "="
        if depth == 0 and before in ("=", ",") and _starts_branch(line.words, index) and not _in_condition(marked):
            if before == ",":
                marked[-1] = Word("_NEXT_BRANCH", ",", marked[-1].start, marked[-1].end)
            marked.append(Word("_BRANCH", "", word.start, word.start))
        depth += (word.bare in ("(", "[")) - (word.bare in (")", "]"))
        length = 0 if word.bare == "," else length + 1
        if length > limits.WORDS_IN_A_FORMULA:
            message = f"This formula has more than {limits.WORDS_IN_A_FORMULA:,} words."
            raise _at(source, word, message, "Split it into several rules.")
        marked.append(word)
    return marked


def _in_condition(words: list[Word]) -> bool:
    """In `when a = b: 1`, the `b:` is no heading."""
    for word in reversed(words):
        if word.bare == "when" or word.type == "_BRANCH":
            return word.bare == "when"
    return False


def descriptions(found: Scan, source: Source) -> dict[int, str]:
    """The `##` comment that describes each line: the ones just above it, then the one at its end."""
    described: dict[int, list[str]] = {}
    for comment in found.comments:
        if comment.text.startswith("##"):
            line = source.line_of(comment.start)
            alone = not source.text[source.line_starts[line - 1] : comment.start].strip(_SPACES)
            so_far = described.pop(line, [])
            described[line + alone] = [*so_far, comment.text[2:].removeprefix(" ").rstrip()]
    return {line: "\n".join(parts) for line, parts in described.items()}
