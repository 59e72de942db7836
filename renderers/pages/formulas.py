"""The formulas of prose, as MathML for a browser and as Typst for the PDF. Both set them with no network."""

from collections.abc import Callable

from markupsafe import escape

from ..book.model import Cell

_TAGS = {"letter": "mi", "word": "mtext", "number": "mn", "fraction": "mfrac", "root": "msqrt"}
_CLASSES = {",": "punctuation", ";": "punctuation", **dict.fromkeys("=<>≤≥≠≈:", "relation")}


def mathml(part: Cell, hook: Callable[[Cell], str]) -> str:
    """`hook` gives the attribute by which a live value opens its trace."""
    inner = [mathml(each, hook) for each in part.parts]
    if part.form == "space":
        return '<mspace width="0.25em"></mspace>'
    if part.form == "scripts":
        tag = ("munderover", "munder", "mover") if part.parts[0].form == "large" else ("msubsup", "msub", "msup")
        kept = [each for each, cell in zip(inner, part.parts, strict=True) if cell.text]
        name = tag[0 if len(kept) == 3 else 1 if part.parts[1].text else 2] if kept[1:] else "mrow"
        return f"<{name}>{''.join(kept)}</{name}>"
    if part.form == "brackets":
        # A browser stretches brackets only with a mathematical font, so tall ones are drawn as borders.
        if _is_tall(part):
            return f'<mrow class="{"round" if part.parts[0].text == "(" else "square"}">{inner[1]}</mrow>'
        return f"<mrow>{''.join(inner)}</mrow>"
    if part.form == "root":
        return f'<mrow class="root"><mrow>{inner[0]}</mrow></mrow>'
    if part.form in ("operator", "large", "fence"):
        return f'<mo class="{part.form}" stretchy="false">{escape(part.text)}</mo>'
    name = _TAGS.get(part.form, "mrow")
    text = "".join(inner) if part.parts else escape(part.text.replace("-", "−") if part.format else part.text)
    return f"<{name}{hook(part) if part.figure else ''}>{text}</{name}>"


def _is_tall(part: Cell) -> bool:
    return part.form in ("fraction", "large") or any(map(_is_tall, part.parts))


def typst_math(part: Cell, quoted: Callable[[Cell], str]) -> str:
    """An expression in which every text is a string, so that none of it is read as markup."""
    inner = [typst_math(each, quoted) for each in part.parts]
    match part.form:
        case "fraction":
            return f"math.frac({inner[0]}, {inner[1]})"
        case "root":
            return f"math.sqrt({inner[0]})"
        case "scripts":
            below, above = (each if cell.text else "none" for each, cell in zip(inner[1:], part.parts[1:], strict=True))
            return f"math.attach({inner[0]}, b: {below}, t: {above})"
        case "brackets":
            return f"math.lr({' + '.join(inner)})"
        case "space":
            return "h(0.25em)"
        case "operator":
            return f'math.class("{_CLASSES.get(part.text, "vary")}", [#symbol({quoted(part)})])'
        case "letter" | "large" | "fence":
            return f"[#symbol({quoted(part)})]"
        case "word" | "number":
            return f"worded({quoted(part)})"
    return f"({', '.join(inner)},).join()" if inner else "[]"
