"""The diffraction orders of a grating or a slab, and the thresholds at which they open.

In a half-space of the wavenumber k(ω), the order with the lateral wavevector κ = k_B + G is exp(iκ·x + iβ|z|), with

    β² = k² - κ².

β is continued from the real axis straight down. So an order is *open*, and outgoing, to the right of its threshold
β = 0, and decays to the left of it.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.geometries.periods import reciprocal_vectors
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

UPPER, LOWER = 1, -1
# Wavenumbers or thresholds that agree to this share are one.
SAME = 1e-9
# The largest wavenumber of a half-space is taken from so many points on each side of a box.
POINTS_PER_SIDE = 8


@dataclass(frozen=True)
class Orders:
    """Some diffraction orders, by ascending |κ|.

    Attributes:
        lateral: κ as rows, with all the coordinates of space.
    """

    lateral: np.ndarray

    @classmethod
    def up_to(cls, structure: ScaledStructure, largest: float) -> "Orders":
        """All with |κ| up to a bound, and in any case those of the least |κ|."""
        periods = structure.frame.periods
        reciprocal = reciprocal_vectors(periods)
        fractions = np.array(structure.bloch) - np.round(structure.bloch)
        # The index along a period a is at most |κ||a|/2π from zero.
        bounds = np.ceil(largest * np.linalg.norm(periods, axis=1) / (2 * np.pi)).astype(int) + 1
        indices = np.array(list(product(*(range(-bound, bound + 1) for bound in bounds))))
        lateral = (indices + fractions) @ reciprocal
        moduli = np.linalg.norm(lateral, axis=1)
        # Orders of one |κ| stay together, whatever rounding does.
        is_kept = moduli <= max(largest, moduli.min()) * (1 + SAME)
        ascending = np.argsort(moduli[is_kept], kind="stable")
        return cls(lateral[is_kept][ascending])

    def __len__(self) -> int:
        return len(self.lateral)

    @property
    def moduli(self) -> np.ndarray:
        return np.linalg.norm(self.lateral, axis=1)

    @property
    def bearings(self) -> np.ndarray:
        """κ/|κ|. An order along the normal gets the first axis."""
        moduli = self.moduli[:, None]
        first_axis = np.eye(self.lateral.shape[1])[0]
        return np.where(moduli > 0, self.lateral / np.where(moduli > 0, moduli, 1), first_axis)

    def shells(self) -> list[np.ndarray]:
        """The numbers of the orders of each |κ|."""
        moduli = self.moduli
        starts = np.flatnonzero(np.diff(moduli) > SAME * moduli[1:]) + 1
        return np.split(np.arange(len(moduli)), starts)


@dataclass(frozen=True)
class HalfSpace:
    """One that isn't a wall.

    Attributes:
        side: `UPPER` or `LOWER`.
    """

    side: int
    medium: Medium

    def squared_index(self, omega: np.ndarray | complex) -> np.ndarray:
        """k²/ω²."""
        rho, eta = self.medium.uniform(omega)
        return eta / rho

    def largest_wavenumber(self, box: FrequencyBox) -> float:
        """Of the waves that travel in it. A metal has none."""
        omega = box.boundary(POINTS_PER_SIDE)
        squared = self.squared_index(omega)
        return float(np.where(squared.real > 0, abs(omega * np.sqrt(squared)), 0).max())

    def is_open(self, moduli: np.ndarray | float, frequency: np.ndarray | float) -> np.ndarray:
        """Whether orders of these |κ| have their thresholds κ/n to the left of real frequencies."""
        squared = self.squared_index(frequency)
        return (squared.real > 0) & (frequency > (moduli / np.sqrt(squared)).real)

    def squared_normal(self, moduli: np.ndarray | float, omega: np.ndarray | complex) -> np.ndarray:
        """β² = k² - κ²."""
        return omega**2 * self.squared_index(omega) - moduli**2

    def normal_wavenumber(
        self, moduli: np.ndarray | float, omega: np.ndarray | complex, frequency: np.ndarray | float | None = None
    ) -> np.ndarray:
        """β. The arguments broadcast against each other.

        Args:
            moduli: |κ|.
            omega: Scaled frequencies.
            frequency: The real one from which β is continued, by default Re ω. From one fixed frequency, the cut runs
                level from the threshold, and away from that frequency. β is then analytic straight under the threshold.
        """
        squared = self.squared_normal(moduli, omega)
        is_open = self.is_open(moduli, np.real(omega) if frequency is None else frequency)
        return np.where(is_open, np.sqrt(squared), 1j * np.sqrt(-squared))

    def thresholds(self, modulus: float) -> np.ndarray:
        """The frequencies at which k(ω) = ±κ."""
        dispersion = self.medium.dispersion
        if not dispersion:
            return np.array([modulus / np.sqrt(self.squared_index(1.0))])
        # The mass term's factor is -ω²ε.
        factor = dispersion.mass_factor()
        constant, linear, quadratic = factor.polynomial
        numerator, _ = replace(factor, polynomial=(constant + modulus**2, linear, quadratic)).quotient()
        return np.roots(numerator)


def half_spaces(structure: ScaledStructure) -> list[HalfSpace]:
    """Those into which a lattice has diffraction orders, the upper first. A crystal and a chain have none."""
    periods = structure.frame.periods
    if not periods or len(periods) != structure.dimension - 1:
        return []
    regions = structure.reference.regions
    ends = [HalfSpace(UPPER, structure.media[regions[-1]]), HalfSpace(LOWER, structure.media[regions[0]])]
    return [end for end in ends if not end.medium.is_wall]


def thresholds(structure: ScaledStructure, box: FrequencyBox | None = None) -> list[complex]:
    """Those whose cuts meet a box, by default the window's surroundings. Each comes once, by its real part."""
    surroundings = box or structure.window.surroundings
    # A cut runs straight down, from the real axis or below.
    surroundings = replace(surroundings, top=max(surroundings.top, SAME * surroundings.right))
    found: list[complex] = []
    for half_space in half_spaces(structure):
        orders = Orders.up_to(structure, half_space.largest_wavenumber(surroundings))
        for shell in orders.shells():
            roots = half_space.thresholds(float(orders.moduli[shell[0]]))
            for root in roots[surroundings.contains(roots)].tolist():
                if all(abs(root - known) > SAME * abs(root) for known in found):
                    found.append(root)
    return sorted(found, key=lambda root: root.real)
