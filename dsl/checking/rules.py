"""From a rule to a figure: its branches, caps and rounding, the cells it covers, and how it is shown."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve

from ..diagnostics import Span, error, listing
from ..model.dimensions import ANY, NUMBER, YES_NO, Dims, Type, axes
from ..model.formulas import (
    Branch,
    Constant,
    Formula,
    Heading,
    Key,
    Lookup,
    Own,
    Ref,
    Rerun,
    Series,
    Supplied,
    references,
    walk,
)
from ..model.program import Description, Figure, in_words
from ..syntax import tree
from ..syntax.prose import split_prose
from . import operations as ops
from .appearance import check_format, implied_format, implied_order
from .branches import read_branches
from .calls import rounded
from .checks import of_its_kind
from .coverage import all_of, heading_dimensions, like_condition, named_type, subset_conditions
from .dimensions import code_of
from .formulas import condition
from .lookups import need_order
from .other_reviews import lost_members_doubt
from .periods import as_period
from .scopes import Pending, PendingArgument, PendingRule, PendingState, PendingStep
from .workspace import Context, Signature, spanning


def declared_signature(context: Context, pending: Pending) -> Signature | None:
    if isinstance(pending, PendingRule | PendingState) and context.scope.call is None:
        return Signature(axes(heading_dimensions(context, pending.statement.head)))
    return None


def build_figure(context: Context, pending: Pending) -> Figure:
    match pending:
        case PendingRule(statement=rule):
            return _Rule(context, rule.head, rule.body, rule.selected).figure(rule.span, rule.comment)
        case PendingStep():
            figure = _Rule(context, pending.head, pending.body, False).figure(pending.span, pending.comment)
            return evolve(figure, kind="rule", complete=False, alias_of="")
        case PendingState():
            return _state(context, pending)
    assert isinstance(pending, PendingArgument)
    formula = of_its_kind(pending, context.formula(pending.expression))
    if context.work.theirs and not context.scope.review:
        context.work.doubts[id(pending), context.scope] = lost_members_doubt(formula, pending.span)
    key = implied_order(context, formula, formula.dims)
    label = in_words(pending.parameter.name.text)
    show = implied_format(context, formula)
    return Figure(
        pending.origin, formula, formula.dims, key, "rule", pending.span, label, show=show, call=context.scope.call
    )


def _state(context: Context, pending: PendingState) -> Figure:
    steps = [
        context.work.symbols.names[each.name] for each in (pending.origin.at("start"), pending.origin.at("update"))
    ]
    start, update = (context.reference(each, each.span) for each in steps if isinstance(each, Pending))
    kind, _ = ops.common_type([start, update])
    if ANY not in (start.type, update.type) and start.type != update.type:
        raise error("A loop figure's start and update differ in type.", pending.span, "Declare its type with `as`.")
    dims, statement = spanning(start, update), pending.statement
    parts = [figure for each in (update, start) if (figure := context.work.figures.get(references(each)[0]))]
    return Figure(
        pending.origin,
        Supplied(dims, kind, statement.span, "loop", pending.loop.name),
        dims,
        next((each.key for each in parts if each.dims == dims), dims),
        "rule",
        statement.span,
        statement.head.label,
        statement.comment,
        next((each.show for each in reversed(parts) if each.show), ""),
        call=context.scope.call,
    )


class _Rule:
    def __init__(self, context: Context, head: tree.Head, body: tree.Body, selected: bool) -> None:
        self.key = heading_dimensions(context, head)
        context = (
            context.but(theirs=tuple(each for each in self.key if each.review)) if context.work.theirs else context
        )
        self.context, self.head, self.selected = context, head, selected
        self.in_method = context.scope.call is not None
        self.branches = read_branches(context, body, self.key)
        self.headings: list[Heading] = [each.heading for each in self.branches] if body.amendments else []
        self.body = body = evolve(body, branches=tuple(each.branch for each in self.branches))
        self.want: Type | None = named_type(context, head.type) if head.type else None
        self.clauses = [*body.clauses, *(clause for branch in body.branches for clause in branch.clauses)]
        self.value = body.value
        filters = [each.value for each in body.clauses if each.kind == "where" and each.value]
        while isinstance(self.value, tree.Operation) and self.value.op == "where" and not body.branches:
            filters.append(self.value.operands[1])
            self.value = self.value.operands[0]
        conditions = subset_conditions(context, head.keys or ())
        if head.like:
            conditions.append(like_condition(context, head.like, None if self.in_method else self.key))
        self.covers = all_of([*conditions, *(condition(context, each) for each in filters)], head.span)
        self.by_position = False
        self.values: list[Formula] = []

    def figure(self, span: Span, comment: str) -> Figure:
        context, body = self.context, self.body
        plain = self._value(self.value, self.key) if self.value else None
        formula = self._branches(plain) if body.branches else plain
        assert formula
        formula = self._adjusted(formula, body.clauses)
        dims = self._dimensions(formula)
        target = self._alias(formula, dims)
        shown = [each for each in self.clauses if each.kind == "show"]
        reason = _words(body.clauses, "because")
        allows_holes = target or self.by_position or any(each.kind == "sparse" for each in self.clauses)
        return Figure(
            context.owner,
            formula,
            dims,
            self.key if len(self.key) == len(dims) else implied_order(context, formula, dims),
            self._kind(),
            span,
            self.head.label or (target.label if target else ""),
            comment or (target.comment if target else ""),
            check_format(shown[-1]) if shown else implied_format(context, formula),
            self.covers,
            complete=bool(self.head.like) if self.in_method else not allows_holes,
            reason=reason,
            indication=self._indication(plain, reason),
            alias_of=target.name if target else "",
            uncapped=self._uncapped(dims),
            descriptions=tuple(self._description(each) for each in body.clauses if each.kind == "described"),
            headings=tuple(self.headings),
            call=context.scope.call,
        )

    def _value(self, node: tree.Expression, free: Dims) -> Formula:
        if isinstance(node, tree.Series):
            return self._series(node, free)
        formula = self.context.formula(node, self.want)
        if self.want:
            formula = ops.as_member(formula, self.want.dimension) if self.want.dimension else formula
            formula = as_period(formula, self.want, containing=True) if self.want.period else formula
            ops.expect(formula, self.want, "this rule")
        self.values.append(formula)
        return formula

    def _series(self, node: tree.Series, free: Dims) -> Formula:
        if not free:
            hint = "Give the rule a dimension to spread them over. Thousands are grouped as in 6_500."
            raise error("Several values are given, but there is only one cell to fill.", node.span, hint)
        dimension, within = free[-1], self.covers
        if not dimension.listed:
            need_order(dimension, node)
        kind, values = ops.common_type([self._value(each, ()) for each in node.values])
        if node.ending and node.ending != tree.Name(node.span, "latest"):
            need_order(dimension, node.ending)
            own = Own((dimension,), dimension.type, node.ending.span, dimension)
            _, (_, end) = ops.common_type([own, self.context.formula(node.ending, own.type)])
            last = Lookup(end.dims, own.type, end.span, own, (Key(dimension, end),), strict=True)
            within = all_of([*filter(None, [within]), ops.compare("<=", own, last, end.span)], node.span)
        self.by_position = self.by_position or node.ending is not None
        dims = axes([dimension], spanning(within, *values))
        lists = (each.within for each in self.head.keys or () if self.context.dimensions(each.name) == (dimension,))
        listed = next((each.items for each in lists if isinstance(each, tree.List)), ())
        order = tuple(
            code_of(each) for each in listed if isinstance(each, tree.Name | tree.Text | tree.Number | tree.Date)
        )
        return Series(dims, kind, node.span, tuple(values), dimension, within, node.ending is not None, order)

    def _branches(self, indication: Formula | None) -> Formula:
        written, context = self.body.branches, self.context
        if indication and not self.selected:
            hint = "Make the formula a branch too, headed `otherwise:`."
            raise error("This rule has both a formula and branches.", written[0].span, hint)
        rest = [each for each in written if each.is_otherwise]
        if len(rest) + bool(indication) > 1:
            raise error("This rule already says what the other cells get.", rest[-1].span, "Remove one of the two.")
        branches: list[Branch] = []
        for headed in self.branches:
            branch, test = headed.branch, headed.test
            self.headings += [] if self.body.amendments else [headed.heading]
            if test and ops.known(test) is False:
                continue
            value = self._value(branch.value, tuple(each for each in self.key if each not in headed.members))
            for clause in branch.clauses:
                if clause.kind == "where" and clause.value:
                    value = ops.only_where(value, condition(context, clause.value), clause.span)
            test = None if test and ops.known(test) else test
            value = self._adjusted(value, branch.clauses)
            branches.append(Branch(test, value, branch.span, headed.heading, _words(branch.clauses, "because")))
            if test is None:
                break
        if indication:
            branches.append(
                Branch(None, indication, indication.span, Heading("otherwise", (), "otherwise", indication.span))
            )
        return ops.cases(branches, self.body.span)

    def _adjusted(self, formula: Formula, clauses: Sequence[tree.Clause]) -> Formula:
        """Caps and rounding, in the order written."""
        for clause in clauses:
            if clause.kind == "round" and clause.value:
                formula = rounded(self.context, formula, clause.value, clause.span)
            elif clause.kind in ("at most", "at least") and clause.value:
                bound = self.context.formula(clause.value)
                if not (isinstance(bound, Constant) and bound.value is None):
                    formula = ops.apply(clause.kind, [formula, bound], clause.span)
                    self.values.append(bound)
        return formula

    def _dimensions(self, formula: Formula) -> Dims:
        found = spanning(formula, self.covers)
        extra = [each for each in found if each not in self.key]
        if extra and not self.in_method:
            name, one = self.head.name.text, extra[0]
            culprits = [each for each in walk(formula, self.covers) if isinstance(each, Ref | Own) and one in each.dims]
            span = next((each.span for each in culprits if each.span.source is self.head.span.source), self.head.span)
            twin = any(each.short == one.short for each in self.key)
            heading = ", ".join(each.short for each in (*self.key, *extra))
            hint = (
                f"`{one.name}` is another dimension, though spelled alike. Match them with [{one.short} = {one.short}]."
                if twin
                else f"Declare it as {name}[{heading}], or take a sum or average over {one.short}, or pick one member."
            )
            message = f"The formula of `{name}` varies by {ops.shorts(extra)}, but the rule does not."
            self.context.complain(error(message, span, hint))
        return axes(self.key, found) if self.in_method else axes(self.key)

    def _alias(self, formula: Formula, dims: Dims) -> Figure | None:
        if isinstance(formula, Ref) and formula.dims == dims and isinstance(self.value, tree.Name):
            return None if self.covers or self.selected else self.context.work.figures.get(formula.name)
        return None

    def _description(self, clause: tree.Clause) -> Description:
        assert isinstance(clause.value, tree.List)
        text, *when = clause.value.items
        assert isinstance(text, tree.Text)
        parts = (each if isinstance(each, str) else self._described(each.value) for each in split_prose(text))
        found = Description(tuple(parts), condition(self.context, when[0]) if when else None)
        if any(isinstance(each, Rerun) for each in walk(*found.formulas)):
            raise error("A description cannot run part of the review again.", clause.span, "Name a figure.")
        return found

    def _described(self, node: tree.Expression) -> str | Formula:
        """A parameter that holds several dimensions is their labels."""
        symbol = self.context.work.symbols.find(node.text, self.context.scope) if isinstance(node, tree.Name) else None
        return (
            listing([each.label.lower() for each in symbol])
            if isinstance(symbol, tuple)
            else self.context.formula(node)
        )

    def _uncapped(self, dims: Dims) -> Formula | None:
        written = next((each.value for each in self.clauses if each.kind == "capped from"), None)
        found = ops.expect(self.context.formula(written), NUMBER, "a figure before its caps") if written else None
        if found and (extra := [each for each in found.dims if each not in dims]):
            message = f"`{ops.brief(found.span)}` varies by {ops.shorts(extra)}, but this rule does not."
            self.context.complain(error(message, found.span, "Name the figure that this one is before its caps."))
        return found

    def _kind(self) -> Any:
        if self.selected:
            return "selection"
        nodes = [*walk(*self.values)]
        varying = any(isinstance(each, Own) for each in nodes) and any(each.type != YES_NO for each in self.values)
        computed = any(isinstance(each, Ref) for each in nodes) or any(each.condition for each in self.body.branches)
        return "rule" if self.in_method or varying or computed else "constant"

    def _indication(self, plain: Formula | None, reason: str) -> Formula | None:
        stray = next((each for each in self.clauses if each.kind in ("because", "beside")), None)
        for clause in (each for branch in self.body.branches for each in branch.clauses if each.kind == "described"):
            raise error(
                "A description is of the whole rule.", clause.span, "Line it up with the branches, and add `when`."
            )
        if not self.selected:
            if stray:
                hint = "Put `select` before the rule's name, or make this a `##` comment above the rule."
                raise error(f"Only a selection takes `{stray.kind}`.", stray.span, hint)
            return None
        chosen = [(each.value, _words(each.clauses, "because")) for each in self.body.branches]
        if plain and self.value and not chosen and not references(plain):
            chosen = [(self.value, "")]
        for value, own_reason in chosen:
            if not (own_reason or reason):
                raise error("This selection gives no reason.", value.span, 'Add `because "..."` after it.')
        beside = next((each.value for each in self.clauses if each.kind == "beside"), None)
        if beside:
            return self.context.formula(beside)
        return plain if plain and references(plain) and (self.body.branches or not reason) else None


def _words(clauses: Sequence[tree.Clause], kind: str) -> str:
    return " ".join(word for clause in clauses if clause.kind == kind for word in clause.words)
