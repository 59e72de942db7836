"""Running part of a review again: a `with` and a loop's pass both copy the figures between two points."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count

from attrs import astuple, define, evolve, field

from .. import limits
from ..diagnostics import Span, error
from ..model.dimensions import Dims
from ..model.formulas import (
    Aggregate,
    Computed,
    Formula,
    Lookup,
    Neighbour,
    Ref,
    Rerun,
    Running,
    Series,
    Supplied,
    operands,
    references,
    rewrite,
    walk,
)
from ..model.graph import downstream, explore
from ..model.origins import Origin, With
from ..model.program import Call, Check, Description, Figure, Loop, State
from .doubts import warning
from .workspace import TooLarge


@define
class Network:
    """Figures and loops while copies are being made. A loop is open until the figures of its pass are made."""

    figures: dict[str, Figure]
    loops: dict[str, Loop]
    depths: dict[str, int]
    """How deep in methods and other loops each loop is written."""
    closed: dict[str, list[str]] = field(factory=dict)
    """The figures and loops that each closed loop holds."""
    warnings: list[Check] = field(factory=list)
    _rerunning: set[str] = field(factory=set)
    _rerun: set[str] = field(factory=set)

    def needs(self, name: str) -> tuple[str, ...]:
        if loop := self.loops.get(name):
            held = self.closed.get(name, [state.after for state in loop.states])
            return (*held, *(state.start for state in loop.states), *loop.controls)
        figure = self.figures[name]
        if isinstance(figure.formula, Supplied) and figure.formula.by != "table":
            return (figure.formula.owner,)
        return figure.reads

    def origin(self, name: str) -> Origin:
        return (self.loops.get(name) or self.figures[name]).origin

    def between(self, sources: Iterable[str], ends: Iterable[str], needs: Callable[[str], Iterable[str]]) -> list[str]:
        """What the ends need, themselves included, that in turn needs one of the sources; and all of each such loop."""
        stop = set(sources)
        graph = explore(ends, lambda name: () if name in stop else needs(name))
        return self.whole_loops(sorted(downstream(graph, stop) - stop))

    def copy(self, origins: Mapping[str, Origin], renamed: Mapping[str, str], into: str = "") -> None:
        """Add a copy of each figure and loop that has a new origin. Those outside any loop go `into` one."""
        for name, origin in origins.items():
            if loop := self.loops.get(name):
                self._copy_loop(loop, origin, renamed, into)
                continue
            figure = _with_formulas(self.figures[name], lambda each: redirect(each, renamed))
            self.figures[origin.name] = evolve(
                figure,
                origin=origin,
                alias_of=renamed.get(figure.alias_of, figure.alias_of),
                uncapped=None,
                loop=renamed[figure.loop] if figure.loop else into,
            )
            if len(self.figures) > limits.FIGURES:
                raise TooLarge(figure.site)

    def _copy_loop(self, loop: Loop, origin: Origin, renamed: Mapping[str, str], into: str) -> None:
        self.loops[origin.name] = evolve(
            _with_controls(loop, lambda each: redirect(each, renamed)),
            origin=origin,
            states=tuple(State(*(renamed.get(name, name) for name in astuple(each))) for each in loop.states),
            parent=renamed[loop.parent] if loop.parent else into,
        )
        self.depths[origin.name] = self.depths[loop.name] + 1
        if loop.name in self.closed:
            self.closed[origin.name] = [renamed[each] for each in self.closed[loop.name]]

    def whole_loops(self, names: Iterable[str]) -> list[str]:
        """These, and all that belongs to the loops among them."""

        def held(name: str) -> list[str]:
            loop = self.loops.get(name)
            return [*self.closed.get(name, ()), *(state.final for state in loop.states)] if loop else []

        return list(explore(names, held))

    # ------------------------------------------------------------ `with`

    def expand_reruns(self, name: str) -> None:
        """Replace each `with` in a figure or loop by a copy of what lies between the replaced figures and the value."""
        if name in self._rerun:
            return
        thing = self.loops.get(name) or self.figures[name]
        if name in self._rerunning:
            site = thing.site if isinstance(thing, Figure) else thing.span
            raise error(f"`{thing.origin.owner}` runs itself again.", site, "Take `with` out of the circle.")
        self._rerunning.add(name)
        if isinstance(thing, Loop):
            self.loops[name] = _with_controls(thing, lambda each: self.without_reruns(each, name, thing.call))
        elif any(isinstance(node, Rerun) for node in walk(thing.formula, thing.covers, thing.indication)):
            self.figures[name] = _with_formulas(thing, lambda each: self.without_reruns(each, name, thing.call))
        self._rerun.add(name)

    def without_reruns(self, formula: Formula, owner: str, call: Call | None = None) -> Formula:
        return rewrite(formula, lambda node: self._expand(node, owner, call) if isinstance(node, Rerun) else node)

    def _expanded_needs(self, name: str) -> tuple[str, ...]:
        self.expand_reruns(name)
        return self.needs(name)

    def _expand(self, node: Rerun, owner: str, call: Call | None) -> Formula:
        """Every `with` that the value reads is expanded first, so a replaced figure may stand there as copies too."""
        replaced = dict(node.replacements)

        def stands_for(name: str) -> str:
            return self.origin(name).original.name

        graph = explore(references(node.value), lambda n: () if stands_for(n) in replaced else self._expanded_needs(n))
        sources = {name for name in graph if stands_for(name) in replaced}
        names = self.whole_loops(sorted(downstream(graph, sources) - sources))
        changes = tuple((self.origin(name), formula) for name, formula in replaced.items())
        reruns = (With(owner, number, node.span, changes) for number in count(1))
        rerun = next(e for e in reruns if not any(e.id_of(name) in self.figures for name in (*replaced, *names)))
        for name, formula in replaced.items():
            found = {each for each in sources if stands_for(each) == name}
            if not found and call and node.given:
                message = f"Replacing `{self.origin(name).words}` would change nothing in this use of `{call.method}`."
                raise error(message, call.span, "Name a figure that the other arguments are computed from.")
            if not found or found.intersection(names):
                message = (
                    f"Replacing `{self.origin(name).words}` would change nothing here, or it is carried by a loop."
                )
                raise error(message, node.span, "Replace a figure that this value is computed from.")
            old, origin = self.figures[name], self.origin(name).replaced_by(rerun)
            new = Figure(origin, formula, old.dims, old.key, "rule", node.span, old.label, show=old.show, call=call)
            self.figures[origin.name] = new
            self._warn_of_fixed_value(old, formula, downstream(graph, found), node.span)
        self._warn_of_shared_argument(node, names)
        renamed = {name: rerun.id_of(name) for name in names} | {e: rerun.id_of(stands_for(e)) for e in sources}
        self.copy({name: self.origin(name).copied_by(rerun) for name in names}, renamed)
        return redirect(node.value, renamed)

    def _warn_of_shared_argument(self, node: Rerun, names: list[str]) -> None:
        """A parameter is the caller's own figure, so replacing it also moves any other argument that reads that."""
        formulas = (self.figures[name].formula for name in names if name in self.figures)
        reads = [each for each in walk(node.value, *formulas) if isinstance(each, Ref)] if node.given else []
        for own in {each.name: each for each in reads if each.span in node.given}.values():
            if not node.span.source.library and any(e.name == own.name and e.span != own.span for e in reads):
                cause = f"The method replaces `{own.span.text}` with `with`, also in its other arguments"
                self.warnings.append(warning(f"{cause}. To keep it apart, give it as `{own.span.text} + 0`", own.span))

    def _warn_of_fixed_value(self, old: Figure, formula: Formula, fed: set[str], span: Span) -> None:
        """A replacement is worked out once, where it is written. An edit of the rule would follow an inner `with`."""
        inner = {each for name in fed for each in self.origin(name).reruns if not each.span.source.library}
        changed = {origin.name for each in inner for origin, _ in each.replacements} - {old.name}
        if not changed or span.source.library:
            return
        unfinished = self._rerunning - self._rerun
        behind = explore(references(formula), lambda name: () if name in unfinished else self._expanded_needs(name))
        for name in sorted(changed.intersection(behind))[:1]:
            one, other = old.origin.words, self.origin(name).words
            cause = f"The new value of `{one}` is worked out once, and does not follow an inner `with {other}`"
            self.warnings.append(warning(f"{cause}. To make it follow, change the rule of `{one}` itself", span))

    # ------------------------------------------------------------ Loops

    def close_loops(self) -> None:
        """Inner loops first, so that an outer one copies them whole."""
        for name in sorted(self.loops, key=lambda name: (-self.depths[name], name)):
            self._close(self.loops[name])

    def _close(self, loop: Loop) -> None:
        def needs(name: str) -> Iterable[str]:
            if name in self.loops and name not in self.closed:
                return [state.start for state in self.loops[name].states]
            # A method's loop takes in only the method's own figures, so that a circle outside it stays an error.
            return self.needs(name) if not loop.call or self._is_made_by(loop.call, name) else ()

        finals = {state.final: self.figures[state.final] for state in loop.states}
        current = {name: final.origin.at("before").name for name, final in finals.items()}
        held, states = list(current.values()), []
        for name, final in finals.items():
            before = Supplied(final.dims, final.type, final.span, "pass", loop.name)
            self.figures[current[name]] = evolve(
                final, origin=final.origin.at("before"), formula=before, loop=loop.name
            )
        copies: dict[str, str] = {}
        for number, state in enumerate(loop.states, 1):
            names, final = self.between(finals, [state.after], needs), finals[state.final]
            self._check_nesting(loop, names)
            fresh = [name for name in names if name not in copies and name != state.after]
            origins: dict[str, Origin] = {
                name: self.origin(name).in_pass(loop.states[0].final, number) for name in fresh
            }
            copies |= {name: origin.name for name, origin in origins.items()}
            after = origins[state.after] = final.origin.at("next")
            self.copy(origins, {**current, **copies, state.after: after.name}, loop.name)
            self.figures[after.name] = evolve(self.figures[after.name], dims=final.dims, key=final.key)
            held += [copies[name] for name in fresh if self._directly_in(copies[name], loop.name)] + [after.name]
            states.append(State(state.final, state.start, current[state.final], after.name))
            current[state.final] = after.name
            # What read the old value is out of date for the updates that follow.
            stale = self.between([state.final], copies, lambda name: () if name in finals else needs(name))
            copies = {name: copy for name, copy in copies.items() if name not in stale}
        self.closed[loop.name] = held
        self.loops[loop.name] = evolve(loop, states=tuple(states), slices=self._slices(loop))

    def _is_made_by(self, call: Call, name: str) -> bool:
        """Whether it is a figure or loop of this use of a method, or a copy that one of its `with`s has made."""
        makers = (name, *(each.owner for each in self.origin(name).reruns))
        things = (self.loops.get(each) or self.figures.get(each) for each in makers)
        return any(each and each.call and each.call.is_within(call) for each in things)

    def _directly_in(self, name: str, loop: str) -> bool:
        return (self.loops[name].parent if name in self.loops else self.figures[name].loop) == loop

    def _check_nesting(self, loop: Loop, names: list[str]) -> None:
        for name in names:
            other = self.loops.get(name)
            if other and (name not in self.closed or self.depths[name] <= self.depths[loop.name]):
                hint = "Indent the one that should run in each pass under the other, or make it a method."
                raise error("These two loops need each other.", loop.span, hint, [(other.span, "the other loop")])

    def _slices(self, loop: Loop) -> Dims:
        inside = {name for name in self.whole_loops(self.closed[loop.name]) if name in self.figures}
        mixed: set[object] = set()

        def varies(node: Formula) -> bool:
            changing = [varies(each) for each in operands(node)]
            if isinstance(node, Ref):
                return node.name in inside
            if any(changing):
                if isinstance(node, Aggregate):
                    mixed.update(node.over, (key.dimension for key in node.groups))
                elif isinstance(node, Computed):
                    mixed.update(node.over, node.dims)
                elif isinstance(node, Lookup):
                    mixed.update(key.dimension for key in node.keys)
                elif isinstance(node, Neighbour | Running | Series):
                    mixed.add(node.dimension)
            return any(changing)

        for name in inside:
            for formula in filter(None, (self.figures[name].formula, self.figures[name].covers)):
                varies(formula)
        shapes = [self.figures[state.final].dims for state in loop.states]
        return tuple(each for each in shapes[0] if each not in mixed and all(each in dims for dims in shapes))


def _with_formulas(figure: Figure, change: Callable[[Formula], Formula]) -> Figure:
    covers, indication = (each and change(each) for each in (figure.covers, figure.indication))
    descriptions = tuple(
        Description(tuple(p if isinstance(p, str) else change(p) for p in each.parts), each.when and change(each.when))
        for each in figure.descriptions
    )
    return evolve(
        figure, formula=change(figure.formula), covers=covers, indication=indication, descriptions=descriptions
    )


def _with_controls(loop: Loop, change: Callable[[Formula], Formula]) -> Loop:
    tolerance, keep_last = (each and change(each) for each in (loop.tolerance, loop.keep_last))
    return evolve(loop, tolerance=tolerance, limit=change(loop.limit), keep_last=keep_last)


def redirect(formula: Formula, renamed: Mapping[str, str]) -> Formula:
    """The formula, reading the copies in place of the originals."""

    def change(node: Formula) -> Formula:
        if isinstance(node, Ref) and node.name in renamed:
            return evolve(node, name=renamed[node.name])
        if isinstance(node, Supplied) and node.by != "table" and node.owner in renamed:
            return evolve(node, owner=renamed[node.owner])
        return node

    return rewrite(formula, change)
