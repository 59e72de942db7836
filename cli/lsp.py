"""`ratewright lsp`."""

from importlib.util import find_spec
from typing import Annotated

import typer


def lsp(
    # Some editors add this flag to any server's command.
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,
) -> None:
    """Be an editor's language server: errors as you type, values on hover, completion and more.

    The editor starts this itself, and speaks to it over standard input and output.

    Example:

        ratewright lsp
    """
    from ..dsl.diagnostics import error

    if not find_spec("pygls") or not find_spec("pygls.lsp.server"):
        hint = 'Install it with: python -m pip install "pygls>=2"'
        raise error("The language server needs the package pygls, version 2 or later.", hint=hint)

    from .language_server.server import serve_editor

    serve_editor()
