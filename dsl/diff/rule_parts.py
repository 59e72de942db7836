"""How two versions of a rule differ, part by part: as each is written, and in words."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from ..diagnostics import listing
from ..model.cells import Mask
from ..model.formulas import Heading
from ..model.program import in_words
from ..syntax import tree
from .arguments import named_arguments
from .definitions import Version, place_of, spelled_form
from .describing import one_line
from .headings import Grid
from .records import NONE, Part

_CLAUSES = {"round": "rounding", "at most": "upper limit", "at least": "lower limit", "where": "condition"}
_LEAVES = (tree.Number, tree.Date, tree.Text, tree.Name)
Choice = tuple[Heading | None, tree.Branch]
"""A branch, with its heading if that is known. In a method it is not."""
Pair = tuple[tuple[str, str], tree.Branch | None, tree.Branch | None]
"""Some cells, as written and in words, and their old and new branch."""
Found = Iterator[tuple[str, Part]]
"""Each part with the piece of the rule that it is in: the formula, a limit, the rounding or the condition."""


class RuleParts:
    """For the unit `key`, which both reviews have."""

    def __init__(self, old: Version, new: Version, key: str) -> None:
        self.old, self.new, self.key, self.grid = old, new, key, Grid(old, new)
        self.figures = [side.program.figures.get(key) for side in (old, new)]
        self.headings = {place_of(each.span): each for figure in self.figures if figure for each in figure.headings}
        members = [new.run.data.members[each] for each in reversed(self.figures[1].key)] if self.figures[1] else []
        self.labels = {
            c: label
            for each in members
            for c, label in zip(each.labels and each.codes, each.labels, strict=True)
            if label
        }

    def all(self) -> list[tuple[str, Part]]:
        return list(self._statements(self.old.units[self.key].statement, self.new.units[self.key].statement))

    def by_heading(self, rule: tree.Rule) -> dict[object, tree.Branch]:
        """A rule's branches by the normal forms of their headings. Those of a method go by their spelling."""
        branches = rule.body.branches
        return {self.headings.get(place_of(e.span)) or spelled_form((e.heading, e.condition)): e for e in branches}

    def _statements(self, old: tree.Statement, new: tree.Statement) -> Found:
        if isinstance(old, tree.Include) and isinstance(new, tree.Include):
            yield from self._values(("", ""), old.call, new.call)
        elif isinstance(old, tree.Rule) and isinstance(new, tree.Rule):
            if _covered_form(old.head) != _covered_form(new.head):
                texts = _covered(old.head), _covered(new.head)
                yield "formula", Part("cells covered", *texts, plain=("", "now covers other cells"))
            yield from self._bodies(old, new)
            yield from self._clauses(("", ""), old.body.clauses, new.body.clauses)
        elif isinstance(old, tree.Method | tree.Loop | tree.ForEach) and type(old) is type(new):
            yield from self._blocks(old, new)

    # ------------------------------------------------------------ Branches

    def _bodies(self, old: tree.Rule, new: tree.Rule) -> Found:
        if not old.body.branches and not new.body.branches:
            yield from self._values(("", ""), old.body.value, new.body.value)
            return
        before, after = self._choices(old), self._choices(new)
        pairs = self._by_cell(before, after)
        for what, was, now in self._by_label(old, new) if pairs is None else pairs:
            rests = [
                rule.selected and each is not None and each.value is _rest(rule)
                for rule, each in ((old, was), (new, now))
            ]
            yield from self._values(what, was.value if was else None, now.value if now else None, rests)
            yield from (
                self._clauses(what, was.clauses if was else (), now.clauses if now else ()) if was and now else ()
            )
        if pairs is None and any(each.condition for each in new.body.branches):
            one, other = self.by_heading(old), self.by_heading(new)
            if [key for key in one if key in other] != [key for key in other if key in one]:
                texts = (", then ".join(each.label for each in rule.body.branches) for rule in (old, new))
                yield "formula", Part("order of branches", *texts, plain=("", "its cases are tried in another order"))

    def _choices(self, rule: tree.Rule) -> list[Choice]:
        """In the order in which they are tried. A plain formula serves as `otherwise`."""
        found = [(self.headings.get(place_of(each.span)), each) for each in rule.body.branches]
        found.sort(key=lambda each: each[1].is_otherwise)
        if value := rule.body.value:
            branch = tree.Branch(value.span, (tree.Name(value.span, "otherwise"),), None, value, (), "otherwise")
            found.append((Heading("otherwise", (), "otherwise", value.span), branch))
        return found

    def _by_cell(self, before: Sequence[Choice], after: Sequence[Choice]) -> list[Pair] | None:
        """Each new branch with each old one that it takes cells from. None unless the headings are all of members."""
        was, now = ([heading for heading, _ in side if heading] for side in (before, after))
        axes = self.grid.axes((self.old, was), (self.new, now))
        if axes is None or len(was) + len(now) < len(before) + len(after):
            return None
        taken = []
        for side, headings in ((self.old, was), (self.new, now)):
            index = np.full([len(self.grid.codes(each)) for each in axes], len(headings))
            for at, cells in enumerate(self.grid.served(side, headings, axes)):
                index[cells] = at
            taken.append(index)
        olds, news = ([*(branch for _, branch in side), None] for side in (before, after))
        found: list[Pair] = []
        for one, other in sorted(
            set(zip(taken[0].ravel().tolist(), taken[1].ravel().tolist(), strict=True)),
            key=lambda each: (each[1], each[0]),
        ):
            if _branch_form(olds[one]) != _branch_form(news[other]):
                what = self._cells(
                    (taken[0] == one) & (taken[1] == other),
                    axes,
                    [(self.new, after[other : other + 1]), (self.old, before[one : one + 1])],
                )
                found.append(((what, what), olds[one], news[other]))
        # A branch that serves no cell in either review still has its written value.
        spare = {heading: branch for at, (heading, branch) in enumerate(before) if not (taken[0] == at).any()}
        for at, (heading, branch) in enumerate(after):
            if heading in spare and not (taken[1] == at).any():
                found.append(((self._label(branch),) * 2, spare[heading], branch))
        return found

    def _cells(self, cells: Mask, axes: Sequence[str], choices: Sequence[tuple[Version, Sequence[Choice]]]) -> str:
        """By a heading that names just these cells, or else by their members."""
        for side, heading, branch in ((side, *each) for side, some in choices for each in some):
            if heading and heading.kind == "members" and (self.grid.named(side, heading, axes) == cells).all():
                return self._label(branch)
        if cells.all():
            return ""
        along = [cells.any(tuple(each for each in range(len(axes)) if each != at)) for at in range(len(axes))]
        members = [
            [self.grid.codes(name)[at] for at in np.flatnonzero(some)] for name, some in zip(axes, along, strict=True)
        ]
        if cells.sum() < np.prod([len(each) for each in members]) or any(len(each) > 6 for each in members):
            return "other cells"
        named = (each for each, some in zip(members, along, strict=True) if not some.all())
        return ", ".join(listing([self.labels.get(code, code) for code in each]) for each in named)

    def _by_label(self, old: tree.Rule, new: tree.Rule) -> Iterator[Pair]:
        """A branch that one rule lacks stands against that rule's `otherwise`, if it has no other branch."""
        before, after = ({k: b for k, b in self.by_heading(r).items() if not b.is_otherwise} for r in (old, new))
        rests = [
            next((branch for _, branch in self._choices(rule) if branch.is_otherwise), None) for rule in (old, new)
        ]
        for heading in {**after, **before}:
            was, now = before.get(heading), after.get(heading)
            branch = now or was
            assert branch
            what = (branch.label, "in one case") if branch.condition else (self._label(branch),) * 2
            yield what, was or (None if before else rests[0]), now or (None if after else rests[1])
        yield ("otherwise", "in all other cases"), rests[0], rests[1]

    def _label(self, branch: tree.Branch) -> str:
        return " ".join(self.labels.get(each.strip('"'), each.strip('"')) for each in branch.label.split())

    # ------------------------------------------------------------ Formulas

    def _values(
        self,
        what: tuple[str, str],
        old: tree.Expression | None,
        new: tree.Expression | None,
        rests: Sequence[bool] = (False, False),
    ) -> Found:
        """`what` is as written and in words. `rests` says of each side whether it is what a selection falls back on."""
        if spelled_form(old) == spelled_form(new):
            return
        if isinstance(old, tree.Call) and isinstance(new, tree.Call) and old.name == new.name:
            (unnamed, before), (also, after) = _arguments(old), _arguments(new)
            if spelled_form(unnamed) == spelled_form(also):
                for name in {**after, **before}:
                    yield from self._argument(what, name, before.get(name), after.get(name))
                return
        lacking = "no branch" if what[0] != what[1] else NONE
        texts = [one_line(each.span) if each else lacking for each in (old, new)]
        if isinstance(old, tree.Series) and isinstance(new, tree.Series) and old.ending == new.ending:
            texts = [", ".join(one_line(value.span) for value in each.values) for each in (old, new)]
        said = self._how(old, new)
        if (
            rests[0] != rests[1]
            and isinstance((old, new)[rests[1]], tree.Name)
            and self._is_figure((old, new), rests[1])
        ):
            words = [self.words(self.old, old), self.words(self.new, new)]
            texts[rests[1]] = words[rests[1]] = "as indicated"
            said = f"{words[0] or 'a formula'} to {words[1] or 'a formula'}"
        elif not (old and new) and what[0] != what[1]:
            yield "formula", Part(what[0], *texts, plain=("", f"a case is {'added' if new else 'removed'}"))
            return
        yield "formula", Part(what[0], *texts, plain=(what[1], said))

    def _is_figure(self, values: Sequence[tree.Expression | None], at: int) -> bool:
        side, value = (self.old, self.new)[at], values[at]
        return isinstance(value, tree.Name) and bool(side.resolve(value.text, side.units[self.key].prefix))

    def _argument(
        self, what: tuple[str, str], name: str, old: tree.Argument | None, new: tree.Argument | None
    ) -> Found:
        if spelled_form(old) != spelled_form(new):
            texts = (one_line(each.span).partition(":")[2].strip() if each else "not given" for each in (old, new))
            words = [
                self.words(side, each.value) if each else "not given"
                for side, each in ((self.old, old), (self.new, new))
            ]
            said = f"{words[0]} to {words[1]}" if all(words) and words[0] != words[1] else self._how(old, new)
            lead = [f"{each}, {name.replace('_', ' ')}".lstrip(", ") for each in what]
            yield "rounding" if "rounding" in name else "formula", Part(lead[0], *texts, plain=(lead[1], said))

    def _how(self, old: tree.Node | None, new: tree.Node | None) -> str:
        """`5% to 6%`, or `1.06 in place of 1.05 in its formula`, or at the least `formula changed`."""
        was, now = self.words(self.old, old), self.words(self.new, new)
        if (was or now) and was != now:
            return f"{was or 'a formula'} to {now or 'a formula'}"
        before, after = (
            [e for e in tree.descendants(filter(None, [side])) if not isinstance(e, tree.Brackets)]
            for side in (old, new)
        )
        if [(type(e), getattr(e, "op", "")) for e in before] == [(type(e), getattr(e, "op", "")) for e in after]:
            leaves = [(a, b) for a, b in zip(before, after, strict=True) if isinstance(a, _LEAVES) and a != b]
            words = dict.fromkeys((self.words(self.new, b), self.words(self.old, a)) for a, b in leaves)
            if 0 < len(words) <= 2 and all(one != other for one, other in words):
                return f"{listing([f'{one} in place of {other}' for one, other in words])} in its formula"
        return "formula changed"

    def words(self, side: Version, node: tree.Node | None) -> str:
        """A written value, a figure or a use of a method, as a page would name it. Empty for any other formula."""
        match node:
            case None:
                return NONE
            case tree.Brackets():
                return self.words(side, node.inner)
            case tree.Number() | tree.Date() | tree.Operation(op="+" | "-", operands=(tree.Number(),)):
                return one_line(node.span).replace("_", ",")
            case tree.Text():
                return node.text
            case tree.Name():
                local = isinstance(side.units[self.key].statement, tree.Method)
                figure = side.program.figures.get(side.resolve(node.text, side.units[self.key].prefix) or "")
                return figure.title if figure and not local else self.labels.get(node.text, in_words(node.text).lower())
            case tree.Call() if side.method(node.name.text, side.units[self.key].prefix):
                return f"the {in_words(node.name.text).lower()} method"
            case tree.Rounding() if step := self.words(side, node.step):
                return f"{node.mode} to {step}" if node.mode else step
            case tree.Series() if all(values := [self.words(side, each) for each in node.values]):
                end = self.words(side, node.ending) if node.ending else ""
                return ", ".join(values) + f" ending at {end}" * (end not in ("", "latest"))
        return ""

    def _clauses(self, lead: tuple[str, str], old: Sequence[tree.Clause], new: Sequence[tree.Clause]) -> Found:
        def text(clauses: Sequence[tree.Clause]) -> str:
            return ", then ".join(one_line(each.span).removeprefix("round to ") for each in clauses) or NONE

        def words(side: Version, clauses: Sequence[tree.Clause]) -> str:
            return ", then ".join(self.words(side, each.value) or "a formula" for each in clauses) or NONE

        found = False
        for kind, piece in _CLAUSES.items():
            was, now = (tuple(each for each in side if each.kind == kind) for side in (old, new))
            if spelled_form(was) != spelled_form(now):
                found, said = True, (words(self.old, was), words(self.new, now))
                what = [f"{each}, {piece}".lstrip(", ") for each in lead]
                texts = (text(each).removeprefix(f"{kind} ") for each in (was, now))
                yield (
                    piece,
                    Part(what[0], *texts, plain=(what[1], " to ".join(said) if said[0] != said[1] else "changed")),
                )
        was, now = (
            tuple(each for each in side if each.kind in _CLAUSES and each.kind != "where") for side in (old, new)
        )
        if not found and spelled_form(was) != spelled_form(now):
            orders = (", then ".join(one_line(each.span) for each in side) for side in (was, now))
            what = [f"{each}, order of limits and rounding".lstrip(", ") for each in lead]
            yield "rounding", Part(what[0], *orders, plain=(what[1], "changed"))

    # ------------------------------------------------------------ Methods and loops

    def _blocks(self, old: tree.Statement, new: tree.Statement) -> Found:
        before, after = _lines(old), _lines(new)
        for name in {**after, **before}:
            was, now = before.get(name), after.get(name)
            if isinstance(was, tree.Rule) and isinstance(now, tree.Rule):
                label = "" if name == "result" else now.head.label or in_words(name).lower()
                for piece, part in self._statements(was, now):
                    assert part.plain
                    plain = f"{label}, {part.plain[0]}".strip(", "), part.plain[1]
                    yield piece, evolve(part, what=f"{name}, {part.what}".rstrip(", "), plain=plain)
            elif _line_form(was) != _line_form(now):
                said = "changed" if was and now else "added" if now else "removed"
                what = "a check" if isinstance(was or now, tree.Check) else name.replace("_", " ")
                what = "when it stops" if isinstance(was or now, tree.Loop) else what
                yield "formula", Part(name, _line_text(was), _line_text(now), plain=(what, said))


def _branch_form(branch: tree.Branch | None) -> object:
    return branch and spelled_form((branch.value, *branch.clauses))


def _rest(rule: tree.Rule) -> tree.Expression | None:
    """What a cell gets if it has no branch of its own."""
    return rule.body.value or next((each.value for each in rule.body.branches if each.is_otherwise), None)


def _covered_form(head: tree.Head) -> object:
    return head.keys and frozenset(map(spelled_form, head.keys)), spelled_form((head.like, head.type))


def _covered(head: tree.Head) -> str:
    keys = f"[{', '.join(one_line(each.span) for each in head.keys)}]" if head.keys else ""
    words = (keys, *(f"{word} {name.text}" for word, name in (("like", head.like), ("as", head.type)) if name))
    return " ".join(filter(None, words)) or "one value"


def _arguments(call: tree.Call) -> tuple[tuple[tree.Argument, ...], dict[str, tree.Argument]]:
    return tuple(each for each in call.arguments if not each.name), named_arguments(call)


def _lines(block: tree.Statement) -> dict[str, tree.Node]:
    """The parameters and lines of a method or loop, by what they are called."""
    found: dict[str, tree.Node] = {}
    waiting = [block]
    while waiting:
        statement = waiting.pop(0)
        waiting += getattr(statement, "statements", ())
        match statement:
            case tree.Method():
                found |= {f"parameter {each.name.text}": each for each in statement.parameters}
            case tree.Rule():
                found[statement.head.name.text] = statement
            case tree.State():
                found[f"start of {statement.head.name.text}"] = statement
            case tree.Update():
                found[f"next {statement.name.text}"] = statement
            case _:
                word = statement.span.text.split()[0]
                count = sum(each.split()[0] == word for each in found)
                found[f"{word} line {count + 1}" if count else f"{word} line"] = statement
    return found


def _line_form(line: tree.Node | None) -> object:
    return _line_text(line) if isinstance(line, tree.Loop | tree.ForEach) else spelled_form(line)


def _line_text(line: tree.Node | None) -> str:
    if isinstance(line, tree.Loop | tree.ForEach):
        return one_line(evolve(line.span, end=line.span.start + len(line.span.text.partition("\n")[0])))
    return one_line(line.body.span if isinstance(line, tree.State | tree.Update) else line.span) if line else NONE
