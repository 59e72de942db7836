"""`diff.html`: a comparison in one file, to read or to attach to a filing."""

import re
from difflib import SequenceMatcher

from markupsafe import Markup

from ...dsl.diff.records import Change, Comparison
from ...dsl.version import VERSION
from ..pages.templating import Templates
from .charts import histogram, waterfall
from .sections import bridge_table, cap_rows, grouped, mover_rows, notes, numbers_of, spread_summary

_WORD = re.compile(r'"[^"]*"|[-+]?[\w.]+%?|[^\s,]')


def report_html(comparison: Comparison, old: str, new: str) -> str:
    """`old` and `new` say where each side came from."""
    numbers = numbers_of(comparison)
    tables = [bridge_table(each, numbers) for each in comparison.bridges]
    values = {
        "comparison": comparison,
        "names": (old, new),
        "groups": grouped(comparison),
        "numbers": numbers,
        "tables": tables,
        "notes": notes(tables),
        "version": VERSION,
    }
    functions = (waterfall, histogram, side_by_side, spread_summary, mover_rows, cap_rows)
    return Templates(()).render("diff.html", {each.__name__: each for each in functions}, values)


def side_by_side(change: Change) -> tuple[Markup, Markup]:
    """The old and the new definition, with the words that differ marked. Spaces and commas are only layout."""
    texts = [each.text if each else "" for each in (change.before, change.after)]
    old, new = (list(_WORD.finditer(each)) for each in texts)
    matcher = SequenceMatcher(None, [each[0] for each in old], [each[0] for each in new], autojunk=False)
    edits = [each[1:] for each in matcher.get_opcodes() if each[0] != "equal" and all(texts)]
    return _marked(texts[0], [old[a:b] for a, b, _, _ in edits]), _marked(texts[1], [new[a:b] for _, _, a, b in edits])


def _marked(text: str, runs: list[list[re.Match[str]]]) -> Markup:
    marked, done = Markup(""), 0
    for words in filter(None, runs):
        start, end = words[0].start(), words[-1].end()
        marked, done = marked + Markup("{}<mark>{}</mark>").format(text[done:start], text[start:end]), end
    return marked + text[done:]
