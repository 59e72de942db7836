"""The kinds that a method's figure parameters can have. Checks, hover and the library's reference read them here."""

from collections.abc import Mapping

from attrs import frozen

from .dimensions import DATE, NUMBER, YES_NO, Type


@frozen
class Usual:
    """What a sound value is, as a condition on `value` in the rule language, and the likely slip if it is not."""

    condition: str
    advice: str


@frozen
class Kind:
    """A value of another type is an error. One that is not `usual` brings a warning, for the first test it fails."""

    name: str
    what: str
    """Follows "should be"."""
    type: Type | None = NUMBER
    """None to take any."""
    usual: tuple[Usual, ...] = ()


_PERCENT = "Five percent is written 5% or 0.05."
_NOT_NEGATIVE = Usual("value >= 0", "Check its sign.")

KINDS: Mapping[str, Kind] = {
    each.name: each
    for each in (
        Kind("number", "a number"),
        Kind("amount", "an amount"),
        Kind("volume", "a volume, such as premium or exposure", usual=(_NOT_NEGATIVE,)),
        Kind("ratio", "a ratio, such as 65%", usual=(_NOT_NEGATIVE, Usual("value <= 1000%", _PERCENT))),
        Kind("years", "a number of years", usual=(_NOT_NEGATIVE,)),
        Kind(
            "loading",
            "a factor near 1, such as 1.05",
            usual=(Usual("value > 0.3", "For a change, write 1 + the change."), Usual("value < 20", "105% is 1.05.")),
        ),
        Kind("factor", "a factor, such as 1.05", usual=(Usual("value > 0", "For a change, write 1 + the change."),)),
        Kind(
            "change",
            "a change, such as +5%",
            usual=(Usual("value >= -100%", "A cut of ten percent is written -10%."), Usual("value <= 300%", _PERCENT)),
        ),
        Kind("share", "a share from 0% to 100%", usual=(_NOT_NEGATIVE, Usual("value <= 100%", _PERCENT))),
        Kind("probability", "a probability between 0 and 1", usual=(Usual("value > 0 and value < 1", _PERCENT),)),
        Kind("count", "a count", usual=(_NOT_NEGATIVE,)),
        Kind("months", "a number of months", usual=(_NOT_NEGATIVE,)),
        Kind("date", "a date", DATE),
        Kind("condition", "yes or no", YES_NO),
        Kind("figure", "a figure of any type", None),
        Kind("table", "the name of a table, or of a use of a method", None),
    )
}
