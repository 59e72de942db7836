"""A note's formula in an actuary's words: columns by number, constants with their values, other figures by label."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ...dsl.diagnostics import listing
from ...dsl.evaluation.spelling import shown_step
from ...dsl.model import formulas as f
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.formats import read_format
from ...dsl.model.printing import Printer, adjustments
from .cells import Place, lowered
from .model import Cell, Text
from .note_formulas import Draft
from .note_leaves import Cited, Labelled, Sentence, Stated, bare

_MODES = {"nearest": "rounded", "toward zero": "cut off", "half even": "rounded half to even"}
_OPERATORS = "−+×/^"
_ITS = " for its "
_STEPS = {"+": "next", "periods later": "next", "-": "previous", "periods earlier": "previous"}


class Wording:
    """`page` holds the members that the page has already named."""

    def __init__(self, draft: Draft, page: Place) -> None:
        self.draft, self.reader, self.page = draft, draft.reader, page
        self.cited: list[Cited] = []
        self._told: Mapping[Dimension, str] = {}
        """For each dimension that a lookup or an aggregate has taken over, the words that say which member it reads."""
        self._pieces: list[Cell] = []
        self._printer = Printer({}, self._replace, for_notes=True)

    def rule(self, formula: f.Formula) -> tuple[Text, Text]:
        """The formula, and the caps and rounding that follow it."""
        core, clauses = adjustments(formula)
        return self.text(core), self._finished("".join(f", {self._clause(each)}" for each in clauses))

    def text(self, formula: f.Formula) -> Text:
        return self._finished(_unbracketed(self._printer.text(formula)))

    def _finished(self, words: str) -> Text:
        parts = words.split("\0")
        return tuple(self._pieces[int(part)] if at % 2 else Cell(part) for at, part in enumerate(parts) if part)

    def _kept(self, piece: Cell | str) -> str:
        """A stand-in for a live value, or for text in which no sign or bracket has a meaning."""
        self._pieces.append(Cell(piece) if isinstance(piece, str) else piece)
        return f"\0{len(self._pieces) - 1}\0"

    def _noun(self, dimension: Dimension) -> str:
        return self._kept(lowered(dimension.label))

    def _nouns(self, dims: Dims) -> str:
        return self._kept(listing([plural(lowered(each.label)) for each in dims]))

    def _replace(self, node: f.Formula) -> str | None:
        match node:
            case f.Ref():
                return self._leaf(node)
            case f.Own():
                return self._noun(node.dimension)
            case f.Constant(type=kind, value=str(code)) if kind.dimension:
                position = self.reader.members[kind.dimension].find(code)
                return self._kept(code if position is None else self.reader.member_name(kind.dimension, position))
            case f.Constant(value=float()):
                return node.text.replace("_", ",").removeprefix("+")
            case f.Constant(value=str(text)):
                return self._kept(f"“{text}”")
            case f.Round(mode="nearest", value=f.Ref() as value, step=f.Constant(value=step)) if (
                self._shown_step(value) == step
            ):
                return self._leaf(value)
            case f.Apply(op="at most" | "at least") | f.Round():
                core, clauses = adjustments(node)
                return f"[{', '.join([_unbracketed(self._printer.text(core)), *map(self._clause, clauses)])}]"
            case f.Lookup():
                return self._lookup(node)
            case f.Neighbour():
                way = "next" if node.shift > 0 else "previous"
                which = f"{way} {self._noun(node.dimension)}"
                which += " that has a value" * self.draft.has_gaps(node.value, node.dimension)
                return f"{self._over(node.value, (node.dimension,))} of the {which}"
            case f.Aggregate():
                return self._aggregate(node)
            case f.Running():
                return self._running(node)
            case f.Rank():
                weight = f", weighted by {self._over(node.weight, node.over)}" if node.weight else ""
                ranked = self._over(node.value, node.over)
                return f"[rank of {ranked} among the {self._nouns(node.over)}, lowest first{weight}]"
        return None

    def _shown_step(self, node: f.Ref) -> float | None:
        """Rounding to this gives the very number that the reader sees, and so needs no mention."""
        leaf = self.draft.leaves[node.name]
        cell = leaf.citation.stretch.first.cell if isinstance(leaf, Cited) else getattr(leaf, "cell", Cell())
        return shown_step(read_format(cell.format)) if cell.format else None

    def _leaf(self, node: f.Ref) -> str:
        told = self._told
        match leaf := self.draft.leaves[node.name]:
            case Cited(citation=citation):
                self.cited.append(leaf)
                words = self._kept(citation.words)
                words += "".join(f" for {self._kept(self.reader.member_name(*e))}" for e in leaf.members.items())
                varying = [each for each in node.dims if each in citation.stretch.varying or each == citation.apart]
                if citation.apart and not told.get(citation.apart):
                    words += (" by " if citation.apart in told else _ITS) + self._noun(citation.apart)
                return words + "".join(told.get(each, "") for each in varying)
            case Stated(cell=cell, label=label):
                value = f"({self._kept(cell)})" if cell.text.startswith("-") else self._kept(cell)
                return f"{value} [{self._label(label, node.dims)}]" if label else value
            case Labelled(label=label):
                words = self._label(label, node.dims)
                return f"[{words}]" if re.search(rf",| [{_OPERATORS}-] ", label) else words
            case Sentence():
                return f"[{self._sentence(leaf, node.dims)}]"

    def _label(self, label: str, dims: Dims) -> str:
        """It goes without saying that a row reads the figure of its own group."""
        told = (self._told.get(each, "") for each in dims)
        return self._kept(label) + "".join(each for each in told if not each.startswith(_ITS))

    def _sentence(self, sentence: Sentence, dims: Dims) -> str:
        words, before = [], ""
        for part, after in zip(sentence.parts, (*sentence.parts[1:], ""), strict=True):
            if isinstance(part, str):
                words.append(self._kept(before := part))
                continue
            core = bare(part)
            leaf = self.draft.leaves[core.name] if isinstance(core, f.Ref) else None
            # In "the latest 5 years" the next word says what the number is.
            counts = isinstance(after, str) and re.match(r"[ -](?!(and|at|by|for|in|of|on|over|to|with)\b)[a-z]", after)
            if isinstance(leaf, Stated) and counts and re.fullmatch(r"[0-9]{1,2}(\.[0-9]+)?", leaf.cell.text):
                words.append(self._kept(leaf.cell))
            elif isinstance(leaf, Labelled) and counts and re.search(r"\b(latest|last|first)$", before.rstrip()):
                words.append(f"[{_unbracketed(self._printer.text(part))}]")
            else:
                words.append(self._over(part, tuple(each for each in part.dims if each not in dims)))
        return "".join(words)

    @contextmanager
    def _telling(self, told: Mapping[Dimension, str]) -> Iterator[None]:
        before, self._told = self._told, {**self._told, **told}
        try:
            yield
        finally:
            self._told = before

    def _over(self, node: f.Formula, over: Dims, operators: str = _OPERATORS) -> str:
        """What an aggregate or a step works on, in brackets if it has one of these operators at its top."""
        with self._telling(dict.fromkeys(over, "")):
            return _grouped(self._printer.text(node), operators)

    def _lookup(self, node: f.Lookup) -> str:
        keys = [k for k in node.keys if not (isinstance(k.value, f.Own) and k.value.dimension == k.dimension)]
        with self._telling({key.dimension: self._key(key) for key in keys}):
            return _grouped(self._printer.text(node.value))

    def _key(self, key: f.Key) -> str:
        value, noun = bare(key.value), self._noun(key.dimension)
        leaf = self.draft.leaves[value.name] if isinstance(value, f.Ref) else None
        if leaf == Labelled(""):
            return _ITS + noun
        on_page = (
            self.reader.member_name(key.dimension, self.page[key.dimension]) if key.dimension in self.page else None
        )
        if leaf == Stated(Cell(on_page or "")):
            return ""
        if key.shift and isinstance(value, f.Apply) and value.op in _STEPS:
            step = bare(value.operands[1])
            one = 1 if key.dimension.period else key.dimension.every or (1 if _is_yearly(self, key.dimension) else None)
            if isinstance(bare(value.operands[0]), f.Own) and isinstance(step, f.Constant) and step.value == one:
                return f" of the {_STEPS[value.op]} {noun}"
        words = _grouped(self._printer.text(value))
        if key.match != "=":
            return f" for the {noun} at or {'below' if key.match == '<=' else 'above'} {words}"
        return f" for {words}"

    def _running(self, node: f.Running) -> str:
        way = f"from this {self._noun(node.dimension)} on" if node.onward else "so far"
        if node.moving:
            way = f"over the last {self._printer.text(node.moving)} {self._nouns((node.dimension,))}"
        return f"[{node.aggregator.wording} of {self._over(node.value, (node.dimension,))} {way}]"

    def _aggregate(self, node: f.Aggregate) -> str:
        if node.aggregator.result == "end" and not node.where:
            return f"{self._over(node.value, node.over)} of the {node.op} {self._noun(node.over[0])}"
        before = len(self.cited)
        words = [self._which(node), "of", self._over(node.order or node.value, node.over)]
        words[:0] = [self._over(node.value, node.over), "at the"] if node.order else []
        # It goes without saying what a column is summed over, if it runs over nothing else.
        runs = [set(each.citation.stretch.varying) for each in self.cited[before:]]
        plain = runs and all(each == set(node.over) for each in runs)
        words += ["weighted by", self._over(node.weight, node.over)] if node.weight else []
        if node.latest:
            count = self._printer.text(node.latest)
            words += [f"over the latest {count} {self._noun(node.over[0]) if count == '1' else self._nouns(node.over)}"]
            if self.draft.has_gaps(node.value, node.over[0], to_end=True):
                words += ["that has a value" if count == "1" else "that have a value"]
        elif node.groups:
            words += [f"within its {' and '.join(self._noun(key.dimension) for key in node.groups)}"]
        elif not plain:
            words += [f"over {'the' if node.where else 'all'} {self._nouns(node.over)}"]
        words += ["where", self._over(node.where, node.over, "")] if node.where else []
        if node.drop:
            count = self._printer.text(node.drop)
            words[-1] += f", without the {'' if count == '1' else f'{count} '}highest and lowest"
        return f"[{' '.join(words)}]"

    def _which(self, node: f.Aggregate) -> str:
        """`sum`, `90th percentile` or `2nd largest`."""
        if node.aggregator.result != "sorted":
            return node.aggregator.wording
        at = self.draft.single_value(node.at) if node.at else 1
        if node.at and at is None:
            return f"{node.op} (at {self._printer.text(node.at)})"
        number = f"{(at or 0) * (1 if node.aggregator.shift else 100):.10g}"
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th") if number[-2:-1] not in ("1", ".") else "th"
        return node.op if node.aggregator.shift and at == 1 else f"{number}{ending} {node.op}"

    def _clause(self, node: f.Apply | f.Round) -> str:
        if isinstance(node, f.Apply):
            return f"{node.op} {self._printer.text(node.operands[1])}"
        verb = _MODES.get(node.mode, f"rounded {node.mode}")
        return f"{verb} by size" if isinstance(node.step, f.Tiers) else f"{verb} to {self._printer.text(node.step)}"


def _is_yearly(wording: Wording, dimension: Dimension) -> bool:
    """Whether its members are numbers that rise by 1."""
    values = wording.reader.members[dimension].values
    return dimension.kind == "numbers" and bool((values[1:] - values[:-1] == 1).all())


def plural(noun: str) -> str:
    """`type of policy` gives `types of policy`."""
    head = re.split(r" (?:of|in|at|per|by|ending)\b| \(|,", noun)[0]
    rest = noun[len(head) :]
    if re.search(r"[^aeiou]y$", head):
        return f"{head[:-1]}ies{rest}"
    if re.search(r"(ss|x|ch|sh|us)$", head):
        return f"{head}es{rest}"
    return noun if head.endswith("s") else f"{re.sub('half$', 'halve', head)}s{rest}"


def _top(words: str) -> str:
    """Without all that stands in brackets."""
    while (outer := re.sub(r"\[[^][]*\]|\([^()]*\)", "\1", words)) != words:
        words = outer
    return words


def _grouped(words: str, operators: str = _OPERATORS) -> str:
    top = _top(words)
    return f"[{words}]" if any(f" {each} " in top for each in operators) else words


def _unbracketed(words: str) -> str:
    return words[1:-1] if words.startswith("[") and _top(words) == "\1" else words
