"""What things are called in a comparison's sentences."""

from ...model.program import Figure, Program, in_words
from ...syntax import tree
from .records import Part
from .units import Version

_SHORT = 32


def figure_title(figure: Figure, program: Program) -> str:
    """With the module or use of a method, if another figure has the same label."""
    label, group = figure.title, figure.name.rpartition(".")[0]
    twins = (each for each in program.named.values() if each is not figure and each.title == label)
    return f"{label} ({group})" if group and any(twins) else label


def unit_name(version: Version, key: str) -> str:
    unit = version.units[key]
    included = isinstance(unit.statement, tree.Include) and unit.statement.call.name.text
    return unit.prefix + included if included else key.removesuffix("()")


def unit_title(version: Version, key: str) -> str:
    unit, name = version.units[key], unit_name(version, key)
    statement, module = unit.statement, f" ({unit.prefix[:-1]})" if unit.prefix else ""
    if isinstance(statement, tree.Method):
        return f"Method {name}"
    if isinstance(statement, tree.Dimension):
        return f"Dimension {name}"
    if isinstance(statement, tree.Loop):
        return f"Loop for {name}"
    if isinstance(statement, tree.ForEach):
        return f"Rules for each of {' '.join(statement.dimensions.span.text.split())}{module}"
    if key in version.program.figures and not isinstance(statement, tree.Include):
        return figure_title(version.program.figures[key], version.program)
    return ((statement.head.label if isinstance(statement, tree.Rule) else "") or in_words(name)) + module


def sentence(title: str, part: Part) -> str:
    """`Upper cap, OL&T: +25% to +15%`. Formulas are quoted, so that one can tell where each ends."""
    plain = all(" " not in each or (len(each) <= _SHORT and not set(each) & set("()[]*/=:")) for each in _sides(part))
    plain = plain and not any(word in each for each in _sides(part) for word in (" to ", " + ", " - "))
    old, new = (each if plain or part.values or each == "none" else f"`{each}`" for each in _sides(part))
    return f"{', '.join(filter(None, (title, part.what)))}: {old} to {new}"


def _sides(part: Part) -> tuple[str, str]:
    return part.old, part.new
