"""Tests of whether a page would be laid out otherwise for the inputs as they now are.

The rows of an exhibit, their order and the values quoted in its headings are those of the run that wrote it.
"""

import math
from collections.abc import Iterator
from itertools import product

from ...dsl.model import exhibits as declared
from ...dsl.model.formulas import Formula
from .areas import at_of
from .blocks import key_title
from .checks import Checks
from .printed import Printed
from .references import Spot
from .sheets import stored


def page_tests(checks: Checks, printed: Printed) -> Iterator[tuple[str, str, bool]]:
    found: dict[object, list[Spot]] = {}
    for exhibit in checks.calculation.run.program.exhibits:
        deciding = list(_deciding(exhibit))
        for formula in deciding:
            if formula not in found:
                found[formula] = list(_values(checks, formula)) if printed.can_follow(formula) else []
        for name in exhibit.shows:
            if name not in found:
                found[name] = list(_unshown(checks, printed, name))
        lists = [found[each] for each in dict.fromkeys((*deciding, *exhibit.shows)) if found[each]]
        if lists:
            test = f"AND({','.join(each[0].to(each[-1]) for each in lists)})"
            yield f"The rows and headings of {exhibit.label or 'an exhibit'}", test, True


def _deciding(exhibit: declared.Exhibit) -> Iterator[Formula]:
    """What chooses and orders rows and paragraphs, and what headings and displayed formulas quote."""
    for part in declared.parts_of(exhibit):
        quoted: tuple[object, ...] = ()
        match part:
            case declared.Axis():
                quoted = (part.conditions, part.sort, part.mark, part.selectors)
            case declared.Remark():
                optional = all(isinstance(each, declared.Entry) or each == " " for each in part.text)
                options = (each for each in declared.parts_of(part.text) if isinstance(each, declared.Option))
                quoted = (part.conditions, *(each.conditions for each in options if optional))
            case declared.Styled(style="formula"):
                quoted = part.parts
            case declared.Exhibit() | declared.Sheet():
                quoted = (part.title, part.masthead)
            case declared.Rows():
                quoted = part.label
            case declared.Columns():
                quoted = (part.under, *(each.heading for each in part.entries))
        inside = list(declared.parts_of(quoted)) if quoted else []
        picks = [each for each in inside if isinstance(each, declared.Pick)]
        wholes = {each.target for each in picks if each.target is not each.formula}
        yield from (each for each in inside if isinstance(each, Formula) and each not in wholes)


def _values(checks: Checks, formula: Formula) -> Iterator[Spot]:
    translator, members = checks.calculation.translator, checks.calculation.run.data.members
    name = " ".join(formula.span.text.split())[:100]
    for index in product(*(range(len(members[each])) for each in formula.dims)):
        at = at_of(formula.dims, index)
        term = translator.part(formula, at, formula.dims)
        if term and term.certain is None:
            value = stored(translator.now(formula, at), formula.type, members)
            yield checks.copy(name, key_title(members, formula.dims, at), term.whole, value)


def _unshown(checks: Checks, printed: Printed, name: str) -> Iterator[Spot]:
    """Cells that are absent now, and would have no place on any page if they came to be."""
    run = checks.calculation.run
    figure = run.program.figures[name]
    for index, spot in checks.calculation.places.get(name, {}).items():
        if spot not in printed.read and math.isnan(run.array(name)[index]):
            key = key_title(run.data.members, figure.key, at_of(figure.dims, index))
            yield checks.copy(figure.shown_name, key, spot.text, "")
