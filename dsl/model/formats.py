"""The number formats that follow `show`. They are a small part of the spreadsheet's."""

import re

from attrs import frozen

_FORMAT = re.compile(r"(\+?)(\$?)(#,##)?(0?)(?:\.(0*)(#*))?(%?)")


@frozen
class Format:
    signed: bool
    currency: bool
    grouped: bool
    leading_zero: bool
    decimals: int
    optional_decimals: int
    """Further decimals that are shown unless they are zero."""
    percent: bool


def is_format(text: str) -> bool:
    return "0" in text and len(text) < 30 and _FORMAT.fullmatch(text) is not None


def read_format(text: str) -> Format:
    match = _FORMAT.fullmatch(text)
    assert match
    sign, currency, grouped, zero, decimals, optional, percent = match.groups("")
    return Format(
        bool(sign), bool(currency), bool(grouped or currency), bool(zero), len(decimals), len(optional), bool(percent)
    )
