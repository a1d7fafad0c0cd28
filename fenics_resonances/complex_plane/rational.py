"""Scalar rational functions in partial fractions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Rational:
    """f(z) = c₀ + c₁z + c₂z² + Σ residues / (z - poles)."""

    polynomial: tuple[complex, complex, complex]
    poles: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    residues: np.ndarray = field(default_factory=lambda: np.empty(0, complex))

    def __call__(self, z: Any) -> Any:
        z = np.asarray(z)
        c0, c1, c2 = self.polynomial
        return c0 + z * (c1 + z * c2) + (self.residues / (z[..., None] - self.poles)).sum(axis=-1)

    def slope(self, a: Any, b: Any) -> Any:
        """The divided difference (f(a) - f(b)) / (a - b), which is f'(a) where a = b."""
        a, b = np.asarray(a), np.asarray(b)
        fractions = self.residues / (a[..., None] - self.poles) / (b[..., None] - self.poles)
        return self.polynomial[1] + self.polynomial[2] * (a + b) - fractions.sum(axis=-1)

    def quotient(self) -> tuple[np.ndarray, np.ndarray]:
        """The numerator's and the denominator's coefficients, highest power first."""
        denominator = np.atleast_1d(np.poly(self.poles))
        numerator = np.polymul(self.polynomial[::-1], denominator)
        for j, residue in enumerate(self.residues):
            numerator = np.polyadd(numerator, residue * np.poly(np.delete(self.poles, j)))
        return np.trim_zeros(numerator, "f"), denominator


ONE, LINEAR, SQUARE = Rational((1, 0, 0)), Rational((0, 1, 0)), Rational((0, 0, 1))
