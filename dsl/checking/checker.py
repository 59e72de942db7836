"""From a review's statements to a program."""

from collections.abc import Iterable, Iterator, Mapping

from attrs import evolve

from .. import limits
from ..diagnostics import ReviewError, Span, error, raise_any
from ..guard import guarded
from ..model.dimensions import NUMBER, YES_NO, Dimension
from ..model.formulas import Constant, Formula, Lookup, Ref, Rerun, Tiers, references, walk
from ..model.graph import explore
from ..model.origins import Named, Origin
from ..model.program import Acceptance, Check, Figure, Loop, OtherReview, Program, State, Table
from ..syntax import tree
from ..syntax.exhibit_tree import Exhibit
from . import operations as ops
from .checks import check_acceptance, kind_checks, with_acceptances
from .copies import Network
from .data_statements import declare_table, table_origin, with_coverage
from .declarations import check_method, declare
from .dimensions import build_dimension, build_tiers
from .doubts import decimals_doubts, idle_selection_doubts, warning
from .exhibits import check_exhibits
from .formulas import condition, translate
from .layouts import words_left_out
from .models import is_model
from .ordering import build_graph, order_steps
from .records import check_records
from .rules import build_figure, declared_signature
from .scopes import Group, Method, Pending, Scope
from .sources import Sources, topics_used
from .workspace import AlreadyReported, Context, OpenLoop, TooLarge, Workspace

Scoped = tuple[tree.Statement, Scope]
_COMPUTING = (tree.Dimension, tree.Tiers, tree.Method, tree.Data, tree.Rule, tree.Loop, tree.Include, tree.ForEach)


def check_program(sources: Sources, examples: bool = False) -> Program:
    """Check a review without reading its data. With `examples`, its example blocks become part of the program."""
    try:
        with guarded():
            return check_records(_Checker(sources, examples).program())
    except TooLarge as problem:
        raise ReviewError(problem.diagnostic) from None


class _Checker:
    def __init__(self, sources: Sources, examples: bool) -> None:
        self.sources = sources
        self.work = Workspace(translate, build_figure, declared_signature)
        self.work.earlier = {name: each.folders[0] for name, each in sources.others.items()}
        if len(sources.folders) > 1:
            self.work.earlier[""] = sources.folders[1]
        self.titles: dict[str, str] = {}
        """The title of each example, by the prefix of its names."""
        root = Scope("", methods=_library_methods(sources, [each.statement for each in sources.statements]))
        self.scopes = {"": root}
        self.statements: list[Scoped] = []
        for placed in sources.statements:
            statement, scope = placed.statement, self._scope(placed.prefix)
            if not isinstance(statement, tree.Example):
                self.statements.append((statement, scope))
            elif examples:
                inner = Scope(f"example#{len(self.titles) + 1}.", scope, example=True)
                self.titles[inner.prefix] = statement.title
                self.statements += [(each, inner) for each in statement.statements]
        self.others: list[tuple[str, Sources, Span]] = []
        self._add_others(sources, "")

    def _add_others(self, sources: Sources, outer: str) -> None:
        """Another review is checked as a module that sees none of this one's names. Only what is read of it is made."""
        for placed in sources.statements:
            if not isinstance(line := placed.statement, tree.OtherReview):
                continue
            other, origin = (
                sources.others[placed.prefix + line.name.text],
                self._scope(outer + placed.prefix).origin(line.name.text),
            )
            prefix, methods = f"{origin.name}.", _library_methods(other, [each.statement for each in other.statements])
            self.work.symbols.define(origin.name, Group(origin, line.name.span), line.name.span)
            self.scopes[prefix] = Scope(prefix, methods=methods, other=True)
            self.others.append((prefix, other, line.span))
            computing = (each for each in other.statements if isinstance(each.statement, _COMPUTING))
            self.statements += [(each.statement, self._scope(prefix + each.prefix)) for each in computing]
            self._add_others(other, prefix)

    def _scope(self, prefix: str) -> Scope:
        if prefix not in self.scopes:
            outer = prefix[:-1].rpartition(".")
            self.scopes[prefix] = Scope(prefix, self._scope(outer[0] + outer[1]))
        return self.scopes[prefix]

    def _take(self, *kinds: type) -> list[Scoped]:
        taken = [each for each in self.statements if isinstance(each[0], kinds)]
        self.statements = [each for each in self.statements if not isinstance(each[0], kinds)]
        return taken

    def program(self) -> Program:
        work = self.work
        self._take(tree.Use, tree.Language, tree.OtherReview)
        review = self._review()
        self._declare_dimensions_and_methods()
        # A missing dimension or method would make nearly every rule look wrong.
        raise_any(work.problems)
        declared = self._declare_tables()
        written_headlines = self._take(tree.Headline)
        written_exhibits = self._take(Exhibit)
        written_acceptances = self._take(tree.Accept)
        # Models go last, since they ask what the figures that they name hold.
        for statement, scope in sorted(self.statements, key=lambda each: is_model(each[0])):
            with work.reporting(scope):
                declare(work, [statement], scope)
        tables = self._tables(declared)
        headlines = self._headlines(written_headlines)
        exhibits = check_exhibits(work, written_exhibits, self.sources.library.values())
        acceptances = self._acceptances(written_acceptances)
        loops, checks = self._finish()
        checks = [*(each for each in kind_checks(work) if not (each.call and each.call.origin.review)), *checks]
        network = Network(work.figures, {loop.name: loop for loop, _ in loops}, {lp.name: depth for lp, depth in loops})
        for name in sorted([*work.figures, *network.loops]):
            network.expand_reruns(name)
        for at, check in enumerate(checks):
            test = network.without_reruns(check.condition, f"check{at + 1}", check.call)
            checks[at] = evolve(check, condition=test, test=test)
        acceptances = [evolve(e, cells=e.cells and network.without_reruns(e.cells, "accept")) for e in acceptances]
        tables = {n: evolve(t, covers=t.covers and network.without_reruns(t.covers, n)) for n, t in tables.items()}
        doubts = (e for e in work.doubts.values() if e and not any(isinstance(n, Rerun) for n in walk(e.condition)))
        made = [each for _, each in sorted(work.figures.items()) if not each.origin.review]
        checks += [*idle_selection_doubts(made), *decimals_doubts(made), *doubts]
        checks = list(with_acceptances([*checks, *network.warnings, *self._outdated_others()], acceptances))
        network.close_loops()
        roots = references(*headlines, *(each.condition for each in checks), *(each.covers for each in tables.values()))
        roots += tuple(name for each in exhibits for name in each.reads)
        needed = _needed(network, [*roots, *(each.rows for each in tables.values())])
        figures = {name: network.figures[name] for name in sorted(needed & network.figures.keys())}
        kept_loops = {name: network.loops[name] for name in sorted(needed & network.loops.keys())}
        graph = build_graph(figures, kept_loops)
        symbols = sorted(work.symbols.names.items())
        read, homes = (
            [each for _, each, _ in self.others],
            {table.name: context.scope.review for context, _, table in declared},
        )
        return Program(
            title=review.title if review else self.sources.folders[0].resolve().name,
            details=dict(review.details) if review else {},
            sources=tuple(dict.fromkeys(source for each in (self.sources, *read) for source in each.texts)),
            dimensions={name: each for name, each in symbols if isinstance(each, Dimension)},
            tables=dict(sorted(tables.items())),
            figures=figures,
            loops=kept_loops,
            tiers={name: each for name, each in symbols if isinstance(each, Tiers)},
            checks=tuple(checks),
            headlines=tuple(headlines),
            steps=order_steps(graph, figures, kept_loops),
            graph=graph,
            exhibits=exhibits,
            compared=tuple(work.compared),
            words_left_out=words_left_out(each for each, _ in written_exhibits),
            acceptances=tuple(acceptances),
            others=tuple(
                OtherReview(prefix, each.folders, tuple(n for n in tables if homes[n] == prefix), span)
                for prefix, each, span in self.others
            ),
        )

    def _outdated_others(self) -> Iterator[Check]:
        """A line that read the review before its own, and is inherited, now reads the one before that."""
        sources = self.sources
        for prefix, other, span in self.others:
            lines = [span, *(line for name, line in sources.confirmed if f"{name}." == prefix)]
            layer = min(map(sources.layer_of, lines))
            if prefix[:-1] in sources.others and layer and other.folders[0] in sources.folders[layer + 1 : layer + 2]:
                cause = f"`{prefix[:-1]}` is inherited, so it does not read the review that this one extends"
                yield warning(f"{cause}. Name that review with `replace`, or write `confirm {prefix[:-1]}`", span)

    def _review(self) -> tree.Review | None:
        found = [statement for statement, _ in self._take(tree.Review) if isinstance(statement, tree.Review)]
        if len(found) > 1:
            hint = "Keep one `review` line, and give each review a folder of its own."
            raise error("This folder has two `review` lines.", found[1].span, hint, [(found[0].span, "the other")])
        return found[0] if found else None

    def _declare_dimensions_and_methods(self) -> None:
        work, taken = self.work, self._take(tree.Dimension, tree.Tiers, tree.Method)
        room = limits.GENERATED_MEMBERS
        for statement, scope in sorted(taken, key=lambda each: bool(getattr(each[0], "union", ()))):
            with work.reporting(scope):
                assert isinstance(statement, tree.Dimension | tree.Tiers | tree.Method)
                name, span = scope.prefix + statement.name.text, statement.name.span
                if isinstance(statement, tree.Method):
                    check_method(statement)
                    work.symbols.define_method(name, Method(statement, scope))
                elif isinstance(statement, tree.Tiers):
                    work.symbols.define(name, build_tiers(name, statement, scope.in_example), span)
                else:
                    parts = tuple(Context(work, scope, Named(name, name)).dimension(each) for each in statement.union)
                    if any(part.parts for part in parts):
                        raise error("A union cannot be part of another.", span, "Name the dimensions that it joins.")
                    dimension = evolve(build_dimension(name, statement, parts, room), review=scope.review)
                    work.theirs += (dimension,) * bool(scope.review)
                    work.symbols.define(name, dimension, span)
                    room -= len(dimension.listed)

    def _declare_tables(self) -> list[tuple[Context, tree.Data, Table]]:
        declared = []
        for statement, scope in self._take(tree.Data):
            assert isinstance(statement, tree.Data)
            context = Context(self.work, scope, table_origin(statement, scope))
            with self.work.reporting(scope):
                table = declare_table(context, statement)
                declared.append((context, statement, table))
                for name in (each.figure for each in table.columns if scope.review):
                    self.work.figures[name] = evolve(
                        self.work.figures[name], origin=Named(name, name, review=scope.review)
                    )
                for each in (*table.key, *(column.type.dimension for column in table.columns)):
                    if each and each.review != scope.review:
                        hint = "Declare a dimension of this review. Figures of the other line up with it by its codes."
                        raise error(
                            f"A table cannot use `{each.name}`, which is another review's.", statement.span, hint
                        )
        return declared

    def _tables(self, declared: list[tuple[Context, tree.Data, Table]]) -> dict[str, Table]:
        tables = {}
        for context, statement, table in declared:
            with self.work.reporting(context.scope):
                tables[table.name] = with_coverage(context, statement, table)
        return tables

    def _acceptances(self, statements: list[Scoped]) -> list[Acceptance]:
        found = []
        for statement, scope in statements:
            assert isinstance(statement, tree.Accept)
            with self.work.reporting(scope):
                found.append(check_acceptance(Context(self.work, scope, Origin("accept", "accept")), statement))
        return found

    def _headlines(self, statements: list[Scoped]) -> list[Formula]:
        found = []
        for statement, scope in statements:
            assert isinstance(statement, tree.Headline)
            for node in statement.figures:
                with self.work.reporting(scope):
                    formula = Context(self.work, scope, Origin("headline", "headline")).formula(node)
                    if not _names_cells(formula):
                        hint = "Give the formula a rule of its own, and name that."
                        raise error(
                            "A headline is a figure, or the cells of one at members that are written out.",
                            node.span,
                            hint,
                        )
                    found.append(formula)
        return found

    def _finish(self) -> tuple[list[tuple[Loop, int]], list[Check]]:
        """Make all that is still waiting. Any of it can use a method, which brings more."""
        work, loops, checks = self.work, [], []
        done_loops = done_checks = 0
        while work.waiting or done_loops < len(work.loops) or done_checks < len(work.checks):
            if work.waiting:
                pending = work.waiting.pop()
                with work.reporting(pending.scope):
                    work.signature(pending)
            elif done_loops < len(work.loops):
                loop, done_loops = work.loops[done_loops], done_loops + 1
                with work.reporting(loop.scope):
                    loops.append((self._loop(loop), loop.depth))
            else:
                (statement, scope, owner), done_checks = work.checks[done_checks], done_checks + 1
                with work.reporting(scope):
                    test = condition(Context(work, scope, owner), statement.condition)
                    message = statement.message or (
                        self.titles.get(scope.prefix, "") if statement.kind == "expect" else ""
                    )
                    lenient = scope.formula_use is not None
                    checks.append(Check(statement.kind, test, message, statement.span, scope.call, lenient))
        raise_any(work.problems)
        for name, symbol in work.symbols.names.items():
            if (
                isinstance(symbol, Pending)
                and isinstance(symbol.origin, Named)
                and not symbol.origin.review
                and name not in work.figures
            ):
                hint = "Say what type its figures have, with `as`, or break the circle that it is part of."
                raise error(f"The meaning of `{name}` depends on itself.", symbol.span, hint)
        return loops, checks

    def _loop(self, loop: OpenLoop) -> Loop:
        context, written = Context(self.work, loop.scope, loop.origin), loop.statement
        for name in (each.name for each in loop.states):
            pending = self.work.symbols.names[name]
            assert isinstance(pending, Pending)
            self.work.signature(pending)
            if name not in self.work.figures:
                raise AlreadyReported
        controls = []
        for node, kind in ((written.tolerance, NUMBER), (written.limit, NUMBER), (written.keep_last, YES_NO)):
            formula = ops.expect(context.formula(node), kind, "this part of a loop") if node else None
            if formula and formula.dims:
                raise error(f"This varies by {ops.shorts(formula.dims)}.", formula.span, "Give the loop one value.")
            controls.append(formula)
        tolerance, limit, keep_last = controls
        assert limit
        states = tuple(State(each.name, each.at("start").name, "", each.at("update").name) for each in loop.states)
        return Loop(
            loop.origin, states, tolerance, ops.whole_count("passes", limit), keep_last, written.span, loop.scope.call
        )


def _names_cells(formula: Formula) -> bool:
    """Whether a formula is a figure, perhaps at written members. Any other key might find no member, or several."""
    if not isinstance(formula, Lookup):
        return isinstance(formula, Ref)
    written = (k.match == "=" and isinstance(k.value, Constant) and k.value.value is not None for k in formula.keys)
    return isinstance(formula.value, Ref) and all(written)


def _library_methods(sources: Sources, statements: Iterable[tree.Statement]) -> Mapping[str, Method]:
    """The library methods that a review's `use` lines bring in. The library's own see all that is loaded."""
    everything: dict[str, Method] = {}
    scope = Scope("library#", methods=everything)
    by_topic = {
        topic: {each.name.text: Method(each, scope) for each in file.statements if isinstance(each, tree.Method)}
        for topic, file in sources.library.items()
    }
    for methods in by_topic.values():
        everything.update(methods)
    topics = {topic for statement in statements for topic in topics_used(statement)}
    return {name: method for topic in topics for name, method in by_topic[topic].items()}


def _needed(network: Network, roots: list[str]) -> set[str]:
    """The named figures and the roots, with the working figures and loops that they need."""

    def needs(name: str) -> list[str]:
        if loop := network.loops.get(name):
            return [*network.needs(name), *(state.final for state in loop.states)]
        return [*network.needs(name), *network.figures[name].mentions]

    return set(explore([*roots, *(name for name, figure in network.figures.items() if _is_kept(figure))], needs))


def _is_kept(figure: Figure) -> bool:
    return not figure.hidden and (figure.kind == "data" or not figure.origin.review)
