"""HTTP on the loopback address. It serves no files, and answers only its own pages."""

import errno
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread
from urllib.parse import parse_qs, urlsplit

from ...dsl.diagnostics import ReviewError, error
from ...dsl.guard import guarded
from .session import Session

USUAL_PORT = 8750
_WAIT = 25
"""Seconds for which a request for news is held."""
_MOST_BYTES = 1_000_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _Server(ThreadingTCPServer):
    daemon_threads = True
    # On Windows this setting would let two programs have one port.
    allow_reuse_address = sys.platform != "win32"
    session: Session

    @property
    def port(self) -> int:
        return int(self.server_address[1])


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 60

    def handle(self) -> None:
        # A tab that is closed or reloaded drops its requests.
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """The terminal is for the review's messages."""

    def _is_ours(self) -> bool:
        """A foreign page can call this port by its own name, which Host shows, or by ours, which Origin shows."""
        ports = [f":{self.server.port}", *[""] * (self.server.port == 80)]
        hosts, origin = self.headers.get_all("Host", []), self.headers.get("Origin")
        return (
            len(hosts) == 1
            and hosts[0].lower() in (name + port for name in ("127.0.0.1", "localhost") for port in ports)
            and origin in (None, f"http://{hosts[0].lower()}")
            and (self.headers.get("Sec-Fetch-Site") in (None, "none", "same-origin") or self._is_visit())
        )

    def _is_visit(self) -> bool:
        return (self.command, self.path, self.headers.get("Sec-Fetch-Dest")) == ("GET", "/", "document")

    def _respond(self) -> None:
        if not self._is_ours():
            self._send(HTTPStatus.FORBIDDEN, "The preview answers only its own pages, on this computer.")
            return
        try:
            self._route()
        except ReviewError as problem:
            self._send(HTTPStatus.UNPROCESSABLE_ENTITY, str(problem))

    do_GET = do_POST = _respond

    def _route(self) -> None:
        session, address = self.server.session, urlsplit(self.path)
        query = parse_qs(address.query)
        match self.command, address.path:
            case "GET", "/":
                self._send(HTTPStatus.OK, session.whole_page(), "text/html")
            case "GET", "/state":
                self._send_json(session.state_after(query.get("after", [""])[0], _WAIT))
            case "GET", "/pages":
                version, content = session.pages(None if "all" in query else query.get("label", []))
                self._send(HTTPStatus.OK, content, "text/html", {"Ratewright-Version": version})
            case "GET", "/trace":
                self._send(HTTPStatus.OK, session.trace(query.get("cell", ["?"])[0]))
            case "GET", "/bridge":
                self._send_json(session.bridge())
            case "POST", "/what-if":
                session.what_if(self._typed())
                self._send_json(session.state)
            case _:
                self._send(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _typed(self) -> dict[str, str]:
        # A foreign page cannot send this type without the browser asking first, and nothing here answers that.
        if self.headers.get_content_type() == "application/json":
            with suppress(ValueError, RecursionError):
                length = int(self.headers.get("Content-Length", ""))
                typed = json.loads(self.rfile.read(length)) if 0 < length <= _MOST_BYTES else None
                if isinstance(typed, dict) and all(isinstance(each, str) for each in typed.values()):
                    return typed
        raise error("These what-ifs cannot be read.", hint="Load the page again.")

    def _send_json(self, content: object) -> None:
        self._send(HTTPStatus.OK, json.dumps(content), "application/json")

    def _send(
        self, status: HTTPStatus, content: str | bytes, kind: str = "text/plain", more: Mapping[str, str] = {}
    ) -> None:
        body = content.encode("utf-8", "replace") if isinstance(content, str) else content
        self.send_response(status)
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body)), **_HEADERS, **more}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _listen(port: int | None) -> _Server:
    try:
        return _Server(("127.0.0.1", USUAL_PORT if port is None else port), _Handler)
    except OSError as problem:
        if port is None:
            return _listen(0)
        cause = "another program has it" if problem.errno == errno.EADDRINUSE else problem.strerror
        raise error(f"Port {port} cannot be used: {cause}.", hint="Give another, or leave out --port.") from None


@contextmanager
def serving(session: Session, port: int | None) -> Iterator[str]:
    """Watch and serve on other threads, and give the address. Without a port it takes the usual one, or any."""
    with guarded(), _listen(port) as server:
        server.session = session
        Thread(target=session.watch, daemon=True).start()
        Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.port}/"
        finally:
            session.stopped.set()
            server.shutdown()
