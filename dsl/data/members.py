"""The members of each dimension: listed in the rules, united from others, or read from tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
from attrs import evolve, frozen

from .. import limits
from ..diagnostics import Diagnostic, error
from ..model.cells import Array, date_of, plain_number
from ..model.dimensions import Dimension
from ..model.periods import period_code
from .checks.spacing import cleared, filled_in
from .checks.time_order import in_time_order, order_warnings
from .columns.rows import Texts, Values
from .dataset import Members, Records
from .files.grids import Field, quoted

ZEROS_HINT = "Excel drops leading zeros when it opens a CSV file. Format the column as text and restore them."
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")


@frozen(eq=False)
class Mention:
    """A column that names members, with the label of each row if it has any."""

    field: Field
    values: Values
    labels: Texts | None = None


def code_of(dimension: Dimension, value: float) -> str:
    if dimension.period:
        return period_code(value, dimension.period)
    return date_of(value).isoformat() if dimension.kind == "dates" else plain_number(value)


def listed_members(dimension: Dimension) -> Members:
    if dimension.kind == "codes":
        return _of_codes(dimension, [code for code, _ in dimension.listed], dict(dimension.listed))
    found = sorted((_value(dimension, code), code, label) for code, label in dimension.listed)
    return evolve(_of_values(dimension, found), as_written=list(dimension.listed_codes))


def _value(dimension: Dimension, code: str) -> float:
    try:
        return dimension.value_of(code)
    except ValueError:
        message = f"`{code}` cannot be a member of {dimension.short}, whose members are {dimension.kind}."
        raise error(message, dimension.span, "Correct it, or declare the dimension with `codes`.") from None


def united_members(dimension: Dimension, parts: Sequence[Members]) -> Members:
    labels: dict[str, str] = {}
    for part in parts:
        for position, code in enumerate(part.codes):
            labels[code] = labels.get(code) or (part.labels[position] if part.labels else "")
    if dimension.kind == "codes":
        if dimension.ordered:
            codes = in_time_order(sorted(labels, key=_natural))
            return evolve(_of_codes(dimension, codes, labels), as_written=list(labels))
        page = dict.fromkeys(part.codes[at] for part in parts for at in part.page_order or range(len(part)))
        return _of_codes(dimension, list(labels), labels, page)
    by_value = {_value(dimension, code): (code, label) for code, label in reversed(labels.items())}
    united = _of_values(dimension, sorted((value, *rest) for value, rest in by_value.items()))
    return evolve(united, as_written=[code for part in parts for code in part.as_written])


def _of_values(dimension: Dimension, found: Sequence[tuple[float, str, str]]) -> Members:
    labels = tuple(label for _, _, label in found)
    values = np.array([value for value, _, _ in found], np.float64)
    return Members(dimension, tuple(code for _, code, _ in found), values, labels if any(labels) else ())


def _of_codes(
    dimension: Dimension,
    codes: Sequence[str],
    labels: Mapping[str, str],
    page: Iterable[str] = (),
    values: Array | None = None,
) -> Members:
    """`page` has the codes in the order in which to show them, if that is another."""
    order: tuple[int, ...] = ()
    if page := list(page):
        positions = {code: position for position, code in enumerate(codes)}
        if len(page) == len(codes) and page != list(codes):
            order = tuple(positions[code] for code in page)
    return Members(
        dimension,
        tuple(codes),
        np.arange(len(codes), dtype=np.float64) if values is None else values,
        tuple(labels.get(code, "") for code in codes) if any(labels.values()) else (),
        order,
    )


def _natural(code: str) -> tuple[list[str | tuple[int, str]], str]:
    """Digits sort as numbers, so that `2` comes before `10`."""
    parts = re.split("([0-9]+)", code)
    return [(len(part.lstrip("0")), part.lstrip("0")) if at % 2 else part for at, part in enumerate(parts)], code


def _in_natural_order(codes: Sequence[str]) -> list[str]:
    """Codes that all have their digits in the same places, as most do, sort as plain text."""
    shapes = set("\0".join(codes).encode(errors="surrogatepass").translate(_DIGITS_AS_ZERO).split(b"\0"))
    if len(shapes) == 1:
        return sorted(codes)
    stems = {each.rstrip(b"0") for each in shapes}
    if len(stems) == 1 and re.fullmatch(b"[A-Za-z_-]*", stem := stems.pop()) and max(map(len, codes)) < 100:
        return sorted(sorted(codes), key=lambda code: int(code[len(stem) :] or -1))
    return sorted(codes, key=_natural)


def _as_codes(dimension: Dimension, values: Values) -> Texts:
    if isinstance(values, Texts):
        return values
    distinct, first_rows, index = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    codes = [code_of(dimension, value) if value == value else "" for value in cleared(distinct[order]).tolist()]
    return Texts(codes, np.argsort(order)[index])


def read_members(dimension: Dimension, mentions: Sequence[Mention], warnings: list[Diagnostic]) -> Members:
    """All the members that the columns name."""
    columns = [_as_codes(dimension, mention.values) for mention in mentions]
    every = chain.from_iterable(column.distinct for column in columns)
    codes = list(filter(None, dict.fromkeys(every) if len(columns) > 1 else every))
    if len(codes) > limits.MEMBERS:
        raise limits.too_large(f"{dimension.short} has {len(codes):,} members", limits.MEMBERS, dimension.span)
    labels: dict[str, str] = {}
    for mention, column in zip(mentions, columns, strict=True):
        labels = _labels(column, mention.labels) | labels
    page = codes if dimension.file else []
    if dimension.kind == "records":
        field = mentions[0].field if mentions else None
        lines = field.lines[np.unique(columns[0].index, return_index=True)[1]] if field else None
        records = Records(field.block.document.name, lines) if field and lines is not None else None
        return evolve(_of_codes(dimension, codes, labels), records=records)
    if dimension.kind == "codes":
        _refuse_lost_zeros(dimension, mentions, columns)
        warnings += _case_warnings(dimension, codes, mentions, columns)
        rising = _in_natural_order(codes)
        if dimension.ordered:
            rising = in_time_order(rising)
            warnings += order_warnings(dimension, rising)
        return evolve(_of_codes(dimension, rising, labels, page), as_written=codes * dimension.ordered)
    values = np.array(sorted(_value(dimension, code) for code in codes), np.float64)
    if dimension.every and len(values):
        found = [(each.field, each.values) for each in mentions if not isinstance(each.values, Texts)]
        values = filled_in(dimension, values, found)
    members = _of_codes(dimension, [code_of(dimension, value) for value in values.tolist()], labels, page, values)
    return evolve(members, as_written=codes)


def _labels(codes: Texts, labels: Texts | None) -> dict[str, str]:
    """Each code's label. There are none if a code has two, for then they are labels of something else."""
    if labels is None:
        return {}
    found: dict[str, str] = {}
    for code, label in set(zip(codes.index.tolist(), labels.index.tolist(), strict=True)):
        if (text := labels.distinct[label]) and found.setdefault(codes.distinct[code], text) != text:
            return {}
    return found


def _first_row(column: Texts, code: str) -> int:
    return int(np.argmax(column.index == column.distinct.index(code)))


def _refuse_lost_zeros(dimension: Dimension, mentions: Sequence[Mention], columns: Sequence[Texts]) -> None:
    """Refuse `1` in a table without any leading zeros, where another table has `01` and no `1`."""
    if len(columns) < 2:
        return
    padded = [
        {code.lstrip("0") or "0": code for code in column.distinct if code.isdigit() and code[0] == "0" and code != "0"}
        for column in columns
    ]
    for whole, whole_codes, zeros in zip(mentions, columns, padded, strict=True):
        suspects = zeros.keys() - whole_codes.distinct if zeros else set()
        for mention, column, own_zeros in zip(mentions, columns, padded, strict=True):
            lost = next((code for code in column.distinct if code in suspects), "") if suspects else ""
            if lost and not own_zeros:
                row = _first_row(column, lost)
                raise error(
                    f"{mention.field.holds(row)} where another table has {quoted(zeros[lost])}: "
                    "the codes seem to have lost their leading zeros.",
                    mention.field.place(row),
                    f"{ZEROS_HINT} If the codes really differ, list the members of {dimension.short} in the rules.",
                    [(whole.field.place(_first_row(whole_codes, zeros[lost])), "with its zeros")],
                )


def _case_warnings(
    dimension: Dimension, codes: Sequence[str], mentions: Sequence[Mention], columns: Sequence[Texts]
) -> list[Diagnostic]:
    joined = "".join(codes)
    if joined.isascii() and len(joined.split()) == 1 and joined in (joined.lower(), joined.upper()):
        return []
    seen: dict[str, str] = {}
    for code in codes:
        if (other := seen.setdefault(" ".join(code.casefold().split()), code)) != code:
            mention, column = next(each for each in zip(mentions, columns, strict=True) if code in each[1].distinct)
            message = f"{quoted(code)} and {quoted(other)} are read as two members of {dimension.short}."
            place = mention.field.place(_first_row(column, code))
            return [Diagnostic(message, place, "If they are one, spell them alike.", severity="warning")]
    return []
