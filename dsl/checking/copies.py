"""Running part of a review again: a `with` and a loop's pass both copy the figures between two points."""

from collections.abc import Callable, Iterable, Mapping

from attrs import define, evolve, field

from .. import limits
from ..diagnostics import error
from ..model.dimensions import Dims
from ..model.formulas import (
    Aggregate,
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
from ..model.program import Figure, Loop, State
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

    def between(self, sources: Iterable[str], ends: Iterable[str], needs: Callable[[str], Iterable[str]]) -> list[str]:
        """What the ends need, themselves included, that in turn needs one of the sources."""
        stop = set(sources)
        readers: dict[str, list[str]] = {}
        waiting = [name for name in ends if name not in stop]
        seen = set(waiting)
        while waiting:
            name = waiting.pop()
            for needed in needs(name):
                readers.setdefault(needed, []).append(name)
                if needed not in seen and needed not in stop:
                    seen.add(needed)
                    waiting.append(needed)
        found: set[str] = set()
        waiting = list(stop)
        while waiting:
            fresh = [reader for reader in readers.get(waiting.pop(), ()) if reader not in found]
            found.update(fresh)
            waiting += fresh
        return sorted(found)

    def copy(self, names: Iterable[str], renamed: Mapping[str, str], into: str = "") -> None:
        """Add copies of figures and loops under their new names. Those outside any loop go `into` one."""
        for name in names:
            if loop := self.loops.get(name):
                self._copy_loop(loop, renamed, into)
                continue
            figure = self.figures[name]
            self.figures[renamed[name]] = evolve(
                figure,
                name=renamed[name],
                formula=redirect(figure.formula, renamed),
                covers=figure.covers and redirect(figure.covers, renamed),
                indication=figure.indication and redirect(figure.indication, renamed),
                alias_of=renamed.get(figure.alias_of, figure.alias_of),
                copy_of=figure.copy_of or name,
                loop=renamed[figure.loop] if figure.loop else into,
            )
            if len(self.figures) > limits.FIGURES:
                raise TooLarge(figure.site)

    def _copy_loop(self, loop: Loop, renamed: Mapping[str, str], into: str) -> None:
        def new(name: str) -> str:
            return renamed.get(name, name)

        name = renamed[loop.name]
        self.loops[name] = evolve(
            loop,
            name=name,
            states=tuple(State(new(s.final), new(s.start), new(s.before), new(s.after)) for s in loop.states),
            tolerance=loop.tolerance and redirect(loop.tolerance, renamed),
            limit=redirect(loop.limit, renamed),
            keep_last=loop.keep_last and redirect(loop.keep_last, renamed),
            parent=renamed[loop.parent] if loop.parent else into,
        )
        self.depths[name] = self.depths[loop.name] + 1
        if loop.name in self.closed:
            self.closed[name] = [renamed[each] for each in self.closed[loop.name]]

    def whole_loops(self, names: Iterable[str]) -> list[str]:
        """These, and all that belongs to the loops among them."""
        found = dict.fromkeys(names)
        waiting = [name for name in found if name in self.loops]
        while waiting:
            loop = self.loops[waiting.pop()]
            for name in (*self.closed.get(loop.name, ()), *(state.final for state in loop.states)):
                if name not in found:
                    found[name] = None
                    waiting += [name] if name in self.loops else []
        return list(found)

    # ------------------------------------------------------------ `with`

    def expand_reruns(self, name: str) -> None:
        """Replace each `with` in a figure by a copy of what lies between the replaced figures and the value."""
        figure = self.figures.get(name)
        if figure is None or name in self._rerun:
            return
        if name in self._rerunning:
            raise error(f"`{name}` runs itself again.", figure.site, "Take `with` out of the circle.")
        if any(isinstance(node, Rerun) for node in walk(figure.formula, figure.covers, figure.indication)):
            self._rerunning.add(name)
            self.figures[name] = evolve(
                figure,
                formula=self.without_reruns(figure.formula, name),
                covers=figure.covers and self.without_reruns(figure.covers, name),
                indication=figure.indication and self.without_reruns(figure.indication, name),
            )
        self._rerun.add(name)

    def without_reruns(self, formula: Formula, owner: str) -> Formula:
        return rewrite(formula, lambda node: self._expand(node, owner) if isinstance(node, Rerun) else node)

    def _expand(self, node: Rerun, owner: str) -> Formula:
        def needs(name: str) -> tuple[str, ...]:
            self.expand_reruns(name)
            return self.needs(name)

        replaced, call = dict(node.replacements), self.figures[owner].call if owner in self.figures else None
        names = self.whole_loops(self.between(replaced, references(node.value), needs))
        used = {*references(node.value), *(needed for name in names for needed in self.needs(name))}
        tag, count = f"with:{owner}", 1
        while any(f"{name}/{tag}" in self.figures for name in (*replaced, *names)):
            count += 1
            tag = f"with:{owner}~{count}"
        renamed = {name: f"{name}/{tag}" for name in (*replaced, *names)}
        for name, formula in replaced.items():
            old = self.figures[name]
            if name not in used or name in names:
                message = f"Replacing `{name}` would change nothing here, or it is carried by a loop."
                raise error(message, node.span, "Replace a figure that this value is computed from.")
            self.figures[renamed[name]] = Figure(
                renamed[name],
                formula,
                old.dims,
                old.key,
                "rule",
                node.span,
                old.label,
                show=old.show,
                strict=old.strict,
                call=call,
            )
        self.copy(names, renamed)
        return redirect(node.value, renamed)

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
            call = (self.loops.get(name) or self.figures[name]).call
            return self.needs(name) if not loop.call or (call and call.is_within(loop.call)) else ()

        finals = [state.final for state in loop.states]
        current = {name: f"{name}/before" for name in finals}
        held = list(current.values())
        for name in finals:
            final = self.figures[name]
            before = Supplied(final.dims, final.type, final.span, "pass", loop.name)
            self.figures[current[name]] = evolve(
                final, name=current[name], formula=before, strict=False, copy_of="", loop=loop.name
            )
        copies: dict[str, str] = {}
        for number, state in enumerate(loop.states, 1):
            names = self.whole_loops(self.between(finals, [state.after], needs))
            self._check_nesting(loop, names)
            fresh = [name for name in names if name not in copies and name != state.after]
            copies |= {name: f"{name}/in:{finals[0]}" + (f"~{number}" if number > 1 else "") for name in fresh}
            after, final = f"{state.final}/next", self.figures[state.final]
            self.copy([*fresh, state.after], {**current, **copies, state.after: after}, loop.name)
            self.figures[after] = evolve(self.figures[after], dims=final.dims, key=final.key, copy_of="")
            held += [copies[name] for name in fresh if self._directly_in(copies[name], loop.name)] + [after]
            current[state.final] = after
            # What read the old value is out of date for the updates that follow.
            stale = self.whole_loops(self.between([state.final], copies, lambda n: () if n in finals else needs(n)))
            copies = {name: copy for name, copy in copies.items() if name not in stale}
        self.closed[loop.name] = held
        states = tuple(State(s.final, s.start, f"{s.final}/before", f"{s.final}/next") for s in loop.states)
        self.loops[loop.name] = evolve(loop, states=states, slices=self._slices(loop))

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


def redirect(formula: Formula, renamed: Mapping[str, str]) -> Formula:
    """The formula, reading the copies in place of the originals."""

    def change(node: Formula) -> Formula:
        if isinstance(node, Ref) and node.name in renamed:
            return evolve(node, name=renamed[node.name])
        if isinstance(node, Supplied) and node.by != "table" and node.owner in renamed:
            return evolve(node, owner=renamed[node.owner])
        return node

    return rewrite(formula, change)
