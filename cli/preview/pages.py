"""The book, a few exhibits at a time. Laying out all of a large one takes seconds, and a reader sees one or two."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path

from attrs import define, evolve
from markupsafe import Markup

from ...dsl.model.exhibits import Changes, Exhibit, parts_of
from ...dsl.review import LoadedReview
from ...renderers import panel
from ...renderers.book.defaults import exhibits_of
from ...renderers.book.layout import build_book
from ...renderers.book.model import Page
from ...renderers.pages.html import html_bytes
from ..live import Computed

_HERE, _PANEL = Path(__file__).parent, Path(panel.__file__).parent
_NO_NETWORK = b"default-src 'none';"
Outline = dict[str, list[Page]]
"""Each exhibit's sheets without their content, as last laid out. They make the table of contents."""


@define(eq=False, slots=False)
class Edition:
    """One run, as the pages show it. `version` names it to the browser."""

    version: str
    computed: Computed
    data: str = ""
    what_ifs: Sequence[str] = ()

    @cached_property
    def exhibits(self) -> Mapping[str, Exhibit]:
        run = self.computed.run
        return {each.label: each for each in exhibits_of(run)}

    def html(self, labels: Collection[str], outline: Outline, scripts: Markup) -> bytes:
        """The whole document, in which only the exhibits with these labels have content."""
        run = self.computed.run
        labels = {*labels, *(each.label for each in self.exhibits.values() if each.position == "cover")}
        exhibits = [e if e.label in labels else evolve(e, title=(), parts=()) for e in self.exhibits.values()]
        compared = tuple(each for each in parts_of(tuple(exhibits)) if isinstance(each, Changes))
        program, sources = evolve(run.program, exhibits=tuple(exhibits), compared=compared), self.computed.sources
        book = build_book(
            evolve(run, program=program), self.data, loaded=LoadedReview(program, sources.folders, sources)
        )
        pages: list[Page] = []
        for label, group in groupby(book.pages, lambda each: each.label):
            sheets = list(group)
            if label in labels:
                outline[label] = [evolve(each, blocks=()) for each in sheets]
                pages += sheets
            else:
                pages += [evolve(each, section=sheets[0].section, blocks=()) for each in outline.get(label, sheets)]
        book = evolve(book, pages=tuple(pages), departures=(*book.departures, *self.what_ifs))
        content = html_bytes(self.computed.sources, run, book, panel=scripts)
        return content.replace(_NO_NETWORK, _NO_NETWORK + b" connect-src 'self';", 1)


def scripts_for(version: str) -> Markup:
    """All that makes a page live, for its end. `version` is that of the edition which it shows."""

    def text(folder: Path, *names: str) -> str:
        return "\n".join((folder / each).read_text("utf-8") for each in names)

    tracing = [text(_PANEL, "store.js", "panel.js"), text(_HERE, "tracing.js"), text(_PANEL, "page.js")]
    code = ["\n".join(tracing), text(_HERE, "whatif.js", "live.js")]
    return Markup(
        f"<style>\n{text(_PANEL, 'panel.css')}{text(_HERE, 'preview.css')}</style>\n"
        f'<aside id="trace" aria-label="Trace" hidden></aside>\n{text(_HERE, "controls.html")}'
        + "".join(
            f'<script data-version="{version}">\n(() => {{\n"use strict";\n{each}}})();\n</script>\n' for each in code
        )
    )


def empty_page() -> bytes:
    """For a review that has not worked yet. The script shows why, and loads the pages once there are some."""
    return f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Ratewright</title>\n<body>\n{scripts_for("")}'.encode()
