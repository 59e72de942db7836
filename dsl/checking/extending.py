"""A review's own statements laid over those of the review that it extends.

The result is a plain list of statements, as if the changes had been typed into a copy of the earlier review.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from ..diagnostics import Diagnostic, ReviewError, Span, did_you_mean, error, raise_any
from ..folders import BUNDLED
from ..model.program import Program
from ..syntax import tree
from ..syntax.exhibit_tree import Exhibit

_NEW = "If it is new, leave out `replace`. If an included method makes it, replace that method."


@frozen
class Placed:
    """A statement and the prefix of its module, such as `premops.`; the prefix is empty outside any module."""

    prefix: str
    statement: tree.Statement


@frozen
class Reason:
    """Why a review replaces, amends, removes or confirms a definition. `name` is as `defined_names` gives it."""

    name: str
    text: str
    span: Span


def defined_names(placed: Placed) -> dict[str, Span]:
    """The full names that a statement defines. A method's ends in `()`, and an exhibit's is `exhibit "label"`."""
    prefix, statement = placed.prefix, placed.statement
    match statement:
        case tree.Rule(head=tree.Head(name=name)) | tree.State(head=tree.Head(name=name)):
            return {prefix + name.text: name.span}
        case tree.Dimension(name=name) | tree.Tiers(name=name) | tree.Data(name=tree.Name() as name):
            return {prefix + name.text: name.span}
        case tree.OtherReview(name=name):
            return {prefix + name.text: name.span}
        case tree.Method(name=name):
            return {f"{prefix}{name.text}()": name.span}
        case tree.Data(columns=columns):
            return {prefix + each.name.text: each.name.span for each in columns}
        case tree.Loop(statements=inner):
            return {name: span for each in inner for name, span in defined_names(Placed(prefix, each)).items()}
        case Exhibit(label=label):
            return {f'exhibit "{label}"': statement.span}
    return {}


def refuse_changes(statements: Sequence[Placed]) -> None:
    """Without `extends` there is nothing to replace, amend or remove."""
    hint = 'Add a line `extends "folder"` that names the earlier review, or edit the rule itself.'
    raise_any(
        Diagnostic(f"`{type(each).__name__.lower()}` needs a review to extend.", each.span, hint)
        for each in (placed.statement for placed in statements)
        if isinstance(each, tree.Change)
    )


def extend(inherited: Sequence[Placed], own: Sequence[Placed]) -> tuple[tuple[Placed, ...], list[Reason]]:
    """Examples are not inherited: they state what the earlier review's own constants give."""
    restated = {type(each.statement) for each in own} & {tree.Review, tree.Headline}
    merger = _Merger([each for each in inherited if type(each.statement) not in {*restated, tree.Example}])
    problems: list[Diagnostic] = []
    # Changes come first wherever they are written, since a removed name may be defined afresh.
    for placed in sorted(own, key=lambda each: not isinstance(each.statement, tree.Change)):
        try:
            merger.take(placed)
        except ReviewError as problem:
            problems += problem.diagnostics
    raise_any(problems)
    return (*_with_former_exhibits(inherited, merger.inherited), *merger.own), merger.reasons


def _with_former_exhibits(inherited: Sequence[Placed], kept: Sequence[Placed]) -> Iterator[Placed]:
    """To replace or remove one exhibit must not change or break those that cite it or share its layout."""
    before, after = ({id(each.statement): each.statement for each in side} for side in (inherited, kept))
    gone = (each for key, each in before.items() if key not in after and isinstance(each, Exhibit))
    former = {label: each for each in gone for label in each.labels}
    for placed in kept:
        if former and isinstance(exhibit := placed.statement, Exhibit) and id(exhibit) in before:
            placed = Placed(placed.prefix, evolve(exhibit, former={**former, **exhibit.former}))
        yield placed


class _Merger:
    def __init__(self, inherited: list[Placed]) -> None:
        self.inherited = inherited
        self.own: list[Placed] = []
        self.changed: dict[str, Span] = {}
        self.reasons: list[Reason] = []

    def take(self, placed: Placed) -> None:
        change, earlier = placed.statement, len(self.changed)
        if isinstance(change, tree.Change):
            change = self._with_reason_settled(placed.prefix, change)
        self._take(Placed(placed.prefix, change))
        if isinstance(change, tree.Change) and change.reason:
            quoted = [change.name.text] if isinstance(change, tree.Remove) else []
            quoted += [placed.prefix + change.name.text] if isinstance(change, tree.Confirm) else []
            self.reasons += [
                Reason(name, change.reason, change.span) for name in list(self.changed)[earlier:] or quoted
            ]

    def _with_reason_settled(self, prefix: str, change: tree.Change) -> tree.Change:
        """A `because` on a branch is the change's reason, unless the rule is a selection, which keeps its own."""
        if isinstance(change, tree.Amend):
            rule = getattr(self._holder(prefix + change.name.text), "statement", None)
            if isinstance(rule, tree.Rule) and rule.selected:
                return evolve(change, branches=tuple(_with_reason(each, change) for each in change.branches))
            branches, reason = _without_reasons(change.branches)
            return evolve(change, branches=branches, reason=f"{change.reason} {reason}".strip())
        if isinstance(change, tree.Replace) and isinstance(rule := change.statement, tree.Rule) and not rule.selected:
            branches, reason = _without_reasons(rule.body.branches)
            rule = evolve(rule, body=evolve(rule.body, branches=branches))
            return evolve(change, statement=rule, reason=f"{change.reason} {reason}".strip())
        return change

    def _take(self, placed: Placed) -> None:
        match placed.statement:
            case tree.Replace(statement=statement, comment=comment):
                self._replace(Placed(placed.prefix, evolve(statement, comment=statement.comment or comment)))
            case tree.Amend() as amend:
                self._amend(placed.prefix + amend.name.text, amend)
            case tree.Remove() as remove:
                self._remove(placed.prefix, remove)
            case tree.Confirm(name=name):
                old = self._inherited(placed.prefix + name.text, name.span, "Check its name.").statement
                if not isinstance(old, tree.OtherReview) and not (isinstance(old, tree.Rule) and old.selected):
                    hint = "Only a selection needs confirming. Remove this line."
                    raise error(f"`{name.text}` is not a selection.", name.span, hint, [(old.span, "defined here")])
            case tree.Extends():
                pass
            case _:
                self._add(placed)

    def _holder(self, name: str) -> Placed | None:
        return next((each for each in self.inherited if name in defined_names(each)), None)

    def _claim(self, name: str, span: Span) -> None:
        if name in self.changed:
            related = [(self.changed[name], "also changed here")]
            raise error(f"`{_shown(name)}` is changed twice.", span, "Make all its changes in one place.", related)
        self.changed[name] = span

    def _needed(self, name: str, span: Span, otherwise: str) -> Placed:
        self._claim(name, span)
        return self._inherited(name, span, otherwise)

    def _inherited(self, name: str, span: Span, otherwise: str) -> Placed:
        if found := self._holder(name):
            return found
        known = [_shown(each) for placed in self.inherited for each in defined_names(placed)]
        inside = [each for each in known if each.endswith(f".{_shown(name)}")]
        hint = did_you_mean(_shown(name), known, otherwise)
        if inside:
            hint = f"Did you mean {' or '.join(f'`{each}`' for each in inside)}?"
        elif (whole := name.rpartition(".")[0]) in known:
            hint = f"If it is a part of `{whole}`, replace `{whole}` as a whole."
        raise error(f"The review that this one extends has no `{_shown(name)}`.", span, hint)

    def _swap(self, old: Placed, *new: Placed) -> None:
        at = next(index for index, each in enumerate(self.inherited) if each is old)
        self.inherited[at : at + 1] = new

    def _add(self, placed: Placed) -> None:
        for name, span in defined_names(placed).items():
            if first := self._holder(name):
                if isinstance(first.statement, Exhibit) and _is_bundled(first.statement):
                    # A release may add exhibits to a bundled review, under labels that others have used already.
                    self._swap(first)
                    continue
                hint = "To change the inherited one, write `replace` before this. Otherwise give this one another name."
                if isinstance(placed.statement, tree.Loop):
                    hint = f"To change a loop, write `remove {name}` and then the new loop."
                related = [(defined_names(first)[name], "also defined here")]
                raise error(f"`{_shown(name)}` is defined twice.", span, hint, related)
        self.own.append(placed)

    def _replace(self, new: Placed) -> None:
        if isinstance(new.statement, tree.Data) and not new.statement.name:
            self._replace_table(new, new.statement)
            return
        ((name, span),) = defined_names(new).items()
        old = self._needed(name, span, _NEW)
        if isinstance(old.statement, tree.Loop):
            hint = f"Write `remove {name}`, which removes the loop, and then all that should take its place."
            raise error(f"`{name}` is part of a loop.", span, hint, [(old.statement.span, "the loop")])
        self._swap(old, *_without(old, name), _in_place_of(old, name, new))

    def _replace_table(self, new: Placed, table: tree.Data) -> None:
        """A table without a name replaces the one that has its columns or, failing that, the one that has its file."""
        tables = [
            (each, each.statement)
            for each in self.inherited
            if isinstance(each.statement, tree.Data) and not each.statement.name and each.prefix == new.prefix
        ]
        names = defined_names(new)
        found = [each for each, _ in tables if names.keys() & defined_names(each).keys()]
        found = found or [each for each, old in tables if (old.file, old.sheet) == (table.file, table.sheet)]
        if not found and not any(map(self._holder, names)):
            hint = "If it is new, leave out `replace`. If it belongs to a module, write it under that `module` line."
            raise error("The review that this one extends has no table with this file or columns.", table.span, hint)
        if len(found) == 1:
            self._swap(found[0])
        for name, span in names.items():
            self._claim(name, span)
            if old := self._holder(name):
                self._swap(old, *_without(old, name))
        self.inherited.append(new)

    def _amend(self, name: str, amend: tree.Amend) -> None:
        old = self._needed(name, amend.name.span, "Check its name.")
        if not isinstance(old.statement, tree.Rule | tree.Tiers):
            hint = "Only a rule or tiers can be amended. Write `replace` and the whole definition."
            raise error(f"`{name}` has no branches.", amend.name.span, hint, [(old.statement.span, "defined here")])
        self._swap(old, Placed(old.prefix, _amended(old.statement, amend)))

    def _remove(self, prefix: str, remove: tree.Remove) -> None:
        if remove.span.text.split()[1] == "check" and isinstance(remove.name, tree.Text):
            self._remove_check(remove.name)
            return
        name = f'exhibit "{remove.name.text}"' if isinstance(remove.name, tree.Text) else prefix + remove.name.text
        if not self._holder(name) and (included := self._included(name)):
            self._swap(included)
            return
        name = f"{name}()" if not self._holder(name) and self._holder(f"{name}()") else name
        old = self._needed(name, remove.name.span, "Check its name.")
        self._swap(old, *_without(old, name))

    def _included(self, name: str) -> Placed | None:
        """An `include` line goes by the name of its method."""
        for each in self.inherited:
            if isinstance(each.statement, tree.Include) and each.prefix + each.statement.call.name.text == name:
                return each
        return None

    def _remove_check(self, message: tree.Text) -> None:
        checks = [(each, each.statement.message) for each in self.inherited if isinstance(each.statement, tree.Check)]
        checks += [(each, each.statement.text) for each in self.inherited if isinstance(each.statement, tree.Accept)]
        found = [each for each, text in checks if text == message.text]
        if not found:
            hint = did_you_mean(message.text, [text for _, text in checks], "Copy the check's message exactly.")
            raise error("The review that this one extends has no check with this message.", message.span, hint)
        for each in found:
            self._swap(each)


def _is_bundled(statement: tree.Statement) -> bool:
    path = statement.span.source.path
    return path is not None and path.resolve().is_relative_to(BUNDLED.resolve())


def _with_reason(branch: tree.Branch, amend: tree.Amend) -> tree.Branch:
    if not amend.reason or any(each.kind == "because" for each in branch.clauses):
        return branch
    return evolve(branch, clauses=(*branch.clauses, tree.Clause(branch.value.span, "because", words=(amend.reason,))))


def _without_reasons(branches: tuple[tree.Branch, ...]) -> tuple[tuple[tree.Branch, ...], str]:
    reasons = dict.fromkeys(each.words[0] for branch in branches for each in branch.clauses if each.kind == "because")
    kept = (evolve(branch, clauses=tuple(e for e in branch.clauses if e.kind != "because")) for branch in branches)
    return tuple(kept), " ".join(reasons)


def _amended(statement: tree.Rule | tree.Tiers, amend: tree.Amend) -> tree.Statement:
    """A rule's new branches wait in its body, since only checking can tell which headings mean the same."""
    body, statement = statement.body, evolve(statement, comment=amend.comment or statement.comment)
    if isinstance(statement, tree.Tiers):
        steps = [
            *(each for each in body.branches if all(each.heading != e.heading for e in amend.branches)),
            *amend.branches,
        ]
        steps.sort(key=lambda each: getattr(each.heading[-1], "value", math.inf) if each.heading else math.inf)
        return evolve(statement, body=evolve(body, branches=tuple(steps)))
    if body.value and not statement.selected:
        # A plain formula becomes the `otherwise` branch, and a `where` after it says what the whole rule covers.
        value, clauses = body.value, list(body.clauses)
        while isinstance(value, tree.Operation) and value.op == "where":
            clauses.append(tree.Clause(value.span, "where", value.operands[1]))
            value = value.operands[0]
        rest = tree.Branch(value.span, (tree.Name(value.span, "otherwise"),), None, value, (), "otherwise")
        body = tree.Body(body.span, None, (*body.branches, rest), tuple(clauses))
    return evolve(statement, body=evolve(body, amendments=(*body.amendments, amend.branches)))


def as_amended(statements: Iterable[Placed], program: Program) -> Iterator[Placed]:
    """The statements, with the branches of each amended rule as checking has placed them."""
    for placed in statements:
        rule = placed.statement
        if isinstance(rule, tree.Rule) and rule.body.amendments:
            pool = {
                (b.span.source.text, b.span.start): b
                for some in (rule.body.branches, *rule.body.amendments)
                for b in some
            }
            headings = program.figures[placed.prefix + rule.head.name.text].headings
            branches = (evolve(pool[h.span.source.text, h.span.start], precedence=h.precedence) for h in headings)
            placed = Placed(
                placed.prefix, evolve(rule, body=evolve(rule.body, branches=tuple(branches), amendments=()))
            )
        yield placed


def _shown(name: str) -> str:
    return name.removesuffix("()")


def _without(placed: Placed, name: str) -> list[Placed]:
    """What is left of a statement once one of its names is taken away: the other columns of a table."""
    table = placed.statement
    if not isinstance(table, tree.Data) or table.name:
        return []
    columns = tuple(each for each in table.columns if placed.prefix + each.name.text != name)
    return [Placed(placed.prefix, evolve(table, columns=columns))] if columns else []


def _in_place_of(old: Placed, name: str, new: Placed) -> Placed:
    """A replacement belongs to the module of what it replaces, and keeps that one's label unless it has its own."""
    statement, short = new.statement, _shown(name).removeprefix(old.prefix)
    if isinstance(statement, tree.Rule):
        label = statement.head.label or _label(old.statement, short)
        head = evolve(statement.head, name=evolve(statement.head.name, text=short), label=label)
        return Placed(old.prefix, evolve(statement, head=head))
    if isinstance(statement, tree.Dimension):
        statement = evolve(statement, label=statement.label or _label(old.statement, short))
    if (
        isinstance(statement, tree.Dimension | tree.Tiers | tree.Method | tree.Data | tree.OtherReview)
        and statement.name
    ):
        return Placed(old.prefix, evolve(statement, name=evolve(statement.name, text=short)))
    return Placed(new.prefix or old.prefix, statement)


def _label(statement: tree.Statement, name: str) -> str:
    if isinstance(statement, tree.Data):
        return next((each.label for each in statement.columns if each.name.text == name), "")
    if isinstance(statement, tree.Dimension):
        return statement.label
    return statement.head.label if isinstance(statement, tree.Rule) else ""
