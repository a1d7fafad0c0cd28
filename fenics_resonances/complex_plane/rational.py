"""Scalar rational functions in partial fractions."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Rational:
    """f(z) = c₀ + c₁z + c₂z² + Σ residues / (z - poles)."""

    polynomial: tuple[complex, complex, complex]
    poles: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    residues: np.ndarray = field(default_factory=lambda: np.empty(0, complex))

    def __call__(self, z: complex | np.ndarray) -> np.ndarray:
        z = np.asarray(z)
        c0, c1, c2 = self.polynomial
        polynomial = c0 + z * (c1 + z * c2)
        fractions = self.residues / self._from_poles(z)
        return polynomial + fractions.sum(axis=-1)

    def _from_poles(self, z: np.ndarray) -> np.ndarray:
        """z - poles, with the poles along a new last axis."""
        return z[..., None] - self.poles

    def slope(self, a: complex | np.ndarray, b: complex | np.ndarray) -> np.ndarray:
        """The divided difference (f(a) - f(b)) / (a - b), which is f'(a) where a = b.

        It is c₁ + c₂(a + b) - Σ residues / ((a - poles)(b - poles)), in which nothing cancels as b nears a.
        """
        a = np.asarray(a)
        b = np.asarray(b)
        _, c1, c2 = self.polynomial
        fractions = self.residues / self._from_poles(a) / self._from_poles(b)
        return c1 + c2 * (a + b) - fractions.sum(axis=-1)

    def quotient(self) -> tuple[np.ndarray, np.ndarray]:
        """The numerator's and the denominator's coefficients, highest power first."""
        denominator = np.atleast_1d(np.poly(self.poles))
        numerator = np.polymul(self.polynomial[::-1], denominator)
        for j, residue in enumerate(self.residues):
            other_poles = np.delete(self.poles, j)
            numerator = np.polyadd(numerator, residue * np.poly(other_poles))
        return np.trim_zeros(numerator, "f"), denominator


# f(z) = 1.
ONE = Rational((1, 0, 0))
# f(z) = z.
LINEAR = Rational((0, 1, 0))
# f(z) = z².
SQUARE = Rational((0, 0, 1))
