"""The manual's Markdown pages, and the part of them that a name asks for."""

import re
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen
from markdown_it import MarkdownIt

from ...dsl.diagnostics import did_you_mean, error
from ...dsl.folders import BUNDLED

HOME = BUNDLED.parent
"""The checkout or the installed package. Both hold `docs` and `filings` side by side."""
MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_ORDER = (
    "tutorial from-excel owner diff auditor language data records exhibits prose library triangles data-review "
    "models rate-filing templates commands editing python workbook limits performance"
)
_FOR_MAINTAINERS = ("architecture", "contributing")


@frozen
class ManualPage:
    path: Path
    text: str

    @property
    def name(self) -> str:
        """`language`, `library/trend` or `nm-gl-2020`."""
        if self.path.is_relative_to(BUNDLED):
            return self.path.parent.name
        return self.path.relative_to(HOME / "docs").with_suffix("").as_posix()

    @property
    def title(self) -> str:
        return self.text.partition("\n")[0].lstrip("# ").replace("`", "")

    def sections(self) -> Iterator[tuple[str, str]]:
        """Each heading, and its text as far as the next heading that is not under it."""
        tokens, lines = MARKDOWN.parse(self.text), self.text.split("\n")
        headings = [
            (each.tag, each.map[0], tokens[at + 1].content)
            for at, each in enumerate(tokens)
            if each.type == "heading_open" and each.map
        ]
        for at, (level, start, title) in enumerate(headings):
            end = next((line for other, line, _ in headings[at + 1 :] if other <= level), len(lines))
            yield title, "\n".join(lines[start:end]).rstrip()


def manual_pages() -> list[ManualPage]:
    """In reading order, with the bundled reviews last."""
    order = _ORDER.split()
    paths = [each for each in sorted((HOME / "docs").rglob("*.md")) if each.stem not in _FOR_MAINTAINERS]
    pages = [ManualPage(each, _text(each)) for each in (*paths, *sorted(BUNDLED.glob("*/README.md")))]
    return sorted(pages, key=lambda e: ([*order, top := e.name.partition("/")[0]].index(top), "/" in e.name))


def _text(path: Path) -> str:
    return re.sub(r"^<!--.*-->\n+", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE)


def look_up(name: str) -> str:
    """The Markdown of a library method with its examples, or of a topic or a page."""
    pages = manual_pages()
    sections = dict(each for page in pages if page.name.startswith("library") for each in page.sections())
    found = {title: text for title, text in sections.items() if re.fullmatch(r"[a-z][\w.]*", title)}
    found = {page.name: page.text for page in pages} | found
    wanted = name.casefold().removesuffix("()").removesuffix(".md")
    text = found.get(wanted) or found.get(f"library/{wanted}") or found.get(wanted.rpartition(".")[2])
    if not text:
        hint = did_you_mean(wanted, found, "`ratewright docs` opens the whole manual, which you can search.")
        raise error(f"The manual has no method or page named `{name}`.", hint=hint)
    cited = re.findall(r"\[([^]]+)\]\(", text.partition("\nExample: ")[2].partition("\n")[0])
    examples = [sections[each] for each in cited if each in sections and sections[each] not in text]
    return re.sub(r"\[([^][]+)\]\([^)\s]+\)", r"\1", "\n\n".join([text, *examples]))
