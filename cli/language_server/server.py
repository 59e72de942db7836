"""The protocol. Reviews are checked on a thread of their own, so that typing never waits for one."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from ...dsl.diagnostics import Diagnostic, Place, ReviewError, Source, Span
from ...dsl.guard import guarded
from ...dsl.syntax.formatting import format_rules
from ...dsl.version import VERSION
from .completing import offers
from .hovering import hover_text
from .names import Mention, Names
from .positions import Units, path_of, uri_of
from .projects import Project, Texts, review_folder

_PAUSE = 0.2
"""Seconds without a keystroke after which a review is checked."""
_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
_At = lsp.HoverParams | lsp.DefinitionParams | lsp.ReferenceParams | lsp.CompletionParams


class Session:
    def __init__(self, server: LanguageServer) -> None:
        self.server = server
        self.uris: dict[Path, str] = {}
        """Each open file as the editor spells it. On Windows one file has several spellings."""
        self.homes: dict[Path, Project] = {}
        self.waiting: dict[Project, None] = {}
        self.checking: asyncio.Task[None] | None = None
        self.keystrokes = 0
        self.worker = ThreadPoolExecutor(1)
        self.found: dict[Project, dict[Path, list[lsp.Diagnostic]]] = {}

    @property
    def units(self) -> Units:
        encoding = self.server.workspace.position_encoding
        return Units(str(getattr(encoding, "value", encoding)))

    def text(self, uri: str) -> str:
        text = self.server.workspace.get_text_document(uri).source
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def texts(self) -> Texts:
        return {path: self.text(uri) for path, uri in self.uris.items()}

    def uri(self, path: Path) -> str:
        return uri_of(path, self.uris)

    # ------------------------------------------------------------ Errors as you type

    def opened(self, params: lsp.DidOpenTextDocumentParams) -> None:
        if path := path_of(params.text_document.uri):
            folder = review_folder(path)
            known = next((each for each in self.homes.values() if each.folder == folder), None)
            self.uris[path], self.homes[path] = params.text_document.uri, known or Project(folder)
            self._check(path)

    def closed(self, params: lsp.DidCloseTextDocumentParams) -> None:
        if (path := path_of(params.text_document.uri)) and path in self.homes:
            project = self.homes.pop(path)
            if project not in self.homes.values():
                self._publish(project, {})
                del self.found[project]
            del self.uris[path]
            self._check(path)

    def changed(self, params: lsp.DidChangeTextDocumentParams | lsp.DidSaveTextDocumentParams) -> None:
        if path := path_of(params.text_document.uri):
            self._check(path)

    def changed_on_disk(self, params: lsp.DidChangeWatchedFilesParams) -> None:
        for path in filter(None, (path_of(each.uri) for each in params.changes)):
            self._check(path)

    def _check(self, path: Path) -> None:
        """Check every open review that reads a file."""
        for project in self.homes.values():
            if any(path.is_relative_to(each.resolve()) for each in project.live.folders):
                self.waiting[project] = None
        self.keystrokes += 1
        if self.checking is None or self.checking.done():
            self.checking = asyncio.get_running_loop().create_task(self._check_waiting())

    async def _check_waiting(self) -> None:
        while self.waiting:
            seen = self.keystrokes
            await asyncio.sleep(_PAUSE)
            if seen != self.keystrokes:
                continue
            project = next(iter(self.waiting))
            del self.waiting[project]
            try:
                problems = await asyncio.get_running_loop().run_in_executor(self.worker, project.problems, self.texts())
            except Exception as fault:
                logging.getLogger(__name__).exception("Checking %s failed", project.folder)
                problems = [Diagnostic(f"The review could not be checked: {fault!r}.", hint="Run `ratewright check`.")]
            # What was found in text that has changed since would be shown at the wrong lines.
            if project not in self.waiting and project in self.homes.values():
                self._publish(project, self._by_file(project, problems))

    def _by_file(self, project: Project, problems: list[Diagnostic]) -> dict[Path, list[lsp.Diagnostic]]:
        found: dict[Path, list[lsp.Diagnostic]] = {}
        for problem in problems:
            place, message = problem.place, "\n".join(filter(None, [problem.message, problem.hint]))
            path = project.path_of(place.file) if place else None
            if not (path and place):
                message = f"{place.file}: {message}" if place else message
                path, place = next(file for file, home in self.homes.items() if home is project), Place("")
            related = [
                lsp.DiagnosticRelatedInformation(lsp.Location(self.uri(file), self.units.range(other)), remark)
                for other, remark in problem.related
                if (file := project.path_of(other.file))
            ]
            severity, where = _SEVERITIES[problem.severity], self.units.range(place)
            found.setdefault(path, []).append(
                lsp.Diagnostic(
                    range=where, message=message, severity=severity, source="ratewright", related_information=related
                )
            )
        return found

    def _publish(self, project: Project, found: dict[Path, list[lsp.Diagnostic]]) -> None:
        """A file of last year's review can have problems from this year's too."""
        paths = [*self.found.get(project, ()), *found, *(path for path, home in self.homes.items() if home is project)]
        self.found[project] = found
        for path in dict.fromkeys(paths):
            listed = {repr(each): each for files in self.found.values() for each in files.get(path, ())}
            params = lsp.PublishDiagnosticsParams(uri=self.uri(path), diagnostics=list(listed.values()))
            self.server.text_document_publish_diagnostics(params)

    # ------------------------------------------------------------ Questions about a place

    def _file(self, params: _At) -> tuple[Project, Names, Source] | None:
        path = path_of(params.text_document.uri)
        if path is None or path not in self.homes:
            return None
        names = self.homes[path].names(self.texts())
        source = next((each.source for each in names.files if _path(each.source) == path), None)
        return (self.homes[path], names, source) if source else None

    def _lines_before(self, params: _At) -> list[str]:
        *lines, last = self.text(params.text_document.uri).split("\n")[: params.position.line + 1]
        return [*lines, last[: self.units.column(last, params.position.character)]]

    def _mention(self, params: _At) -> tuple[Project, Names, Mention] | None:
        if not (file := self._file(params)):
            return None
        (project, names, source), lines = file, self._lines_before(params)
        offset = source.line_starts[len(lines) - 1] + len(lines[-1])
        here = [each for each in names.mentions(source) if each.span.start <= offset <= each.span.end]
        here = [each for each in here if each.span.line == len(lines)]
        return (project, names, here[-1]) if here else None

    def _location(self, span: Span) -> lsp.Location:
        return lsp.Location(self.uri(_path(span.source)), self.units.range(span.place))

    async def hover(self, params: lsp.HoverParams) -> lsp.Hover | None:
        if self.checking:
            await asyncio.shield(self.checking)
        if not (found := self._mention(params)):
            return None
        project, names, mention = found
        content = lsp.MarkupContent(lsp.MarkupKind.Markdown, hover_text(mention, names, project.run, project.failed))
        return lsp.Hover(content, self.units.range(mention.span.place))

    def definition(self, params: lsp.DefinitionParams) -> lsp.Location | None:
        found = self._mention(params)
        return self._location(found[2].definition.span) if found else None

    def references(self, params: lsp.ReferenceParams) -> list[lsp.Location]:
        if not (found := self._mention(params)):
            return []
        target = _identity(found[2].definition.span)
        spans = {_identity(each): each for each in self._mentions_of(target)}
        return [
            self._location(spans[each])
            for each in sorted(spans)
            if params.context.include_declaration or each != target
        ]

    def _mentions_of(self, target: tuple[Path, int, int]) -> Iterator[Span]:
        """In every open review, since a method of the library or a rule of last year's belongs to several."""
        for names in [each.names(self.texts()) for each in dict.fromkeys(self.homes.values())]:
            mentions = [each for file in names.files for each in names.mentions(file.source)]
            named = {each for each in {each.definition for each in mentions} if _identity(each.span) == target}
            yield from (each.span for each in mentions if each.definition in named)

    def completion(self, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        if not (file := self._file(params)):
            return []
        (project, names, source), lines = file, self._lines_before(params)
        typed, found = offers(lines, source, names, project.run)
        start = lsp.Position(params.position.line, self.units.count(lines[-1][: len(lines[-1]) - typed]))
        return [
            lsp.CompletionItem(
                label=each.text.strip(),
                kind=each.kind,
                detail=each.detail or None,
                documentation=lsp.MarkupContent(lsp.MarkupKind.Markdown, each.about) if each.about else None,
                sort_text=f"{rank:05}",
                text_edit=lsp.TextEdit(lsp.Range(start, params.position), each.text),
            )
            for rank, each in enumerate(found)
        ]

    def formatting(self, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
        uri = params.text_document.uri
        text = self.text(uri)
        try:
            tidy = format_rules(Source(uri, text))
        except ReviewError:
            return []
        lines = text.split("\n")
        whole = lsp.Range(lsp.Position(0, 0), lsp.Position(len(lines) - 1, self.units.count(lines[-1])))
        ending = "\r\n" if "\r\n" in self.server.workspace.get_text_document(uri).source else "\n"
        return [] if tidy == text else [lsp.TextEdit(whole, tidy.replace("\n", ending))]


def _path(source: Source) -> Path:
    assert source.path
    return source.path.resolve()


def _identity(span: Span) -> tuple[Path, int, int]:
    """The same for one place in two reviews' trees."""
    return _path(span.source), span.line, span.place.start


def serve_editor() -> None:
    """Speak with an editor over standard input and output until it says to stop."""
    # Whole texts are sent, because pygls also ends lines at characters where editors do not.
    server = LanguageServer("ratewright", VERSION, lsp.TextDocumentSyncKind.Full)
    session = Session(server)
    handlers: dict[str, Callable[..., object]] = {
        lsp.TEXT_DOCUMENT_DID_OPEN: session.opened,
        lsp.TEXT_DOCUMENT_DID_CHANGE: session.changed,
        lsp.TEXT_DOCUMENT_DID_SAVE: session.changed,
        lsp.TEXT_DOCUMENT_DID_CLOSE: session.closed,
        lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES: session.changed_on_disk,
        lsp.TEXT_DOCUMENT_HOVER: session.hover,
        lsp.TEXT_DOCUMENT_DEFINITION: session.definition,
        lsp.TEXT_DOCUMENT_REFERENCES: session.references,
        lsp.TEXT_DOCUMENT_FORMATTING: session.formatting,
    }
    for method, handler in handlers.items():
        # pygls marks each handler with attributes, which a bound method cannot take.
        server.feature(method)(partial(handler))
    triggers = lsp.CompletionOptions(trigger_characters=[".", "[", "(", "{"])
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, triggers)(partial(session.completion))
    # The limit is one for all threads, so it is raised for good: else one would lower it under another.
    with guarded():
        server.start_io()
