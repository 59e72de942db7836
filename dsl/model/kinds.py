"""The kinds that a method's figure parameters can have. Checks, hover and the library's reference read them here."""

from collections.abc import Mapping

from attrs import frozen

from .dimensions import DATE, NUMBER, YES_NO, Type


@frozen
class Usual:
    """What a sound value is, as a condition on `value` in the rule language, and the likely slip if it is not."""

    condition: str
    advice: str
    unless_signed: bool = False
    """Whether a value that is written with its sign and as a percentage, such as +150%, passes. It can be no slip."""


@frozen
class Kind:
    """A value of another type is an error. One that is not `usual` brings a warning, for the first test it fails."""

    name: str
    what: str
    """Follows "should be"."""
    type: Type | None = NUMBER
    """None to take any."""
    usual: tuple[Usual, ...] = ()
    picks: bool = False
    """Whether it should be yes in some cell of the method's first figure, unless it is a plain no or a table's."""

    @property
    def warns(self) -> str:
        """Follows "The run warns". It is empty for a kind that never does."""
        if self.picks:
            return "if it is a test that no cell of the method's first figure passes"
        return f"unless `{' and '.join(each.condition for each in self.usual)}`" if self.usual else ""


_PERCENT = "Five percent is written 5% or 0.05."
_NOT_A_FACTOR = "Five percent is written 5% or 0.05, and not 5 or 1.05."
_NOT_A_LOW_FACTOR = "A cut of five percent is written -5% or -0.05, and not 0.95."
_ADD_ONE = "For a change, write 1 + the change."
_CUT = "A cut of ten percent is written -10% or -0.1."
_NOT_NEGATIVE = Usual("value >= 0", "Check its sign.")

KINDS: Mapping[str, Kind] = {
    each.name: each
    for each in (
        Kind("number", "a number"),
        Kind("amount", "an amount, such as losses"),
        Kind("volume", "a volume, such as premium or exposure", usual=(_NOT_NEGATIVE,)),
        Kind("size", "a number that is not negative", usual=(_NOT_NEGATIVE,)),
        Kind("count", "a count", usual=(_NOT_NEGATIVE,)),
        Kind("factor", "a factor, such as 1.05", usual=(Usual("value > 0", _ADD_ONE),)),
        Kind(
            "loading",
            "a factor near 1, such as 1.05",
            usual=(Usual("value > 0.3", _ADD_ONE), Usual("value < 20", "105% is 1.05.")),
        ),
        Kind(
            "change",
            "a change, such as +5%",
            usual=(Usual("value >= -100%", _CUT), Usual("value <= 100%", _NOT_A_FACTOR, unless_signed=True)),
        ),
        Kind(
            "rate",
            "a rate of change, such as +5%",
            usual=(
                Usual("value > -100%", _CUT),
                Usual("value < 100%", _NOT_A_FACTOR, unless_signed=True),
                Usual("value <= 80%", _NOT_A_LOW_FACTOR, unless_signed=True),
            ),
        ),
        Kind("ratio", "a ratio, such as 65%", usual=(_NOT_NEGATIVE, Usual("value <= 1000%", _PERCENT))),
        Kind("share", "a share from 0% to 100%", usual=(_NOT_NEGATIVE, Usual("value <= 100%", _PERCENT))),
        Kind("margin", "a margin, such as 5% or -2%", usual=(Usual("abs(value) <= 50%", _PERCENT),)),
        Kind("probability", "a probability between 0 and 1", usual=(Usual("value > 0 and value < 1", _PERCENT),)),
        Kind(
            "years",
            "a number of years",
            usual=(_NOT_NEGATIVE, Usual("value <= 200", "It is a length of time, and not a calendar year.")),
        ),
        Kind("months", "a number of months", usual=(_NOT_NEGATIVE,)),
        Kind("date", "a date", DATE),
        Kind("condition", "yes or no", YES_NO),
        Kind("exception", "yes for the cells to set apart, and otherwise no", YES_NO, picks=True),
        Kind("member", "a member of a dimension", None),
        Kind("figure", "a figure of any type", None),
        Kind("table", "the name of a table, or of a use of a method", None),
    )
}
