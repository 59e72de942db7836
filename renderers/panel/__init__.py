"""The panel that shows the trace of any number on the HTML pages."""

from pathlib import Path

from markupsafe import Markup

from ...dsl.evaluation.run import Run
from .payload import payload

_HERE = Path(__file__).parent


def panel_html(run: Run) -> Markup:
    """Style, data and script in one piece, for the end of a page whose numbers have `data-cell` attributes."""
    style, *scripts = (
        (_HERE / name).read_text(encoding="utf-8") for name in ("panel.css", "store.js", "panel.js", "page.js")
    )
    script = "\n".join(scripts)
    return Markup(
        f'<style>\n{style}</style>\n<aside id="trace" aria-label="Trace" hidden></aside>\n'
        f'<script type="text/plain" id="trace-data">{payload(run)}</script>\n'
        f'<script>\n(() => {{\n"use strict";\n{script}}})();\n</script>\n'
    )
