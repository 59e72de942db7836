"""`ratewright docs`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .options import say


def docs(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A library method or a page, to read here.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder in which to write manual.html.")] = Path("out"),
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only write the file.")] = False,
) -> None:
    """Open the manual in a browser, or print one method's page. It needs no network.

    Examples:

        ratewright docs

        ratewright docs chain_ladder
    """
    import webbrowser

    from ..renderers.manual.html import manual_html
    from ..renderers.manual.reading import look_up

    if name is not None:
        _show(look_up(name))
        return
    out.mkdir(parents=True, exist_ok=True)
    (path := out / "manual.html").write_text(manual_html(), encoding="utf-8")
    say([f"Wrote {path}"])
    if not no_browser:
        webbrowser.open(path.absolute().as_uri())


def _show(markdown: str) -> None:
    from rich.console import Console
    from rich.markdown import Markdown

    if sys.stdout.isatty():
        Console().print(Markdown(markdown.replace("<br>", " ")))
    else:
        say([markdown])
