"""A Drude-Lorentz permittivity as rational functions of the scaled frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_resonances.eigensolvers.rational import Rational
from fenics_resonances.problem.materials import DrudeLorentz


@dataclass(frozen=True)
class Dispersion:
    """ε(ω) = limit + Σ strengths / (resonances² - ω² - iω·dampings)."""

    limit: float
    strengths: np.ndarray
    resonances: np.ndarray
    dampings: np.ndarray

    @classmethod
    def scaled(cls, model: DrudeLorentz, frequency: float, background: float) -> "Dispersion":
        """The model with `frequency` as its unit, relative to the background's permittivity."""
        terms: dict[tuple[float, float], float] = {}
        for oscillator in model.oscillators:
            key = (oscillator.resonance, oscillator.damping)
            terms[key] = terms.get(key, 0) + oscillator.strength * (model.plasma / frequency) ** 2 / background
        resonances, dampings = np.array(list(terms)).T / frequency
        return cls(model.epsilon_infinity / background, np.array(list(terms.values())), resonances, dampings)

    def __call__(self, omega: Any) -> Any:
        w = np.asarray(omega)[..., None]
        return self.limit + (self.strengths / (self.resonances**2 - w**2 - 1j * w * self.dampings)).sum(axis=-1)

    def derivative(self, omega: Any) -> Any:
        w = np.asarray(omega)[..., None]
        below = self.resonances**2 - w**2 - 1j * w * self.dampings
        return (self.strengths * (2 * w + 1j * self.dampings) / below**2).sum(axis=-1)

    @property
    def poles(self) -> np.ndarray:
        """The two poles of each oscillator, by row."""
        offset = np.sqrt(self.resonances**2 - self.dampings**2 / 4 + 0j)
        # Splitting the double pole of critical damping changes ε by one part in 1e12.
        offset = np.where(abs(offset) < 1e-6 * self.resonances, 1e-6 * self.resonances, offset)
        return -0.5j * self.dampings[:, None] + offset[:, None] * (1, -1)

    def where_equal(self, value: complex, plus: "Dispersion | None" = None) -> np.ndarray:
        """The frequencies at which ε, or its sum with another's, takes a value."""
        both = self
        if plus:
            arrays = (np.append(getattr(self, k), getattr(plus, k)) for k in ("strengths", "resonances", "dampings"))
            both = Dispersion(self.limit + plus.limit, *arrays)
        if both.limit == value:
            value += 1e-9
        # They are the eigenvalues of the oscillators' equations of motion, coupled by ε = value.
        count = len(both.strengths)
        spring = np.diag(both.resonances**2) + both.strengths[:, None] / (both.limit - value)
        roots = np.linalg.eigvals(
            np.block([[np.zeros((count, count)), np.eye(count)], [spring, np.diag(-1j * both.dampings)]])
        )
        # Two Drude terms share the pole at 0, which leaves an eigenvalue there that is no root.
        return roots[abs(roots) > 1e-7 * abs(roots).max()]

    def mass_factor(self) -> Rational:
        """-ω²ε(ω), in which a Drude term's pole at 0 cancels."""
        poles = self.poles
        present = abs(poles) > 1e-14 * abs(poles).max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            residues = self.strengths[:, None] * poles**2 / (poles - poles[:, ::-1])
        return Rational((self.strengths.sum(), 0, -self.limit), poles[present], residues[present])

    def stiffness_factor(self) -> Rational:
        """1/ε(ω)."""
        zeros = self.where_equal(0)
        return Rational((1 / self.limit, 0, 0), zeros, 1 / self.derivative(zeros))
