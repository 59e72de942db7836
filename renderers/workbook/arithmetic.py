"""Formulas for operators, functions, branches and rounding."""

import math
from decimal import Decimal

import numpy as np
from attrs import evolve

from ...dsl.evaluation.rounding import tier_of
from ...dsl.model.cells import ABSOLUTE_NOISE, RELATIVE_NOISE
from ...dsl.model.dimensions import NUMBER
from ...dsl.model.formulas import Apply, Cases, Mode, Round, Tiers
from ...dsl.model.functions import Arithmetic, Comparison, Default, Existence, Logic
from . import terms as t
from .areas import At, Values
from .lookups import rank_of
from .terms import ATOM, COMPARISON, POWER, PRODUCT, SUM, Term, derived
from .translator import LONG, SHORT, Translator

_RELATIVE = t.number(RELATIVE_NOISE).text


def translate_apply(translator: Translator, node: Apply, at: At) -> Term | None:
    op, function = node.op, node.function

    def operand(which: int, longest: int = LONG) -> Term | None:
        return translator.part(node.operands[which], at, node.dims, longest)

    if isinstance(function, Existence):
        return t.present(operand(0))
    first = operand(0)
    if isinstance(function, Default):
        return first if first and not first.guard else t.otherwise(first, operand(1))
    if isinstance(function, Logic):
        if first and first.certain == function.deciding:
            return t.YES if function.deciding else t.NO
        second = operand(1)
        if first and second and first.certain is None and second.certain is None:
            twice = first.guard != second.guard or (first.risky and second.risky)
            first, second = (operand(0, SHORT), operand(1, SHORT)) if twice else (first, second)
        return t.logic(op, first, second)
    operands = []
    for which in range(len(node.operands)):
        if (found := operand(which) if which else first) is None:
            return None
        operands.append(found)
    if op == "not":
        return t.negated(operands[0])
    if isinstance(function, Comparison):
        return translator.settled(node, at, _comparison(translator, node, function, at, operands), operands)
    assert isinstance(function, Arithmetic)
    result = _arithmetic(function, node, operands)
    if op == "^" and all(
        each.known is None and translator.now(n, at) == 0 for each, n in zip(operands, node.operands, strict=True)
    ):
        # Excel has no value for 0 ^ 0.
        result = result._replace(text=f"IF({operands[1].inside(SUM)}=0,1,{result.text})", rank=ATOM)
    if node.type.kind == "date":
        result = _whole_days(result, operands)
    return translator.settled(node, at, result, operands)


def _arithmetic(function: Arithmetic, node: Apply, operands: list[Term]) -> Term:
    first, last, form = operands[0], operands[-1], function.spreadsheet
    integers, kept = all(each.integer for each in operands), function.digits == "as its operands"
    if function.failure and first.known is not None and first.integer and first.known >= 1:
        return first
    texts = [(each.text, each.rank) for each in operands]
    if function.by_name and node.type.kind == "date":
        # These cut a fraction off, and noise could leave a whole number just short.
        texts = [(each.text if each.integer else f"ROUND({each.text},0)", ATOM) for each in operands]
    integer = function.digits == "whole" or (integers and function.digits != "any")
    squared = node.op == "^" and last.known == 2 and not last.factors
    safe = squared or (node.op == "/" and last.known) or node.type.kind == "date"
    risky = function.fails == "outside its domain" and not safe
    factors = (
        first.factors + last.factors
        if node.op == "*" and first.factors and last.factors
        else first.factors * 2 * squared
    )
    clean = integer or (kept and all(each.clean for each in operands))
    return derived(form.filled(texts), form.binds, *operands, risky=risky, clean=clean)._replace(
        factors=factors, integer=integer
    )


def _whole_days(result: Term, operands: list[Term]) -> Term:
    """A date cannot be made from a fraction of a day or month."""
    tests = tuple(f"ROUND({each.text},9)=ROUND({each.text},0)" for each in operands if not each.integer)
    if tests:
        result = result._replace(text=t.guarded(tests, result.text, t.FAULT.text), rank=ATOM, risky=True)
    return result._replace(clean=True, integer=True)


def _comparison(translator: Translator, node: Apply, function: Comparison, at: At, operands: list[Term]) -> Term:
    op, (left, right) = node.op, operands
    kind = node.operands[0].type
    if kind.dimension and op not in ("=", "<>"):
        left, right = (rank_of(translator, kind.dimension, each) for each in operands)
    elif kind.dimension or kind.kind == "text":
        same = f"EXACT({left.text},{right.text})"
        return derived(same if op == "=" else f"NOT({same})", ATOM, left, right)
    if kind.kind != "number" or all(each.clean or each.known is not None for each in operands):
        return derived(
            function.spreadsheet.filled((each.text, each.rank) for each in (left, right)), COMPARISON, left, right
        )
    if left.known is not None or right.known is not None:
        size = abs((left.known if right.known is None else right.known) or 0)
        noise = f"{max(size * RELATIVE_NOISE, ABSOLUTE_NOISE):.6G}"
    else:
        which = int(right.size <= left.size)
        shorter = translator.part(node.operands[which], at, node.dims, SHORT)
        assert shorter
        left, right = (left, shorter) if which else (shorter, right)
        noise = noise_of(shorter.text)
    gap = left.inside(SUM) if right.known == 0 else f"{left.inside(SUM)}-{right.inside(PRODUCT)}"
    return derived(function.despite_noise.format(gap=gap, noise=noise), COMPARISON, left, right)


def noise_of(size: str) -> str:
    """How far another number may be from this one and still equal it."""
    return f"{_RELATIVE}*MAX(ABS({size}),{ABSOLUTE_NOISE / RELATIVE_NOISE:.6G})"


def translate_cases(translator: Translator, node: Cases, at: At) -> Term | None:
    for number, branch in enumerate(node.branches):
        test = translator.part(branch.condition, at, node.dims) if branch.condition else t.YES
        if test is None:
            return None
        if test.certain == 0:
            continue
        if test.certain:
            broader = len(branch.value.dims) < len(node.dims)
            return translator.part(branch.value, at, node.dims) if broader else translator.term(branch.value, at)
        rest = translator.made((node, "rest", number), lambda n=number: evolve(node, branches=node.branches[n + 1 :]))  # type: ignore[misc]
        return t.choose(test, translator.part(branch.value, at, node.dims), translator.part(rest, at, node.dims))
    return None


def translate_round(translator: Translator, node: Round, at: At) -> Term | None:
    tiered = isinstance(node.step, Tiers)
    value = translator.part(node.value, at, node.dims, SHORT if tiered or node.mode == "half even" else LONG)
    if value is None:
        return None
    if isinstance(node.step, Tiers):
        step: Term | None = _tier_step(translator, node, node.step, at, value)
        size = _step_now(translator.area.frames[0], node, node.step, at)
    else:
        step, size = translator.part(node.step, at, node.dims, SHORT), translator.now(node.step, at)
    if step is None:
        return None
    steps = abs(translator.now(node.value, at) / size) if size > 0 else 0
    decimals = min(9, 14 - math.floor(math.log10(steps))) if 1 <= steps < math.inf else 9
    if step.known and step.known > 0 and not step.factors:
        text, rank = _rounded_to_written(value, step.known, node.mode, decimals)
        integer = step.integer
    else:
        whole = _whole(f"ROUND({value.inside(PRODUCT)}/{step.inside(POWER)},{decimals})", node.mode)
        text, rank, integer = f"ROUND({whole}*{step.inside(POWER)},12)", ATOM, False
    result = derived(text, rank, value, step, clean=True)._replace(integer=integer)
    return translator.settled(node, at, result, [value, step])


def _rounded_to_written(value: Term, step: float, mode: Mode, decimals: int) -> tuple[str, int]:
    written = Decimal(f"{step:.15g}").normalize()
    exponent = int(written.as_tuple().exponent)
    if written.as_tuple().digits == (1,) and mode == "nearest":
        return f"ROUND(ROUND({value.text},{decimals - exponent}),{-exponent})", ATOM
    places = max(-exponent, 0)
    units, scale = int(written.scaleb(places)), 10**places
    there = "".join(f"{op}{by}" for op, by in (("*", scale), ("/", units)) if by != 1)
    back = "".join(f"{op}{by}" for op, by in (("*", units), ("/", scale)) if by != 1)
    return _whole(f"ROUND({value.inside(PRODUCT)}{there},{decimals})", mode) + back, PRODUCT


def _whole(steps: str, mode: Mode) -> str:
    """A number of steps, already cleared of noise, made whole."""
    return {
        "nearest": f"ROUND({steps},0)",
        "up": f"(-INT(-{steps}))",
        "down": f"INT({steps})",
        "toward zero": f"TRUNC({steps})",
        "half even": f"IF(MOD({steps},1)=0.5,2*ROUND({steps}/2,0),ROUND({steps},0))",
    }[mode]


def _tier_step(translator: Translator, node: Round, tiers: Tiers, at: At, value: Term) -> Term:
    bounds, steps = translator.tiers[tiers.name]
    size = f"ABS({value.text})" + ("" if value.clean else f"*(1+{_RELATIVE})")
    step = derived(f"LOOKUP({size},{bounds},{steps})", ATOM, value)
    heading = translator.heading(node.value, "rounding step of")

    def source(values: Values) -> float:
        return _step_now(values, node, tiers, at)

    return step.at(translator.working(node.value, heading, node.value.dims, at, NUMBER, step, source))


def _step_now(values: Values, node: Round, tiers: Tiers, at: At) -> float:
    value = values.cell(node.value, at)
    return tiers.steps[int(tier_of(np.array(value), tiers))] if math.isfinite(value) else value
