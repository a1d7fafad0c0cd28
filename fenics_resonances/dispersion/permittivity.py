"""A Drude-Lorentz permittivity as rational functions of the scaled frequency."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.matching import clusters
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.problem.materials import DrudeLorentz

# Partial fractions need simple poles. Splitting a double one by δ changes the function by δ², and rounding
# then changes it by 1e-16/δ.
SPLIT = 1e-6
# A computed root this much smaller than the largest is the pole at 0 that several Drude terms share.
NEGLIGIBLE_ROOT = 1e-7


def _split_multiple(roots: np.ndarray) -> np.ndarray:
    """The roots, with each multiple one spread evenly on a small circle."""
    roots = roots.copy()
    for same in clusters(roots, SPLIT):
        if len(same) > 1:
            turns = np.exp(2j * np.pi * np.arange(len(same)) / len(same))
            roots[same] = roots[same].mean() * (1 + SPLIT ** (2 / len(same)) * turns)
    return roots


@dataclass(frozen=True)
class Dispersion:
    """ε(ω) = limit + Σ (strengths - iω·asymmetries) / (resonances² - ω² - iω·dampings)."""

    limit: float
    strengths: np.ndarray
    asymmetries: np.ndarray
    resonances: np.ndarray
    dampings: np.ndarray

    @classmethod
    def scaled(cls, model: DrudeLorentz, frequency: float, background: float) -> "Dispersion":
        """A model in scaled units. Oscillators with the same denominator become one.

        Args:
            model: In its own unit of frequency.
            frequency: The scaled unit of frequency, in the model's.
            background: The permittivity by which ε is divided.
        """
        numerators: dict[tuple[float, float], np.ndarray] = {}
        for oscillator in model.oscillators:
            key = (oscillator.resonance, oscillator.damping)
            numerator = np.array([oscillator.strength, (oscillator.asymmetry or 0) * frequency])
            numerators[key] = numerators.get(key, 0) + numerator
        summed = np.array(list(numerators.values())).T
        strengths, asymmetries = summed * (model.plasma / frequency) ** 2 / background
        resonances, dampings = np.array(list(numerators)).T / frequency
        return cls(model.epsilon_infinity / background, strengths, asymmetries, resonances, dampings)

    def __call__(self, omega: complex | np.ndarray) -> np.ndarray:
        w = np.asarray(omega)[..., None]
        numerators = self.strengths - 1j * w * self.asymmetries
        denominators = self.resonances**2 - w**2 - 1j * w * self.dampings
        return self.limit + (numerators / denominators).sum(axis=-1)

    def __add__(self, other: "Dispersion") -> "Dispersion":
        return Dispersion(
            limit=self.limit + other.limit,
            strengths=np.append(self.strengths, other.strengths),
            asymmetries=np.append(self.asymmetries, other.asymmetries),
            resonances=np.append(self.resonances, other.resonances),
            dampings=np.append(self.dampings, other.dampings),
        )

    @property
    def poles(self) -> np.ndarray:
        """The two poles of each oscillator, by row. That of critical damping is split."""
        offset = np.sqrt(self.resonances**2 - self.dampings**2 / 4 + 0j)
        offset = np.where(abs(offset) < SPLIT * self.resonances, SPLIT * self.resonances, offset)
        return -0.5j * self.dampings[:, None] + offset[:, None] * (1, -1)

    def _roots(self, value: complex) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of the oscillators' equations of motion, coupled by ε = value, and which are true roots."""
        # Where ε tends to the value itself, a root lies at infinity; this brings it in.
        coupling = 1 / ((self.limit - value) or 1e-9)
        count = len(self.strengths)
        spring = np.diag(self.resonances**2) + coupling * self.strengths
        friction = np.diag(self.dampings) + coupling * self.asymmetries
        zero = np.zeros((count, count))
        companion = np.block([[zero, np.eye(count)], [spring, -1j * friction]])
        roots = np.linalg.eigvals(companion)
        return roots, abs(roots) > NEGLIGIBLE_ROOT * abs(roots).max()

    def where_equal(self, value: complex) -> np.ndarray:
        """The frequencies at which ε takes a value."""
        roots, true = self._roots(value)
        return roots[true]

    def mass_factor(self) -> Rational:
        """-ω²ε(ω), in which a Drude term's pole at 0 cancels."""
        poles = self.poles
        present = abs(poles) > 1e-14 * abs(poles).max(axis=1, keepdims=True)
        numerators = self.strengths[:, None] - 1j * poles * self.asymmetries[:, None]
        with np.errstate(invalid="ignore"):
            residues = numerators * poles**2 / (poles - poles[:, ::-1])
        constant = (self.strengths - self.asymmetries * self.dampings).sum()
        return Rational((constant, -1j * self.asymmetries.sum(), -self.limit), poles[present], residues[present])

    def stiffness_factor(self) -> Rational:
        """1/ε(ω) = Π(ω - poles) / (limit · Π(ω - zeros)). Unlike 1/ε', this form gives residues at close zeros too."""
        roots, true = self._roots(0)
        zeros = _split_multiple(roots[true])
        w = zeros[:, None]
        numerators = (w**2 + 1j * w * self.dampings - self.resonances**2).prod(axis=1)
        from_other_zeros = (w - zeros + np.eye(len(zeros))).prod(axis=1)
        from_false_roots = (w - roots[~true]).prod(axis=1)
        denominators = from_other_zeros * from_false_roots
        return Rational((1 / self.limit, 0, 0), zeros, numerators / (self.limit * denominators))
