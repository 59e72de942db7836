"""From the Markdown under a `prose` line to checked paragraphs."""

from collections.abc import Sequence

from ..model.dimensions import Dims
from ..model.exhibits import Remark, Styled, Writing
from ..syntax import exhibit_tree as written
from ..syntax.markdown import read_markdown
from .entries import check_condition, check_entry
from .layouts import as_borrowed
from .workspace import Context


def check_markdown(context: Context, part: written.Part, bound: Dims) -> list[Remark]:
    conditions = (check_condition(context, part.where, bound),) if part.where else ()
    return [
        Remark(
            each.kind,
            _checked(context, each.text, bound),
            conditions,
            each.level,
            each.marker,
            tuple(tuple(_checked(context, cell, bound) for cell in row) for row in each.rows),
            each.right,
        )
        for each in as_borrowed(tuple(read_markdown(part.texts[0].span)), part.texts[0])
    ]


def _checked(context: Context, pieces: Sequence[written.Piece], bound: Dims) -> Writing:
    found: Writing = ()
    for piece in pieces:
        with context.work.reporting(context.scope):
            if isinstance(piece, written.Styled):
                found += (Styled(piece.style, _checked(context, piece.parts, bound)),)
            else:
                found += (piece if isinstance(piece, str) else check_entry(context, piece, bound),)
    return found
