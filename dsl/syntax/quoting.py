"""Writing a member into rule text."""

import re

from ..model.dimensions import Dimension

_BARE = re.compile(r"[A-Za-z_]\w*|0|[1-9][0-9]{0,14}")
_HEADING_WORDS = ("or", "to", "when", "otherwise")


def written_member(code: str, dimension: Dimension) -> str:
    """Bare where that is safe, and otherwise in quotes."""
    if dimension.kind in ("numbers", "dates") or (_BARE.fullmatch(code) and code not in _HEADING_WORDS):
        return code
    return '"{}"'.format(code.replace('"', '""'))
