"""How a figure is shown when its rule does not say: its number format and the order of its dimensions."""

from ..diagnostics import error
from ..model.dimensions import Dims
from ..model.formats import is_format
from ..model.formulas import (
    Aggregate,
    Apply,
    Cases,
    Constant,
    Formula,
    Lookup,
    Neighbour,
    Ref,
    Round,
    Series,
    Tiers,
    references,
)
from ..syntax import tree
from .workspace import Context


def check_format(clause: tree.Clause) -> str:
    if not is_format(clause.words[0]):
        raise error("This is not a number format.", clause.span, "Some formats: 0.000  .000  #,##0  $0  0.0%  +0.0%")
    return clause.words[0]


def implied_format(context: Context, formula: Formula) -> str:
    """The format of a rounding step or of written numbers; else that of the figure being passed on or summed."""
    inner: tuple[Formula, ...] = ()
    formats: list[str] = []
    match formula:
        case Ref(name=name):
            return context.work.figures[name].show if name in context.work.figures else ""
        case Constant(value=float(), text=text) if formula.type.kind == "number" and "e" not in text.lower():
            decimals = len(text.removesuffix("%").partition(".")[2])
            whole = ("+" if text[0] == "+" else "") + ("#,##0" if "_" in text else "0")
            return whole + ("." + "0" * decimals if decimals else "") + ("%" if text[-1] == "%" else "")
        case Round(step=Tiers(steps=steps)):
            return f"0.{'0' * len(f'{min(steps):f}'.rstrip('0').partition('.')[2])}".rstrip(".")
        case Round(step=Formula() as step):
            shown = implied_format(context, step)
            return "#,##0" if shown == "0" else shown
        case Apply(op="at most" | "at least" | "else" | "min" | "max", operands=operands):
            # A format without decimals would hide those of a limit or default that takes the value's place.
            first = implied_format(context, operands[0])
            if "." in first or "#" in first or "$" in first:
                return first
            inner, formats = operands, [first]
        case Cases(branches=branches):
            inner = tuple(each.value for each in branches)
        case Series(values=values):
            inner = values
        case Aggregate() if formula.aggregator.result == "count":
            return "#,##0"
        case Lookup(value=value) | Neighbour(value=value) | Aggregate(value=value):
            inner = (value,)
    formats += [implied_format(context, each) for each in inner[len(formats) :]]
    # A written 0 or 1 in one branch says nothing about the decimals of a computed value in another.
    if any(not shown and each.type.kind == "number" for shown, each in zip(formats, inner, strict=True)):
        return ""
    return max(formats, key=lambda shown: ("%" in shown, len(shown.partition(".")[2]), len(shown)), default="")


def implied_order(context: Context, formula: Formula, dims: Dims) -> Dims:
    """Follow the operand that has the most dimensions."""
    figures = context.work.figures
    keys = sorted((figures[name].key for name in references(formula) if name in figures), key=len, reverse=True)
    return tuple(dict.fromkeys(each for key in (*keys, dims) for each in key if each in dims))
