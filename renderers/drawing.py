"""Drawings as SVG, in one style, and the same bytes for the same values. matplotlib is imported only to draw."""

import base64
import io
import logging
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.8
"""In inches, as are heights."""
SCREEN_FONT = "'Segoe UI', 'Helvetica Neue', Arial, sans-serif"
# These stay apart in greyscale and for colour-blind readers.
COLOURS = ("#1f4e79", "#d98324", "#7fa6c9", "#3d7f5f", "#8c4a7d", "#777777")
GREY = COLOURS[-1]
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ratewright",
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
}


def svg_of(height: float, draw: Callable[["Figure"], None], layout: Literal["constrained"] | None = None) -> str:
    # Its one-time note on building a font cache is no business of the user's.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The viewer's fonts draw the text, so a glyph that matplotlib's own lacks does no harm.
        warnings.simplefilter("ignore", UserWarning)
        figure, output = Figure(figsize=(WIDTH, height), layout=layout), io.StringIO()
        draw(figure)
        figure.savefig(output, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    text = output.getvalue()
    return text[text.index("<svg") :]


def in_font(svg: str, font: str) -> str:
    return re.sub(r"(?:(?<=font-family: )|(?<=px ))'DejaVu Sans'", font, svg)


def data_address(media_type: str, content: bytes) -> str:
    """The address of a picture that holds its own content."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def svg_address(svg: str) -> str:
    return data_address("image/svg+xml", svg.encode("utf-8", "replace"))
