"""The review as saved and with the what-ifs, kept up to date, and what the browser is told of it."""

import logging
import secrets
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from threading import Condition, Event, Lock
from typing import Any

from markupsafe import Markup

from ...dsl.diagnostics import ReviewError, error
from ...dsl.diff.comparison import compare
from ...renderers.diff.sections import bridge_table, numbers_of
from ...renderers.panel.payload import payload
from ...renderers.summary import headline_rows
from ..live import Computed, LiveReview, Stamps
from .edits import Edit, edited_texts, edits_for
from .fields import Field, fields_of, read_value
from .pages import Edition, Outline, empty_page, scripts_for

_LOOK_EVERY, _SETTLE = 0.05, 0.02
"""Seconds between looks at the files, and for which they must stay the same: a save is not one step."""
Json = dict[str, Any]


class Session:
    def __init__(self, review: LiveReview, report: Callable[[str], None] = lambda _: None) -> None:
        """`report` is given a line or a message for the terminal after each save."""
        self.review, self.report = review, report
        self.first: Computed | None = None
        self.saved: Computed | None = None
        self.edition: Edition | None = None
        """The last good run, with the what-ifs."""
        self.fields: Mapping[str, Field] = {}
        self.typed: dict[str, str] = {}
        self.edits: list[Edit] = []
        self.problem = self.what_if_problem = ""
        self.state: Json = {}
        self.stopped = Event()
        self._stamps: Stamps = {}
        self._outline: Outline = {}
        self._computing, self._drawing, self._news = Lock(), Lock(), Condition()
        self.refresh()

    # ------------------------------------------------------------ Saves and what-ifs

    def watch(self) -> None:
        """Looking works on network drives, where Windows' notices of changes do not."""
        while not self.stopped.wait(_LOOK_EVERY):
            stamps = self.review.stamps()
            if stamps != self._stamps and not self.stopped.wait(_SETTLE) and stamps == self.review.stamps():
                self.refresh()
                self.report(self.problem or "Refreshed.")

    def refresh(self) -> None:
        with self._computing:
            before = self.review.stamps()
            try:
                with explained():
                    self.saved, self.problem = self.review.compute(), ""
                    self.first, self.fields = self.first or self.saved, fields_of(self.saved)
            except ReviewError as problem:
                self.problem = str(problem)
            # Reading the rules can bring more files to watch. A save made meanwhile must still be noticed.
            self._stamps = {**self.review.stamps(), **before}
            if not self.problem:
                self._keep_what_ifs()
            self._announce()

    def _keep_what_ifs(self) -> None:
        """Those that have been pasted, or whose rule is gone, are dropped."""
        kept = {
            key: value for key, value in self.typed.items() if key in self.fields and value != self.fields[key].text
        }
        try:
            self._try(kept)
        except ReviewError as problem:
            self._try({})
            self.typed, self.what_if_problem = kept, str(problem)

    def what_if(self, typed: Mapping[str, str]) -> None:
        """Put these in place of all earlier what-ifs. If they do not run, nothing changes."""
        with self._computing:
            if self.problem:
                raise error("The saved review has errors.", hint="Correct them first.")
            self._try({key: value for key, value in typed.items() if key in self.fields and value.strip()})
            self._announce()

    def _try(self, typed: Mapping[str, str]) -> None:
        assert self.saved
        with explained():
            values = {self.fields[key]: read_value(self.fields[key], value) for key, value in typed.items()}
            values = {field: value for field, value in values.items() if value != field.text}
            edits = edits_for(self.saved.sources, values)
            computed = self.review.compute(edited_texts(edits)) if edits else self.saved
        said = [f"{', '.join(filter(None, [f.title, f.heading]))} is set to {value}" for f, value in values.items()]
        data = self.review.data.resolve().name if self.review.data else ""
        self.typed, self.edits, self.what_if_problem = {f.id: value for f, value in values.items()}, edits, ""
        self.edition = Edition(secrets.token_hex(6), computed, data, said)

    # ------------------------------------------------------------ What the browser asks for

    def _announce(self) -> None:
        edition, base = self.edition, self._base()
        before = dict(headline_rows(base.run)) if base else {}
        headlines = headline_rows(edition.computed.run) if edition else []
        state = {
            "id": secrets.token_hex(6),
            "version": edition.version if edition else "",
            "labels": list(edition.exhibits) if edition else [],
            "problem": self.problem,
            "columns": ["Saved", "What-if"] if self.edits else ["At start", "Now"],
            "headlines": [(title, before.get(title, ""), value) for title, value in headlines],
            "fields": [_described(each) for each in self.fields.values()],
            "typed": self.typed,
            "whatIfProblem": self.what_if_problem,
            "edits": [{"instruction": each.instruction, "text": each.text} for each in self.edits],
        }
        with self._news:
            self.state = state
            self._news.notify_all()

    def _base(self) -> Computed | None:
        """What the headline is compared with."""
        return self.saved if self.edits else self.first

    def state_after(self, known: str, seconds: float) -> Json:
        """The state as soon as it is not the one with this id, or else after so long."""
        with self._news:
            self._news.wait_for(lambda: self.state["id"] != known, seconds)
            return self.state

    def whole_page(self) -> bytes:
        edition = self.edition
        try:
            return self._draw(edition, edition.exhibits, scripts_for(edition.version)) if edition else empty_page()
        except ReviewError:
            return empty_page()

    def pages(self, labels: Collection[str] | None) -> tuple[str, bytes]:
        """The version, and the document with these exhibits filled in. None asks for all."""
        edition = self._edition()
        return edition.version, self._draw(edition, edition.exhibits if labels is None else labels, Markup(""))

    def _draw(self, edition: Edition, labels: Collection[str], scripts: Markup) -> bytes:
        with self._drawing, explained():
            return edition.html(labels, self._outline, scripts)

    def _edition(self) -> Edition:
        if self.edition is None:
            raise error("The review has not run yet.", hint="Correct its errors.")
        return self.edition

    def trace(self, cell: str) -> str:
        with explained():
            return payload(self._edition().computed.run, around=cell)

    def bridge(self) -> Json:
        with self._computing:
            edition, old = self._edition(), self._base()
        new, tables = edition.computed, []
        if old and old is not new:
            with explained():
                comparison = compare(old.sources, old.run, new.sources, new.run)
                tables = [bridge_table(each, numbers_of(comparison)) for each in comparison.bridges]
        bridges = [
            {"title": t.bridge.title, "old": t.old, "new": t.new, "steps": [(r.title, r.effect) for r in t.rows]}
            for t in tables
            if t.moved
        ]
        return {"version": edition.version, "bridges": bridges}


def _described(field: Field) -> Json:
    shown = ("id", "name", "title", "kind", "heading", "text", "indicated")
    return {**{each: getattr(field, each) for each in shown}, "comment": field.placed.statement.comment}


@contextmanager
def explained() -> Iterator[None]:
    """Whatever one save brings about, the preview must live to see the next."""
    try:
        yield
    except ReviewError:
        raise
    except OSError as problem:
        message = f"Cannot use the file or folder `{problem.filename}`: {problem.strerror}."
        raise error(message, hint="Check its name and permissions, and save again.") from None
    except Exception as fault:
        logging.getLogger(__name__).exception("The preview failed")
        raise error(f"Ratewright failed: {fault!r}.", hint="The terminal has the details.") from None
