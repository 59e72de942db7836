"""The one rounding routine."""

from decimal import Decimal
from functools import lru_cache

import numpy as np

from ..model.cells import RELATIVE_NOISE, Array
from ..model.formulas import Mode, Tiers
from .values import count_reached


def round_to(value: Array, step: Array | float | Tiers, mode: Mode = "nearest") -> Array:
    """Round to a multiple of `step`, on the decimal value.

    value / step is first cleared to 9 decimals and at most 15 significant digits. Tiers go by the size of the value
    before rounding, and a bound belongs to the tier above it.
    """
    if (quick := round_positive(value, step, mode)) is not None:
        return quick
    units, scale = _tier_steps(tier_of(value, step), step) if isinstance(step, Tiers) else _fractions(step)
    steps = cleared(value * scale / units)
    match mode:
        case "nearest":
            whole = np.trunc(steps)
            whole = whole + np.copysign(np.abs(steps - whole) >= 0.5, steps)
        case "up":
            whole = np.ceil(steps)
        case "down":
            whole = np.floor(steps)
        case "toward zero":
            whole = np.trunc(steps)
        case "half even":
            whole = np.rint(steps)
    # Dividing by a power of ten gives the very float that the decimal result would be read as. Adding 0 turns -0 to 0.
    return np.asarray(whole * units / scale + 0.0)


def round_positive(value: Array, step: Array | float | Tiers, mode: Mode) -> Array | None:
    """The usual case, from 0 to a million steps, with the same results in a third of the time; otherwise None."""
    if not np.ndim(value) or not (isinstance(step, Tiers) or (np.ndim(step) == 0 and step > 0)):
        return None
    if (least := _extreme(np.minimum, np.fmin, value, np.inf)) < 0:
        return None
    units, scale = _tier_steps(_tier_of_size(value, step), step) if isinstance(step, Tiers) else _fractions(step)
    steps, whole_units = value * scale, not isinstance(units, float) or units != 1
    if whole_units:
        steps /= units
    if _extreme(np.maximum, np.fmax, steps, 0) >= 1e6:
        return None
    steps *= 1e9
    np.rint(steps, out=steps)
    if mode == "nearest":
        steps += 5e8
    steps /= 1e9
    (np.ceil if mode == "up" else np.rint if mode == "half even" else np.floor)(steps, out=steps)
    if whole_units:
        steps *= units
    steps /= scale
    return steps if least > 0 else np.abs(steps, out=steps)


def _extreme(quick: np.ufunc, past_gaps: np.ufunc, cells: Array, neutral: float) -> float:
    found = quick.reduce(cells, None, initial=neutral)
    return float(found if found == found else past_gaps.reduce(cells, None, initial=neutral))


def cleared(steps: Array) -> Array:
    """To 9 decimals, and at most 15 significant digits."""
    size = np.abs(steps)
    large = size >= 1e6
    if not large.any():
        return np.asarray(np.rint(steps * 1e9) / 1e9)
    result = np.array(np.rint(np.where(large, 0, steps) * 1e9) / 1e9)
    digits = np.floor(np.log10(size[large]))
    shift = 10.0 ** np.abs(14 - digits)
    values = np.asarray(steps)[large]
    whole = np.trunc(values)
    fine = whole + np.rint((values - whole) * shift) / shift
    result[large] = np.where(digits <= 14, fine, np.rint(values / shift) * shift)
    return result


@lru_cache(maxsize=1024)
def _fraction(step: float) -> tuple[float, float]:
    """A step as whole units over a power of ten: 0.05 is 5 over 100."""
    if step != step:
        return step, 1.0
    written = Decimal(f"{step:.15g}")
    exponent = written.normalize().as_tuple().exponent
    places = -exponent if isinstance(exponent, int) and -300 < exponent < 0 else 0
    return float(written.scaleb(places)), float(10**places)


def _fractions(step: Array | float) -> tuple[Array | float, Array | float]:
    if np.ndim(step) == 0:
        return _fraction(float(step))
    distinct, which = np.unique(step, return_inverse=True)
    table = np.array([_fraction(float(each)) for each in distinct]).reshape(-1, 2)
    return table[which, 0].reshape(np.shape(step)), table[which, 1].reshape(np.shape(step))


def tier_of(value: Array, tiers: Tiers) -> np.ndarray:
    """The position in `tiers.steps` of the step for each value."""
    return _tier_of_size(np.asarray(np.abs(value)), tiers)


def _tier_of_size(size: Array, tiers: Tiers) -> np.ndarray:
    return count_reached([each * (1 - RELATIVE_NOISE) for each in tiers.bounds], size)


def _tier_steps(tier: np.ndarray, tiers: Tiers) -> tuple[Array | float, Array]:
    units, scales = zip(*map(_fraction, tiers.steps), strict=True)
    return units[0] if len(set(units)) == 1 else np.take(units, tier), np.array(scales).take(tier, mode="clip")
