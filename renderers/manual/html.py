"""The whole manual as one HTML file, which needs no other file and no network."""

import base64
import mimetypes
import os
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markdown_it.token import Token

from ...dsl.version import VERSION
from .reading import MARKDOWN, ManualPage, manual_pages


def manual_html() -> str:
    pages = {each.path: each for each in manual_pages()}
    text = files(__package__).joinpath("manual.html").read_text("utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(text)
    return template.render(version=VERSION, pages=[(each, _body(each, pages)) for each in pages.values()])


def _body(page: ManualPage, pages: Mapping[Path, ManualPage]) -> str:
    tokens = MARKDOWN.parse(page.text)
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            anchor = re.sub(r"[^\w\- ]", "", tokens[at + 1].content.lower()).replace(" ", "-")
            token.attrSet("id", f"{page.name}:{anchor}")
        elif token.type == "fence" and " " in token.info and not token.info.startswith("rules"):
            token.attrSet("data-file", token.info.partition(" ")[2])
        for child in token.children or ():
            _point(child, page, pages)
    # A table's cell has no other way to start a new line.
    return str(MARKDOWN.renderer.render(tokens, MARKDOWN.options, {})).replace("&lt;br&gt;", "<br>")


def _point(token: Token, page: ManualPage, pages: Mapping[Path, ManualPage]) -> None:
    """Lead a link to its place in the one file, and take a picture or a workbook into it."""
    attribute = {"link_open": "href", "image": "src"}.get(token.type)
    if not attribute or "://" in (target := str(token.attrs[attribute])):
        return
    name, _, anchor = target.partition("#")
    path = Path(os.path.normpath(page.path.parent / name)) if name else page.path
    if path in pages:
        token.attrSet(attribute, f"#{pages[path].name}{f':{anchor}' * bool(anchor)}")
    elif path.suffix != ".md" and path.is_file():
        kind = mimetypes.guess_type(path)[0] or "application/octet-stream"
        token.attrSet(attribute, f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}")
        token.attrs |= {"download": path.name} if attribute == "href" else {}
    else:
        del token.attrs[attribute]
