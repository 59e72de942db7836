"""Sums without rounding error, so that neither the order of records nor their partitions can change a total."""

import math

import numpy as np
from attrs import Factory, define
from numpy.typing import NDArray

from ..model.cells import Array, Positions

Wholes = NDArray[np.int64]
_PIECE_BITS, _TERMS = 42, 1 << 20
"""So many pieces of so many bits can be added in 64 bits."""
_LIMB_BITS = 30
_LEAST_EXPONENT = -1074


@define(eq=False)
class ExactSums:
    """Each term is cut into whole multiples of a few powers of two, and those are added as integers."""

    size: int
    _pieces: dict[int, Wholes] = Factory(dict)
    """By power of two, the sums of the latest terms."""
    _terms: int = 0
    _limbs: dict[int, Wholes] = Factory(dict)
    """The same for all earlier terms, in narrower pieces, which leave room for 2 ^ 22 further `settle`s."""

    def add(self, slots: Positions, terms: Array) -> None:
        """Add each term, which must be finite, to the sum in its slot."""
        for start in range(0, len(terms), _TERMS):
            part = slice(start, start + _TERMS)
            if self._terms + len(terms[part]) > _TERMS:
                self.settle()
            self._add(slots[part], terms[part])

    def _add(self, slots: Positions, rest: Array) -> None:
        self._terms += len(rest)
        # Rounded up, so that blocks of like terms share their powers.
        power = -(-math.frexp(max(rest.max(), -rest.min()))[1] // 6) * 6
        while True:
            power = max(power - _PIECE_BITS, _LEAST_EXPONENT)
            pieces = _scaled(rest, -power).astype(np.int64)
            if power not in self._pieces:
                self._pieces[power] = np.zeros(self.size, np.int64)
            if self.size == 1:
                self._pieces[power] += pieces.sum()
            else:
                np.add.at(self._pieces[power], slots, pieces)
            taken = _scaled(pieces.astype(np.float64), power)
            if (taken == rest).all():
                return
            rest = np.subtract(rest, taken, out=taken)

    def settle(self) -> None:
        for power, sums in self._pieces.items():
            limb, shift = divmod(power, _LIMB_BITS)
            high, low = np.divmod(sums, 1 << (_LIMB_BITS - shift))
            for above, part in enumerate((low << shift, high & ((1 << _LIMB_BITS) - 1), high >> _LIMB_BITS)):
                self._include((limb + above) * _LIMB_BITS, part)
        self._pieces, self._terms = {}, 0

    def _include(self, power: int, sums: Wholes) -> None:
        self._limbs[power] = self._limbs[power] + sums if power in self._limbs else sums

    def merge(self, other: "ExactSums") -> None:
        other.settle()
        for power, sums in other._limbs.items():
            self._include(power, sums)

    def result(self) -> Array:
        """The nearest float to each true sum; infinity if it is too large."""
        self.settle()
        parts = [np.ldexp(sums.astype(np.float64), power).tolist() for power, sums in self._limbs.items()]
        return np.fromiter(map(_nearest, zip(*parts, strict=True)), np.float64) if parts else np.zeros(self.size)


def _scaled(values: Array, power: int) -> Array:
    return np.asarray(values * 2.0**power if abs(power) < 1_000 else np.ldexp(values, power))


def _nearest(parts: tuple[float, ...]) -> float:
    try:
        return math.fsum(parts)
    except (OverflowError, ValueError):
        return math.inf
