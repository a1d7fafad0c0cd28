"""The functions on a unit cell's open face that the DtN map acts on, each of which has one symbol.

A diffraction order is exp(iκ·x) there. Light has two: with E across the plane of incidence (s), and in it (p). Where
mirrors or time reversal take the orders of one |κ| into each other, the harmonics are their combinations that have
the sector's parities, and that are real.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
import scipy.linalg

from fenics_resonances.scaled.diffraction import SAME, UPPER, HalfSpace, Orders
from fenics_resonances.scaled.structure import ScaledStructure

UP = np.array([0.0, 0.0, 1.0])
# A projector's singular values are 0 or at least 1, so this parts them.
IN_RANGE = 0.5


class Polarisation(Enum):
    SCALAR = "scalar"
    S = "s"
    P = "p"

    @classmethod
    def all_of(cls, structure: ScaledStructure) -> list["Polarisation"]:
        return [cls.S, cls.P] if structure.physics.is_vector else [cls.SCALAR]

    def on_face(self, bearings: np.ndarray) -> np.ndarray:
        """The unit amplitude along the face, by (order, component)."""
        if self is Polarisation.SCALAR:
            return np.ones((len(bearings), 1))
        return np.cross(UP, bearings) if self is Polarisation.S else bearings


@dataclass(frozen=True)
class Symbol:
    """g(ω) of some harmonics: their outward flux over their amplitude. At real ω, Im g is ω times their power.

    Attributes:
        modulus: |κ|.
    """

    half_space: HalfSpace
    polarisation: Polarisation
    modulus: float

    def __call__(self, omega: np.ndarray | complex, frequency: float | None = None) -> np.ndarray:
        """iρβ, or iηω²/β for p. `frequency` is as for `HalfSpace.normal_wavenumber`."""
        return self.for_normal(omega, self.half_space.normal_wavenumber(self.modulus, omega, frequency))

    def on_either_side(self) -> "Symbol":
        """One that is equal for two half-spaces of one medium, which then share their fits."""
        return replace(self, half_space=replace(self.half_space, side=UPPER))

    def for_normal(self, omega: np.ndarray | complex, normal: np.ndarray) -> np.ndarray:
        """Its value for a given β."""
        rho, eta = self.half_space.medium.uniform(omega)
        if self.polarisation is Polarisation.P:
            return 1j * eta * omega**2 / normal
        return 1j * rho * normal

    def change(self, omega: complex, of_rho: complex, of_eta: complex) -> complex:
        """δg to first order, when the half-space's ρ and η change. β² = ω²η/ρ - κ² changes with them."""
        rho, eta = self.half_space.medium.uniform(omega)
        normal = self.half_space.normal_wavenumber(self.modulus, omega)
        of_log_normal = omega**2 * eta / rho * (of_eta / eta - of_rho / rho) / (2 * normal**2)
        if self.polarisation is Polarisation.P:
            return complex(self(omega) * (of_eta / eta - of_log_normal))
        return complex(self(omega) * (of_rho / rho + of_log_normal))


def _action(lateral: np.ndarray, amplitudes: np.ndarray, images: np.ndarray, of_images: np.ndarray) -> np.ndarray:
    """The matrix that takes each wave of a shell to its image, which has another κ and another amplitude."""
    gaps = np.linalg.norm(lateral[:, None] - images, axis=2)
    is_image = gaps <= 10 * SAME * np.linalg.norm(lateral, axis=1).max()
    return is_image * (amplitudes @ of_images.T)


def _range_of(matrix: np.ndarray) -> np.ndarray:
    """An orthonormal basis, as columns."""
    vectors, singular_values, _ = np.linalg.svd(matrix)
    return vectors[:, : (singular_values > IN_RANGE).sum()]


def _combinations(
    lateral: np.ndarray, amplitudes: np.ndarray, mirrors: Sequence[tuple[np.ndarray, int]], is_real: bool
) -> np.ndarray:
    """Orthonormal ones of a shell's waves, by (wave, harmonic), with a parity under each of some reflections."""
    identity = np.eye(len(lateral))
    projector = identity
    for reflection, parity in mirrors:
        of_images = amplitudes @ reflection if amplitudes.shape[1] > 1 else amplitudes
        projector = projector @ (identity + parity * _action(lateral, amplitudes, lateral @ reflection, of_images)) / 2
    if not is_real:
        return _range_of(projector) if mirrors else identity
    # Conjugation takes κ to -κ. A wave plus its conjugate is real, and so is i times their difference.
    conjugation = _action(lateral, amplitudes, -lateral, amplitudes)
    cosines = _range_of(projector @ (identity + conjugation) / 2)
    sines = _range_of(projector @ (identity - conjugation) / 2)
    return np.hstack([cosines, 1j * sines])


@dataclass(frozen=True)
class FaceHarmonics:
    """Those of one half-space. Each has the mean square 1 over the face.

    Attributes:
        lateral: κ of each wave, as rows.
        amplitudes: Its unit amplitude along the face, by (wave, component).
        combinations: By (wave, harmonic).
        symbols: Of each harmonic, by ascending |κ|.
    """

    lateral: np.ndarray
    amplitudes: np.ndarray
    combinations: np.ndarray
    symbols: list[Symbol]

    @classmethod
    def of(
        cls, structure: ScaledStructure, half_space: HalfSpace, largest: float, parities: Sequence[int] = ()
    ) -> "FaceHarmonics":
        """All of a sector's.

        Args:
            largest: A bound on |κ|.
            parities: The sector's, for the frame's mirrors. Without them, the harmonics of all sectors come.
        """
        mirrors = []
        for mirror, parity in zip(structure.frame.mirrors, parities):
            # The level mirror leaves only one face on the mesh, and says nothing of the field on that.
            if mirror.axis < structure.dimension - 1:
                signs = np.where(np.arange(structure.dimension) == mirror.axis, -1.0, 1.0)
                mirrors.append((np.diag(signs), parity))

        orders = Orders.up_to(structure, largest)
        lateral, amplitudes, blocks, symbols = [], [], [], []
        for shell in orders.shells():
            for polarisation in Polarisation.all_of(structure):
                lateral.append(orders.lateral[shell])
                amplitudes.append(polarisation.on_face(orders.bearings[shell]))
                blocks.append(_combinations(lateral[-1], amplitudes[-1], mirrors, structure.has_real_phases))
                symbol = Symbol(half_space, polarisation, float(orders.moduli[shell[0]]))
                symbols += [symbol] * blocks[-1].shape[1]
        return cls(np.concatenate(lateral), np.concatenate(amplitudes), scipy.linalg.block_diag(*blocks), symbols)

    def values(self, points: np.ndarray) -> np.ndarray:
        """By (point, component, harmonic), at points that are rows."""
        phases = np.exp(1j * points @ self.lateral.T)
        return np.stack([(phases * component) @ self.combinations for component in self.amplitudes.T], axis=1)
