"""What could be typed next. This reads the text before the cursor, since the line is seldom whole."""

import re
from collections.abc import Iterator, Sequence

from attrs import frozen
from lsprotocol.types import CompletionItemKind as Kind

from ...dsl.checking.calls import BUILT_IN
from ...dsl.checking.sources import library_topics
from ...dsl.diagnostics import Source
from ...dsl.evaluation.run import Run
from ...dsl.model.dimensions import written_member
from ...dsl.syntax import tree
from .hovering import comment_of, label_of
from .names import Definition, Names, Namespace
from .unfinished_files import indent_of


def _words(text: str) -> list[str]:
    return [each.strip() for each in text.split(",")]


_STATEMENTS = _words(
    "dimension, data, select, tiers, method, module, include, exhibit, require, warn unless, example, repeat until,"
    "use, headline, review, language, extends, replace, amend, remove, confirm, ensure, accept warning"
)
_INNER = _words(
    "round to, round up to, round down to, round toward zero to, round half even to, at most, at least, where, sparse,"
    "show, because, beside, capped from, described as, when,"
    " otherwise, for each, next, expect, note, backed out, unbroken, read, notice, paper"
)
_EXHIBIT_LINES = _words(
    "also, after, summary, section, page, table, for each, columns, rows, row, total, totals, heading, lines, line,"
    "panels, unnumbered, text, note, chart, prose, front, cover, before, masthead, caption, like,"
    "changes, changes since"
)
_IN_EXHIBITS = _words("across, under, along, named, sorted by, descending, marked, replacing, numbered, for each")
_IN_FORMULAS = _words(
    "over, weighted by, by, where, else, and, or, not, in, exists, with, latest, first, previous, next, so far, onward,"
    "moving, dropping, except, ending at, starts at, like, as, from, to, every, show, because, yes, no, absent, none"
)
_KINDS = {
    "figure": Kind.Variable,
    "dimension": Kind.Enum,
    "member": Kind.EnumMember,
    "table": Kind.Struct,
    "tiers": Kind.Constant,
    "method": Kind.Function,
    "parameter": Kind.Property,
    "module": Kind.Module,
    "each": Kind.Enum,
}
_NAME = r"[^\W\d][\w.]*"
_NOT_CODE = re.compile(r'["“„][^"“”]*["“”]|show +\S+|#[^\n]*')
_MOST_MEMBERS = 2_000


@frozen
class Offer:
    text: str
    kind: Kind
    detail: str = ""
    about: str = ""


def offers(lines: Sequence[str], source: Source, names: Names, run: Run | None) -> tuple[int, list[Offer]]:
    """`lines` end at the cursor. Gives how many characters before it an offer replaces, and the offers, best first."""
    line = _NOT_CODE.sub(lambda found: "#" if found[0][0] == "#" else " 0 ", lines[-1])
    if live := re.search(r'["“„][^"“”]*\{([^{}"]*)$', line):
        line = f"= {live[1]}"
    elif re.search(r'[#"“„]', line):
        return 0, []
    typed = re.split(r"[^\w.]", line)[-1]
    holder, dot, last = typed.rpartition(".")
    above = _ancestors(lines)
    scope = next(names.blocks[source, each] for each in (*above, 0) if (source, each) in names.blocks)
    before = line.removesuffix(typed)
    if before.split()[:1] == ["use"]:
        return len(typed), [Offer(f"methods.{each}", Kind.Module) for each in library_topics()]
    if typed[:1].isdigit() and dot:
        return 0, []
    finder = _Finder(names, scope, run)
    if dot:
        return len(last), list(finder.inside(holder))
    # The statement so far: brackets may have been opened on any of its lines.
    start = next((each for each in above if (source, each) not in names.blocks), len(lines))
    earlier = _NOT_CODE.sub(" ", "\n".join(lines[min([start, *above[:2]]) - 1 : -1]))
    in_exhibit = any(re.match(r"\s*(replace +)?exhibit\b", lines[each - 1]) for each in above)
    found = [*finder.in_brackets(earlier + "\n" + before), *finder.compared(before)]
    if before.strip() or _open_bracket(earlier):
        keywords = _IN_FORMULAS + _IN_EXHIBITS * in_exhibit
    else:
        keywords = _EXHIBIT_LINES if in_exhibit else _INNER * bool(above) + _STATEMENTS
        found += finder.headings(lines[above[0] - 1]) if above else ()
        found += [Offer(each, Kind.Keyword) for each in keywords]
    found += [*finder.in_scope(), *(Offer(each, Kind.Keyword) for each in keywords)]
    unique: dict[tuple[str, Kind], Offer] = {}
    for offer in found:
        unique.setdefault((offer.text, offer.kind), offer)
    return len(last), list(unique.values())


def _ancestors(lines: Sequence[str]) -> list[int]:
    """The numbers of the lines under which the last is indented, the nearest first."""
    found, margin = [], indent_of(lines[-1])
    for number in range(len(lines) - 1, 0, -1):
        line = lines[number - 1]
        if line.strip()[:1] not in ("", "#", ")", "]") and indent_of(line) < margin:
            found.append(number)
            margin = indent_of(line)
    return found


def _open_bracket(code: str) -> tuple[str, str] | None:
    """The innermost bracket that is still open, and the name before it."""
    opened: list[tuple[str, str]] = []
    for name, bracket in re.findall(rf"({_NAME})?([][()])", code):
        opened = [*opened, (bracket, name)] if bracket in "([" else opened[:-1]
    return opened[-1] if opened else None


def _offer(text: str, definition: Definition) -> Offer:
    return Offer(text.removesuffix("."), _KINDS[definition.kind], label_of(definition), comment_of(definition))


@frozen
class _Finder:
    names: Names
    scope: Namespace
    run: Run | None

    def _find(self, name: str, scope: Namespace | None = None) -> Definition | None:
        path = self.names.path(name, scope or self.scope)
        return path[-1][1] if path and path[-1][0] == name.count(".") + 1 else None

    def in_scope(self) -> Iterator[Offer]:
        names = self.names
        visible = names.visible(self.scope)
        yield from (_offer(name, each) for name, each in reversed(visible.items()) if not each.repeated)
        yield from (_offer(*each) for level in self.scope.outward() for each in level.methods.items())
        public = {name: each for name, each in names.library.methods.items() if not name.startswith("_")}
        yield from (_offer(n, d) for n, d in public.items() if d.span.source.name in names.used)
        yield from (Offer(each, Kind.Function) for each in BUILT_IN)
        for dimension in (each for each in visible.values() if each.kind == "dimension" and each.inner):
            yield from (each for each in self._listed(dimension) if each.text.isidentifier())

    def inside(self, holder: str) -> Iterator[Offer]:
        """After a dot. The program knows the names that `for each` makes, and the trees know all the others."""
        found: dict[str, Offer] = {}
        module = self._find(f"{holder}.")
        for definition in filter(None, [module, self._find(holder)]):
            inner = self.names.inside(definition) | (module.inner.methods if module and module.inner else {})
            found |= {name: _offer(name, each) for name, each in inner.items() if not each.repeated}
        for level in self.scope.outward() if self.run else ():
            prefix = f"{level.prefix}{holder}."
            for figure in self.run.program.named.values() if self.run else ():
                if figure.name.startswith(prefix):
                    name, dot, _ = figure.name.removeprefix(prefix).partition(".")
                    if f"{name}." not in found:
                        found.setdefault(
                            name, Offer(name, Kind.Module) if dot else Offer(name, Kind.Variable, figure.label)
                        )
        return iter(found.values())

    def in_brackets(self, code: str) -> Iterator[Offer]:
        """A method's parameters or a parameter's choices; a figure's dimensions and their members."""
        bracket, name = _open_bracket(code) or ("", "")
        opening = code.rstrip()[-1:] in ("(", "[", ",")
        method = self.names.method(name, self.scope) if bracket == "(" else None
        for parameter in method.node.parameters if method and isinstance(method.node, tree.Method) else ():
            if parameter.span.source.library and parameter.name.text.startswith("_"):
                continue
            if opening:
                yield Offer(f"{parameter.name.text}: ", Kind.Property, parameter.span.text, parameter.comment)
            elif isinstance(parameter.kind, tree.List) and re.search(rf"\b{parameter.name.text}\s*:\s*$", code):
                yield from (Offer(each.span.text, Kind.EnumMember) for each in parameter.kind.items)
        if bracket == "[" and opening:
            dimensions = self._dimensions(name)
            yield from (_offer(each.name, each) for each in dimensions)
            yield from (offer for each in dimensions for offer in self._listed(each))

    def compared(self, before: str) -> Iterator[Offer]:
        """After `dimension =` or `dimension in [`, its members."""
        match = re.search(rf"({_NAME})\s*(?:=|<>|(?:not +)?in *\[[^\[\]]*)\s*$", before)
        dimension = self._find(match[1]) if match else None
        return self._members(dimension) if dimension and dimension.kind == "dimension" else iter(())

    def headings(self, rule: str) -> list[Offer]:
        """Under a rule, the members that could head a branch."""
        match = re.match(rf"\s*(?:(?:replace|select|amend) +)*({_NAME})(?:\[([^\]]*))?", rule)
        written = [self._find(each.split()[0]) for each in (match[2] or "").split(",") if each.strip()] if match else []
        dimensions = [each for each in written if each] or (self._dimensions(match[1]) if match else [])
        return [offer for each in dimensions for offer in self._listed(each)]

    def _dimensions(self, figure: str) -> list[Definition]:
        definition = self._find(figure)
        head = getattr(definition.node, "head", None) if definition else None
        if definition and isinstance(head, tree.Head) and head.keys:
            return list(filter(None, (self._find(each.name.text, definition.scope) for each in head.keys)))
        figures = self.run.program.figures if self.run else {}
        known = next(filter(None, (figures.get(f"{each.prefix}{figure}") for each in self.scope.outward())), None)
        return list(filter(None, (self._find(each.name, self.names.root) for each in (known.key if known else ()))))

    def _listed(self, dimension: Definition) -> Iterator[Offer]:
        members = dimension.inner.names.values() if dimension.inner and dimension.kind == "dimension" else ()
        return (Offer(each.span.text, Kind.EnumMember, label_of(each) or dimension.name) for each in members)

    def _members(self, definition: Definition) -> Iterator[Offer]:
        dimension = self.run.program.dimensions.get(f"{definition.scope.prefix}{definition.name}") if self.run else None
        if not self.run or not dimension or (definition.inner and definition.inner.names):
            return self._listed(definition)
        members = self.run.data.members[dimension]
        places = range(min(len(members), _MOST_MEMBERS) if dimension.kind != "records" else 0)
        return (
            Offer(written_member(members.codes[at], dimension), Kind.EnumMember, members.label(at)) for at in places
        )
